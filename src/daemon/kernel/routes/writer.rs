//! Keeps the kernel's routes equal to the router's, whoever else changes them. It makes only a few
//! writes in each turn, so HELLOs go out on time while a large change is written.

use std::{
    collections::{BTreeMap, BTreeSet},
    io,
    time::Duration,
};

use anyhow::Result;
use ipnet::IpNet;
use nix::libc::ENODEV;
use polsr_core::time::Time;
use tracing::{info, warn};

use super::{
    listing::ListedRoute,
    table::{Contents, KernelRoute, RouteTable, Way},
};
use crate::daemon::{
    kernel::monitor::Monitor,
    process::{Faults, Recurrence},
};

const WRITES_IN_A_TURN: usize = 32;
const FIRST_RETRY: Duration = Duration::from_millis(250);
const SLOWEST_RETRY: Duration = Duration::from_secs(30);
/// The kernel does not tell of every change, and a listing can miss a route that is changing.
const RECONCILING_GAP: Duration = Duration::from_secs(10);

pub struct RouteWriter {
    table: RouteTable,
    /// Nothing waits on this one. It is read before each write, to know that `kernel` still holds.
    monitor: Monitor,
    wanted: BTreeSet<KernelRoute>,
    kernel: Contents,
    others: Vec<ListedRoute>,
    faults: Faults,
    /// Someone else may have changed the kernel since `kernel` was read.
    is_outdated: bool,
    next_reconciling: Time,
    refused: BTreeMap<KernelRoute, Retry>,
    /// The error numbers logged so far: one cause often refuses every route.
    reported: BTreeSet<Option<i32>>,
    vanishings: Recurrence,
    deadline: Time,
}

struct Retry {
    at: Time,
    delay: Duration,
}

impl Retry {
    fn after(last: Option<&Self>, now: Time) -> Self {
        let delay = last.map_or(FIRST_RETRY, |last| SLOWEST_RETRY.min(last.delay * 2));
        Self { at: now + delay, delay }
    }
}

impl RouteWriter {
    pub fn new(table: RouteTable, faults: Faults) -> Result<Self> {
        Ok(Self {
            monitor: Monitor::of_routes(table.kernel.port()?)?,
            table,
            wanted: BTreeSet::new(),
            kernel: Contents::default(),
            others: Vec::new(),
            faults,
            is_outdated: true,
            next_reconciling: Time::ZERO,
            refused: BTreeMap::new(),
            reported: BTreeSet::new(),
            vanishings: Recurrence::default(),
            deadline: Time::ZERO,
        })
    }

    /// A set that is overtaken before it is written is skipped.
    pub fn set(&mut self, routes: impl IntoIterator<Item = KernelRoute>) {
        self.wanted = routes.into_iter().collect();
        self.review();
    }

    pub fn review(&mut self) {
        self.deadline = Time::ZERO;
    }

    /// When [`RouteWriter::write`] next has work.
    pub fn deadline(&self) -> Time {
        self.deadline
    }

    /// Takes the networks that the others' routes are wanted for.
    pub fn set_networks(&mut self, now: Time, networks: &[IpNet]) {
        if self.table.networks != networks {
            self.table.networks = networks.to_vec();
            self.is_outdated = true;
            self.reread(now);
        }
    }

    /// Those of the others' routes that matter to us, as of the last change.
    pub fn others(&self) -> &[ListedRoute] {
        &self.others
    }

    #[cfg(test)]
    pub fn table(&mut self) -> &mut RouteTable {
        &mut self.table
    }

    /// Removes all our routes from the kernel, whether we know of them or not.
    pub fn withdraw(mut self) {
        if let Err(error) = self.table.clear() {
            warn!("cannot remove our routes: {error}");
        }
    }

    /// Writes only the differences, and says whether `others` has changed.
    ///
    /// Additions come first, so that where a new next hop cannot replace the old it waits behind
    /// it, and no packet finds the destination without a route.
    pub fn write(&mut self, now: Time) -> bool {
        if now < self.deadline {
            return false;
        }
        let matters = |kind, body: &[u8]| {
            ListedRoute::in_event(kind, body).is_none_or(|route| self.table.depends_on(&route))
        };
        self.is_outdated |= self.monitor.has_changed(matters) || self.next_reconciling <= now;
        let others_changed = self.is_outdated && self.reread(now);
        self.refused
            .retain(|route, _| self.wanted.contains(route) != self.kernel.ours.contains(route));

        let mut additions = self.due(now, &self.wanted, &self.kernel.ours);
        additions.sort_by_key(|route| !route.is_direct());
        let is_done = self.toggle_some(now, additions)
            && self.toggle_some(now, self.due(now, &self.kernel.ours, &self.wanted));

        let retries = self.refused.values().map(|retry| retry.at);
        let reread_at = if self.is_outdated { now + FIRST_RETRY } else { self.next_reconciling };
        self.deadline = if is_done { retries.fold(reread_at, Time::min) } else { now };
        let refused = self.refused.keys().next();
        self.faults.show(
            "routes",
            refused.map(|route| format!("the kernel refuses the route to {route}")),
        );
        others_changed
    }

