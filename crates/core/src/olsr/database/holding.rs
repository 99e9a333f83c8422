//! Keeps traffic on its next hop until another is better by enough, or for long enough.
//!
//! A change of next hop starts on a link whose bit rate the radio has yet to find. Holding cannot
//! form a loop: the hop that is kept must be nearer to the destination than we are.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use super::{Path, topology::Topology};
use crate::{olsr::addresses::rank, time::Time};

/// A path that is longer than the best by more than this is left at once.
const MARGIN: f64 = 1.15;
/// Any gain that lasts this long is more than noise.
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub struct Holding {
    /// The way to each destination, in order. Empty while there is no traffic.
    choices: Vec<Choice>,
    holds_any: bool,
}

#[derive(Debug)]
struct Choice {
    destination: IpAddr,
    path: Path,
    /// Since when it has not been the best.
    held_since: Option<Time>,
}

impl Holding {
    /// Call this after each computation of paths. `busy_hops` are the neighbours that we send
    /// traffic to.
    pub fn review(&mut self, now: Time, topology: &Topology, busy_hops: &[IpAddr]) {
        let before = std::mem::take(self).choices;
        if busy_hops.is_empty() {
            return;
        }
        self.choices.reserve(before.len());
        let mut before = before.into_iter().peekable();
        let mut by_first_hop = BTreeMap::new();
        for (destination, best) in topology.paths() {
            while before.next_if(|old| rank(old.destination) < rank(destination)).is_some() {}
            let rival = before.next_if(|old| old.destination == destination).filter(|old| {
                old.path.first_hop != best.first_hop && busy_hops.contains(&old.path.first_hop)
            });
            let held =
                rival.and_then(|old| {
                    let (hop, since) = (old.path.first_hop, old.held_since.unwrap_or(now));
                    let paths =
                        by_first_hop.entry(hop).or_insert_with(|| topology.paths_through(hop));
                    let (path, remaining) = paths(destination)?;
                    let is_close = path.length.value() <= MARGIN * best.length.value();
                    (is_close && remaining < best.length && now - since < PATIENCE)
                        .then_some(Choice { destination, path, held_since: Some(since) })
                });
            self.holds_any |= held.is_some();
            self.choices.push(held.unwrap_or(Choice { destination, path: best, held_since: None }));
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
