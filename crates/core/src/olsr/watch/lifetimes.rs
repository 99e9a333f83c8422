//! How long the path to each node and each link of the mesh will last, by the watch's forecast.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::IpAddr,
};

use polsr_api::{EdgeStatus, Snapshot};

use super::{courses::Courses, memory::ReachMemory, paths::Paths};
use crate::{forecast::airtime, metric::MetricKind, olsr::Router, time::Time};

#[derive(Debug, Default)]
pub struct Lifetimes(Courses);

impl Lifetimes {
    /// Of the nodes whose loss is in sight. It knows the neighbours' turns if it is called about
    /// twice a second.
    pub fn seconds_left(
        &mut self,
        now: Time,
        router: &Router,
        memory: &ReachMemory,
        stream_kbps: u32,
    ) -> BTreeMap<IpAddr, u32> {
        self.0.follow(now, router);
        Paths::new(now, router, memory, &self.0, stream_kbps).seconds_left_to_each()
    }

    /// Adds the same to the router's snapshot, and what each link carries and for how long.
    pub fn describe(
        &mut self,
        now: Time,
        router: &Router,
        (memory, stream_kbps): (&ReachMemory, u32),
        snapshot: &mut Snapshot,
    ) {
        self.0.follow(now, router);
        let paths = Paths::new(now, router, memory, &self.0, stream_kbps);
        let (seconds_left, us) = (paths.seconds_left_to_each(), router.address());
        let mut in_use = BTreeSet::new();
        for node in snapshot.nodes.iter_mut().filter(|node| !node.lost) {
            node.seconds_left = seconds_left.get(&node.address).copied();
            let before = node.path.iter().rev().nth(1).copied().unwrap_or(us);
            in_use.extend([(before, node.address), (node.address, before)]);
        }
        let neighbourhood = router.neighbourhood();
        let are_airtimes = neighbourhood.metric().kind == MetricKind::Lookahead
            && !router.database().is_mixed_mesh(now);
        let knows_speed = neighbourhood.radios().iter().any(|radio| radio.knows_speed());
        for edge in snapshot.topology.iter_mut().filter(|edge| edge.carries_kbps.is_none()) {
            let &mut EdgeStatus { from, to, cost, .. } = edge;
            let kbps = match paths.link_kbps(from, to) {
                by_length if are_airtimes && (knows_speed || by_length.is_some()) => {
                    Some(airtime::full_kbps(cost))
                }
                by_length => by_length,
            };
            edge.carries_kbps = kbps.map(|kbps| (kbps as u32).max(1));
            // The ground under every link would take too long.
            edge.seconds_left = paths.link_seconds_left(from, to, in_use.contains(&(from, to)));
        }
    }
}
