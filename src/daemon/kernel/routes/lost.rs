//! Remembers the destinations that the mesh has lost, so that their traffic can be dropped in silence.
//!
//! With no route at all, `sendto` fails, which ends ffmpeg for good, or a default route takes it.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use ipnet::IpNet;
use polsr_core::time::Time;

use super::gateway::is_default;

/// A node's networks come back a moment after it does. One that has not by then was withdrawn.
const REJOINING: Duration = Duration::from_secs(10);
/// Beyond this many, a newly lost destination simply has no route.
const MOST: usize = 8192;

#[derive(Debug)]
pub struct Lost {
    holds_for: Duration,
    /// Each destination with its node, as last routed.
    routed: BTreeMap<IpNet, IpAddr>,
    /// The same, and until when it is held.
    held: BTreeMap<IpNet, (IpAddr, Time)>,
}

impl Lost {
    pub fn new(holds_for: Duration) -> Self {
        Self { holds_for, routed: BTreeMap::new(), held: BTreeMap::new() }
    }

    /// Whether there is anything that could be lost, or has been.
    pub fn has_any(&self) -> bool {
        !(self.holds_for.is_zero() || self.routed.is_empty() && self.held.is_empty())
    }

    /// Takes each destination that has a route, with its node.
    pub fn follow(&mut self, now: Time, routed: impl Iterator<Item = (IpNet, IpAddr)>) {
        let before = std::mem::replace(&mut self.routed, routed.collect());
        let is_reached = |node: IpAddr| self.routed.contains_key(&node.into());
        let gone = before.into_iter().filter(|&(to, node)| !is_reached(node) && !is_default(to));
        let gone = gone.take(MOST.saturating_sub(self.held.len()));
        self.held.extend(gone.map(|(to, node)| (to, (node, now + self.holds_for))));
        self.held.retain(|to, (node, until)| {
            if is_reached(*node) {
                *until = (now + REJOINING).min(*until);
            }
            now < *until && !self.routed.contains_key(to)
        });
    }

    /// Those that no wider network of the mesh's has taken over.
    pub fn destinations(&self) -> impl Iterator<Item = IpNet> {
        self.held.keys().copied().filter(|to| {
            let wider = std::iter::successors(to.supernet(), IpNet::supernet);
            !wider.take_while(|&it| !is_default(it)).any(|it| self.routed.contains_key(&it))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NODE: &str = "10.0.0.2/32";
    const LAN: &str = "192.168.4.0/24";

    /// What is held after each step, which is a second and the destinations that one node offers.
    fn held(steps: &[(u64, &[&str])]) -> Vec<String> {
        let mut lost = Lost::new(Duration::from_secs(100));
        let step = |&(second, routed): &(u64, &[&str])| {
            let routed = routed.iter().map(|to| (to.parse().unwrap(), [10, 0, 0, 2].into()));
            lost.follow(Time::ZERO + Duration::from_secs(second), routed);
            Vec::from_iter(lost.destinations().map(|to| to.to_string())).join(" ")
        };
        steps.iter().map(step).collect()
    }

    #[test]
    fn a_lost_node_and_its_networks_are_held_for_a_time_but_not_its_default_route() {
        let steps = held(&[(0, &[NODE, LAN, "0.0.0.0/0"]), (1, &[]), (100, &[]), (101, &[])]);
        let both = &format!("{NODE} {LAN}");
        assert_eq!(steps, ["", both, both, ""]);
    }

    #[test]
    fn a_network_that_is_withdrawn_left_behind_or_taken_over_is_not_held() {
        assert_eq!(held(&[(0, &[NODE, LAN]), (1, &[NODE])]), ["", ""]);
        let gone_and_back = [(0, &[NODE, LAN][..]), (1, &[]), (2, &[NODE])];
        assert_eq!(held(&[&gone_and_back[..], &[(12, &[NODE])]].concat())[2..], [LAN, ""]);
        assert_eq!(held(&[&gone_and_back[..], &[(3, &[NODE, "192.168.0.0/16"])]].concat())[3], "");
    }
}
