//! The link-state database: what the whole mesh has advertised, and our best paths over it.

mod announcements;
mod ansn;
mod duplicates;
mod floods;
mod graph;
mod holding;
mod paths;
pub mod topology;

use std::net::IpAddr;

use ipnet::IpNet;

use self::{
    announcements::Announcements, duplicates::DuplicateSet, holding::Holding, topology::Topology,
};
pub use self::{
    announcements::is_withdrawal,
    graph::News,
    paths::{Length, Path},
};
use super::{
    PrefixFilter,
    events::{Cue, Events},
    identity::Identity,
    limits::{self, Full, Rate},
};
use crate::{
    metric::Cost,
    time::Time,
    wire::{Header, Hello},
};

#[derive(Debug)]
pub struct Database {
    topology: Topology,
    holding: Holding,
    /// Whether a held path is due to be looked at again.
    holding_is_stale: bool,
    announcements: Announcements,
    duplicates: DuplicateSet,
    filter: PrefixFilter,
    /// Until then, the mesh has a node that cannot read link weights.
    mixed_mesh_until: Time,
    strangers_messages: Rate,
}

impl Database {
    pub fn new(own_address: IpAddr) -> Self {
        Self {
            topology: Topology::new(own_address),
            holding: Holding::default(),
            holding_is_stale: false,
            announcements: Announcements::default(),
            duplicates: DuplicateSet::default(),
            filter: PrefixFilter::default(),
            mixed_mesh_until: Time::ZERO,
            strangers_messages: Rate::per_second(limits::STRANGERS_MESSAGES_PER_S),
        }
    }

    pub fn set_prefix_filter(&mut self, filter: PrefixFilter) {
        self.announcements.retain_networks(|network| filter.accepts(network));
        self.filter = filter;
    }

    /// Takes a HELLO that came over a symmetric link from the interface `from`. Our own routers
    /// repeat their advertised costs in it, which mends a lost TC where a loop would be likeliest.
    pub fn take_hello(
        &mut self,
        now: Time,
        from: IpAddr,
        (header, hello): (&Header, &Hello),
        us: &Identity,
        events: &mut Events,
    ) -> Result<(), Full> {
        let expires = now + header.vtime.duration();
        let aliased = self.announcements.add_alias(header.originator, from, expires);
        if hello.beacon.is_none() {
            self.note_mixed_mesh(now, expires, events);
            return aliased;
        }
        let edges = hello.entries.iter().map(|entry| {
            let to = self.announcements.main_address(entry.address);
            (if us.owns(to) { us.address() } else { to }, Cost::from_hello(entry.quality.spare))
        });
        self.topology.set_edges(now, header.originator, edges, expires).and(aliased)
    }

    pub fn set_own_edge(&mut self, to: IpAddr, cost: Option<Cost>) {
        self.topology.set_own_edge(to, cost);
    }

    fn note_mixed_mesh(&mut self, now: Time, until: Time, events: &mut Events) {
        if !self.is_mixed_mesh(now) {
            events.cue(Cue::AdvertsChanged);
        }
        self.mixed_mesh_until = self.mixed_mesh_until.max(until);
    }

    pub fn is_mixed_mesh(&self, now: Time) -> bool {
        now < self.mixed_mesh_until
    }

    pub fn expire(&mut self, now: Time) {
        self.topology.expire(now);
        self.announcements.expire(now, |node| self.topology.reaches(node));
        self.duplicates.expire(now);
        self.holding_is_stale = true;
    }

    pub fn main_address(&self, address: IpAddr) -> IpAddr {
        self.announcements.main_address(address)
    }

    /// Whether aliases or networks have come or gone since this was last asked.
    pub fn take_destinations_changed(&mut self) -> bool {
        self.announcements.take_changed()
    }

    pub fn paths_are_stale(&self) -> bool {
        self.topology.paths_are_stale()
            || (self.holding_is_stale || self.topology.has_changed()) && self.holding.holds_any()
    }

    /// Brings the paths up to date. Gives the nodes that gained a path, with it, or lost theirs.
    pub fn compute_paths(
        &mut self,
        now: Time,
        busy_hops: &[IpAddr],
    ) -> Vec<(IpAddr, Option<Path>)> {
        let changes = self.topology.compute_paths();
        self.holding.review(now, &mut self.topology, busy_hops);
        self.holding_is_stale = false;
        changes
    }

    /// The path in use.
    pub fn path_to(&self, node: IpAddr) -> Option<Path> {
        self.holding.held(node).or_else(|| self.topology.path_to(node))
    }

    pub fn nodes_towards(&self, node: IpAddr) -> Vec<IpAddr> {
        self.topology.nodes_towards(node)
    }

    /// Every node, alias and network that we can reach, in order, with its node and the path in use. Of several
    /// gateways to a network, the nearest is taken.
    pub fn destinations(&self) -> impl Iterator<Item = (IpNet, IpAddr, Path)> {
        let behind = self.announcements.destinations();
        let behind = behind
            .filter_map(|(network, node)| Some((network, self.topology.path_to(node)?, node)));
        let nodes = self.topology.paths().map(|(node, best)| (node.into(), best, node));
        let mut ways: Vec<(IpNet, Path, IpAddr)> = nodes.chain(behind).collect();
        ways.sort();
        ways.dedup_by_key(|&mut (destination, ..)| destination);
        ways.into_iter().map(|(destination, best, node)| {
            (destination, node, self.holding.held(node).unwrap_or(best))
        })
    }

    /// The aliases and announced networks, each with its node.
    pub fn networks(&self) -> impl Iterator<Item = (IpNet, IpAddr)> {
        self.announcements.destinations()
    }

    /// Every link, as (from, to, cost).
    pub fn links(&self) -> impl Iterator<Item = (IpAddr, IpAddr, Cost)> {
        self.topology.links()
    }
}