    /// Those of `these` that `those` lacks, unless they wait for a retry.
    fn due(
        &self,
        now: Time,
        these: &BTreeSet<KernelRoute>,
        those: &BTreeSet<KernelRoute>,
    ) -> Vec<KernelRoute> {
        let is_due =
            |route: &KernelRoute| self.refused.get(route).is_none_or(|retry| retry.at <= now);
        these.difference(those).copied().filter(is_due).collect()
    }

    /// Says whether `others` has changed.
    fn reread(&mut self, now: Time) -> bool {
        let (kernel, others) = match self.table.read() {
            Ok(read) => read,
            Err(error) => {
                self.report("list its routes", &error);
                return false;
            }
        };
        if let Some(route) =
            self.kernel.ours.difference(&kernel.ours).find(|route| self.wanted.contains(route))
            && self.vanishings.is_news(now)
        {
            warn!("our route to {route} was removed from the kernel; putting back what is missing");
        }
        (self.kernel, self.is_outdated) = (kernel, false);
        self.next_reconciling = now + RECONCILING_GAP;
        std::mem::replace(&mut self.others, others) != self.others
    }

    /// Says whether it got through them all.
    fn toggle_some(&mut self, now: Time, routes: Vec<KernelRoute>) -> bool {
        routes.iter().take(WRITES_IN_A_TURN).for_each(|&route| self.toggle(now, route));
        routes.len() <= WRITES_IN_A_TURN
    }

    fn toggle(&mut self, now: Time, route: KernelRoute) {
        let is_installed = self.kernel.ours.contains(&route);
        if let Err(error) = if is_installed { self.delete(route) } else { self.install(route) } {
            self.report(
                &format!("{} the route to {route}", if is_installed { "delete" } else { "add" }),
                &error,
            );
            self.refused.insert(route, Retry::after(self.refused.get(&route), now));
        } else if self.refused.remove(&route).is_some() && self.refused.is_empty() {
            info!("the kernel accepts our routes again");
            self.reported.clear();
        }
    }

    fn install(&mut self, route: KernelRoute) -> io::Result<()> {
        // In the set's order, a route to the same destination is next to this one.
        let beside =
            [self.kernel.ours.range(..route).next_back(), self.kernel.ours.range(route..).next()];
        // One that leads nowhere has another priority, so it neither replaces nor is replaced.
        let is_rival = |other: &KernelRoute| {
            other.destination == route.destination
                && matches!((other.way, route.way), (Way::Via(_), Way::Via(_)))
        };
        let others = beside.map(|other| other.copied().filter(is_rival));
        let is_ours_alone =
            !self.is_outdated && !self.kernel.contested.contains(&route.destination);
        match others {
            [Some(old), None] | [None, Some(old)] if is_ours_alone => {
                self.table.replace(route)?;
                self.kernel.ours.remove(&old);
            }
            _ => self.table.append(route)?,
        }
        self.kernel.ours.insert(route);
        Ok(())
    }

    fn delete(&mut self, route: KernelRoute) -> io::Result<()> {
        self.table.delete(route)?;
        self.kernel.ours.remove(&route);
        Ok(())
    }

    fn report(&mut self, action: &str, error: &io::Error) {
        // An interface that has gone is reported as that, and its routes follow.
        if error.raw_os_error() != Some(ENODEV) && self.reported.insert(error.raw_os_error()) {
            warn!("the kernel refused to {action}: {error}; will retry");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_route_that_is_always_refused_ends_up_being_tried_twice_a_minute() {
        let first = Retry::after(None, Time::ZERO);
        let retries =
            std::iter::successors(Some(first), |last| Some(Retry::after(Some(last), last.at)));
        let delays_s: Vec<_> = retries.take(9).map(|retry| retry.delay.as_secs_f64()).collect();
        assert_eq!(delays_s, [0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 30.0, 30.0]);
    }
}
