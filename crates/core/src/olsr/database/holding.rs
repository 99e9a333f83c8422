//! When to move to a better next hop: not for a slight gain, and not before it is safe.
//!
//! Nodes loop while some have heard of a change and others have not. So, as in Babel (RFC 8966,
//! 2.4), each keeps the *least* distance that it has lately had to a destination, and a neighbour is
//! *feasible* if it is nearer than that even at the worst of its path's recent costs. If every
//! change reaches every node within [`NEWS_SPREADS`], a feasible neighbour's least distance is
//! under ours. That falls at each hop, so feasible hops cannot form a loop.
//!
//! A hop that is not feasible waits until it is, unless the old path is failing. A loop is then
//! possible, and lasts until the urgent news arrives.

use std::{net::IpAddr, time::Duration};

use super::{Length, Path, graph::NEWS_SPREADS, topology::Topology};
use crate::{olsr::addresses::rank, time::Time};

/// Traffic stays on a path this much longer than the best, as a new link starts at a slow bitrate.
const SLIGHT: f64 = 1.15;
/// Any gain that lasts this long is more than noise.
const PATIENCE: Duration = Duration::from_secs(5);
/// A path this much longer than the best is failing.
const FAILING: f64 = 1.3;

#[derive(Debug, Default)]
pub struct Holding {
    /// The way to each destination, in order.
    choices: Vec<Choice>,
    holds_any: bool,
}

#[derive(Debug, Clone, Copy)]
struct Choice {
    destination: IpAddr,
    path: Path,
    /// Since when it has not been the best.
    held_since: Option<Time>,
    /// Our least distance, and until when it counts.
    least: Length,
    least_until: Time,
}

impl Choice {
    /// The way that keeps this one's first hop, unless it is time to move to the best.
    fn held_against(
        &self,
        best: Self,
        now: Time,
        topology: &mut Topology,
        is_busy: bool,
    ) -> Option<Self> {
        let since = self.held_since.unwrap_or(now);
        let is_feasible =
            topology.worst_remaining(now, self.destination)? < self.least.max(best.least);
        let margin = match (is_feasible, is_busy) {
            (false, _) if now - since < NEWS_SPREADS + PATIENCE => FAILING,
            (_, true) if now - since < PATIENCE => SLIGHT,
            _ => return None,
        };
        let (path, remaining) = topology.path_through(self.path.first_hop, self.destination)?;
        // An old hop that is no nearer than we are is about to turn back to us.
        (path.length.value() <= margin * best.path.length.value() && remaining < best.path.length)
            .then_some(Self { path, held_since: Some(since), ..best })
    }
}

impl Holding {
    /// Call this after each computation of paths. `busy_hops` are the neighbours that we send
    /// traffic to.
    pub fn review(&mut self, now: Time, topology: &mut Topology, busy_hops: &[IpAddr]) {
        let before = std::mem::take(self).choices;
        self.choices.reserve(before.len());
        let mut before = before.iter().peekable();
        let mut moving = Vec::new();
        for (destination, best) in topology.paths() {
            while before.next_if(|old| rank(old.destination) < rank(destination)).is_some() {}
            let old = before.next_if(|old| old.destination == destination);
            let (least, least_until) = match old {
                Some(old) if old.least < best.length && now < old.least_until => {
                    (old.least, old.least_until.min(now + NEWS_SPREADS))
                }
                _ => (best.length, Time::NEVER),
            };
            if let Some(old) = old.filter(|old| old.path.first_hop != best.first_hop) {
                moving.push((self.choices.len(), old));
            }
            let choice = Choice { destination, path: best, held_since: None, least, least_until };
            self.choices.push(choice);
        }
        for (index, old) in moving {
            let is_busy = busy_hops.contains(&old.path.first_hop);
            if let Some(held) = old.held_against(self.choices[index], now, topology, is_busy) {
                (self.choices[index], self.holds_any) = (held, true);
            }
        }
    }

    /// The path in use, if it is not the best.
    pub fn held(&self, destination: IpAddr) -> Option<Path> {
        let choices = self.holds_any.then_some(&self.choices)?;
        let choice = &choices[choices
            .binary_search_by_key(&rank(destination), |each| rank(each.destination))
            .ok()?];
        choice.held_since.and(Some(choice.path))
    }

    pub fn holds_any(&self) -> bool {
        self.holds_any
    }
}
