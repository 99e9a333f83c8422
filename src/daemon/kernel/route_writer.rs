//! Keeps the kernel's routes equal to the router's, whoever else changes them. It is a task of its
//! own and yields every few writes, so HELLOs go out on time while a large change is written.

use std::{
    collections::{BTreeMap, BTreeSet},
    io,
    time::Duration,
};

use anyhow::Result;
use nix::libc::ENODEV;
use tokio::{
    sync::watch,
    task::{JoinHandle, yield_now},
    time::{Instant, sleep, sleep_until},
};
use tracing::{info, warn};

use super::{
    listing::ListedRoute,
    monitor::Monitor,
    route_table::{Contents, KernelRoute, RouteTable},
};
use crate::daemon::faults::Faults;

const WRITES_IN_A_TURN: usize = 32;
const FIRST_RETRY: Duration = Duration::from_millis(250);
const SLOWEST_RETRY: Duration = Duration::from_secs(30);
/// Others' changes come in bursts, and one look at the table serves for a burst.
const SETTLING: Duration = Duration::from_millis(50);
/// Routes that vanish are logged again after this long without.
const VANISHED_QUIET: Duration = Duration::from_secs(120);

pub struct RouteWriter {
    wanted: watch::Sender<BTreeSet<KernelRoute>>,
    task: JoinHandle<()>,
    /// Everyone else's routes, as of the last change.
    pub others: watch::Receiver<Vec<ListedRoute>>,
}

impl RouteWriter {
    pub fn spawn(table: RouteTable, faults: Faults) -> Result<Self> {
        let (wanted, updates) = watch::channel(BTreeSet::new());
        let (tell_others, others) = watch::channel(Vec::new());
        let mirror = Mirror {
            others: tell_others,
            faults,
            monitor: Monitor::of_routes(table.kernel.port()?)?,
            table,
            kernel: Contents::default(),
            is_outdated: true,
            refused: BTreeMap::new(),
            reported: BTreeSet::new(),
            last_vanished: None,
        };
        Ok(Self { wanted, others, task: tokio::spawn(mirror.run(updates)) })
    }

    /// Never waits. A set that is overtaken before it is written is skipped.
    pub fn set(&self, routes: impl IntoIterator<Item = KernelRoute>) {
        self.wanted.send_replace(routes.into_iter().collect());
    }

    /// Returns once all our routes are gone from the kernel.
    pub async fn withdraw(self) {
        drop(self.wanted);
        if let Err(error) = self.task.await {
            warn!("routes may be left in the kernel: {error}");
        }
    }
}

/// What the kernel holds, and what it would not take.
struct Mirror {
    table: RouteTable,
    monitor: Monitor,
    kernel: Contents,
    others: watch::Sender<Vec<ListedRoute>>,
    faults: Faults,
    /// Someone else may have changed the kernel since `kernel` was read.
    is_outdated: bool,
    refused: BTreeMap<KernelRoute, Retry>,
    /// The error numbers logged so far: one cause often refuses every route.
    reported: BTreeSet<Option<i32>>,
    last_vanished: Option<Instant>,
}

struct Retry {
    at: Instant,
    delay: Duration,
}

impl Retry {
    fn after(last: Option<&Self>, now: Instant) -> Self {
        let delay = last.map_or(FIRST_RETRY, |last| SLOWEST_RETRY.min(last.delay * 2));
        Self { at: now + delay, delay }
    }
}

impl Mirror {
    async fn run(mut self, mut updates: watch::Receiver<BTreeSet<KernelRoute>>) {
        loop {
            let reread_at = self.is_outdated.then(|| Instant::now() + FIRST_RETRY);
            let retry_at = self.refused.values().map(|retry| retry.at).chain(reread_at).min();
            tokio::select! {
                changed = updates.changed() => if changed.is_err() { break },
                () = self.monitor.changed() => {
                    self.is_outdated = true;
                    sleep(SETTLING).await;
                }
                Some(()) = async { sleep_until(retry_at?).await; Some(()) } => {}
            }
            let wanted = updates.borrow_and_update().clone();
            self.write(&wanted).await;
        }
        self.refused.clear();
        self.write(&BTreeSet::new()).await;
    }

    /// Writes only the differences. Additions come first, so that where a new next hop cannot
    /// replace the old it waits behind it, and no packet finds the destination without a route.
    async fn write(&mut self, wanted: &BTreeSet<KernelRoute>) {
        self.is_outdated |= self.monitor.has_changed();
        if self.is_outdated {
            self.reread(wanted);
        }
        self.refused.retain(|route, _| wanted.contains(route) != self.kernel.ours.contains(route));
        let mut additions: Vec<_> = wanted.difference(&self.kernel.ours).copied().collect();
        additions.sort_by_key(|route| !route.is_direct());
        self.try_to_toggle_all(additions).await;
        self.try_to_toggle_all(self.kernel.ours.difference(wanted).copied().collect()).await;
        let refused = self
            .refused
            .keys()
            .next()
            .map(|route| format!("the kernel refuses the route to {route}"));
        self.faults.show("routes", refused);
    }

    fn reread(&mut self, wanted: &BTreeSet<KernelRoute>) {
        let (kernel, others) = match self.table.read() {
            Ok(read) => read,
            Err(error) => return self.report("list its routes", &error),
        };
        if let Some(route) =
            self.kernel.ours.difference(&kernel.ours).find(|route| wanted.contains(route))
            && self
                .last_vanished
                .replace(Instant::now())
                .is_none_or(|last| last.elapsed() > VANISHED_QUIET)
        {
            warn!("our route to {route} was removed from the kernel; putting back what is missing");
        }
        (self.kernel, self.is_outdated) = (kernel, false);
        if *self.others.borrow() != others {
            self.others.send_replace(others);
        }
    }

    async fn try_to_toggle_all(&mut self, routes: Vec<KernelRoute>) {
        for (route, count) in routes.into_iter().zip(1..) {
            self.try_to_toggle(route);
            if count % WRITES_IN_A_TURN == 0 {
                yield_now().await;
            }
        }
    }

    fn try_to_toggle(&mut self, route: KernelRoute) {
        let now = Instant::now();
        if self.refused.get(&route).is_some_and(|retry| retry.at > now) {
            return;
        }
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
        // One that refuses has another priority, so it neither replaces nor is replaced.
        let is_rival = |other: &KernelRoute| {
            other.destination == route.destination && other.via.and(route.via).is_some()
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
        let first = Retry::after(None, Instant::now());
        let retries =
            std::iter::successors(Some(first), |last| Some(Retry::after(Some(last), last.at)));
        let delays_s: Vec<_> = retries.take(9).map(|retry| retry.delay.as_secs_f64()).collect();
        assert_eq!(delays_s, [0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 30.0, 30.0]);
    }
}
