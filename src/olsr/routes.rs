//! The routing table: a next hop for every node, interface and network (RFC 3626 section 10).

use std::net::IpAddr;

use ipnet::IpNet;

use super::{
    Notice, Router,
    paths::{Length, Path},
};
use crate::time::Time;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Route {
    pub destination: IpNet,
    /// A neighbour's address on `interface`.
    pub next_hop: IpAddr,
    /// An index into the router's interfaces.
    pub interface: usize,
    pub hops: u16,
    pub(super) length: Length,
}

impl Router {
    /// In order of destination.
    pub fn routes(&self) -> &[Route] {
        &self.routes
    }

    pub fn routes_are_stale(&self) -> bool {
        self.routes_are_stale || self.topology.paths_are_stale()
    }

    /// Brings the routes up to date, and says whether any was added, moved or removed.
    pub fn compute_routes(&mut self, now: Time) -> bool {
        self.routes_are_stale = false;
        self.counters.totals.path_computations += 1;
        let (found, lost): (Vec<_>, Vec<_>) =
            self.topology.compute_paths().into_iter().partition(|(_, path)| path.is_some());
        if let Some(&(example, _)) = found.first() {
            self.notices.push(Notice::Reachable(found.len(), example));
            self.schedule.greet_newcomer(now);
        }
        if let Some(&(example, _)) = lost.first() {
            self.notices.push(Notice::Unreachable(lost.len(), example));
        }
        if found.iter().any(|(_, path)| path.is_some_and(|path| path.hops == 1)) {
            self.schedule.request_hello(now);
        }
        for neighbour in &mut self.neighbours {
            let path = self.topology.path_to(neighbour.address);
            neighbour.is_next_hop = path.is_some_and(|path| path.hops == 1);
        }

        let routes = self.build_routes();
        let changes = count_changes(&self.routes, &routes);
        self.routes = routes;
        self.counters.totals.route_changes += changes as u64;
        changes > 0
    }

    fn build_routes(&self) -> Vec<Route> {
        let mut paths: Vec<(IpNet, Path)> = Vec::with_capacity(self.routes.len());
        paths.extend(self.topology.paths().map(|(address, path)| (address.into(), path)));
        paths.extend(
            self.announcements.destinations().filter_map(|(destination, node)| {
                Some((destination, self.topology.path_to(node)?))
            }),
        );
        // Of several gateways to one network, the nearest comes first and is kept.
        paths.sort();
        paths.dedup_by_key(|&mut (destination, _)| destination);

        let is_ours = |destination: &IpNet| {
            let is_host = destination.prefix_len() == destination.max_prefix_len();
            self.networks.contains(destination)
                || is_host && self.is_own_address(destination.addr())
        };
        let route = |(destination, path): (IpNet, Path)| {
            let link = self.neighbours[self.find_neighbour(path.first_hop).ok()?].advert?.link;
            let Path { hops, length, .. } = path;
            Some(Route {
                destination,
                next_hop: link.remote,
                interface: link.interface,
                hops,
                length,
            })
        };
        paths
            .into_iter()
            .filter(|(destination, _)| !is_ours(destination))
            .filter_map(route)
            .collect()
    }
}

/// How many destinations came, went or got another next hop.
fn count_changes(old: &[Route], new: &[Route]) -> usize {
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
