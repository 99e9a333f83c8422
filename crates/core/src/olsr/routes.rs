//! The routing table: a next hop for every node, interface and network (RFC 3626 section 10).

use std::net::IpAddr;

use ipnet::IpNet;

use super::{
    adverts::Adverts,
    database::{Database, Length, Path},
    identity::Identity,
    neighbourhood::LinkId,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Route {
    pub destination: IpNet,
    /// A neighbour's address on `interface`.
    pub next_hop: IpAddr,
    /// An index into the router's interfaces.
    pub interface: usize,
    pub hops: u16,
    /// The main address of the node that has the destination, or announces it.
    pub node: IpAddr,
    pub(super) length: Length,
}

/// In order of destination.
pub fn build(us: &Identity, database: &Database, adverts: &Adverts) -> Vec<Route> {
    let is_ours = |destination: &IpNet| {
        let is_host = destination.prefix_len() == destination.max_prefix_len();
        adverts.networks.claims(*destination) || is_host && us.owns(destination.addr())
    };
    let route = |(destination, node, Path { hops, length, first_hop }): (IpNet, IpAddr, Path)| {
        let LinkId { interface, remote } = adverts.link_to(first_hop)?;
        Some(Route { destination, next_hop: remote, interface, hops, node, length })
    };
    database
        .destinations()
        .filter(|(destination, ..)| !is_ours(destination))
        .filter_map(route)
        .collect()
}

/// How many destinations came, went or got another next hop.
pub fn count_changes(old: &[Route], new: &[Route]) -> usize {
    let (mut kept, mut moved) = (0, 0);
    let mut old_routes = old.iter().peekable();
    for route in new {
        while old_routes.next_if(|before| before.destination < route.destination).is_some() {}
        if let Some(before) = old_routes.next_if(|before| before.destination == route.destination) {
            kept += 1;
            moved += usize::from(
                (before.next_hop, before.interface) != (route.next_hop, route.interface),
            );
        }
    }
    moved + (old.len() - kept) + (new.len() - kept)
}
