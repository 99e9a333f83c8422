//! The router's state, copied out for status and plugins.

use std::net::IpAddr;

use polsr_api::{EdgeStatus, LinkStatus, NodeStatus, RouteStatus, Snapshot};

use super::Router;
use crate::{
    metric,
    olsr::{
        Route, Sighting,
        neighbourhood::{Link, Neighbour},
    },
    time::Time,
};

impl Router {
    /// It leaves `path_computation_s`, `faults` and the forecasts for the host to fill.
    pub fn snapshot(&self, now: Time) -> Snapshot {
        let links = self.neighbourhood.neighbours().iter().flat_map(|neighbour| {
            let listed = neighbour.links.iter().filter(move |link| link.is_listed(now));
            listed.map(move |link| self.link_status(now, neighbour, link))
        });
        let edges = self.database.links().map(|(from, to, cost)| EdgeStatus {
            from,
            to,
            cost: cost.value(),
            carries_kbps: cost.is_last_resort().then_some(0),
            seconds_left: None,
        });
        let mut topology: Vec<_> = edges.collect();
        topology.sort_by_key(|edge| (edge.from, edge.to));

        Snapshot {
            address: self.address(),
            metric: self.neighbourhood.metric().kind.name().into(),
            uptime_s: (now - self.started).as_secs_f64(),
            fix: self.neighbourhood.fix().status(now),
            links: links.collect(),
            routes: self.routes.iter().map(|route| self.route_status(route)).collect(),
            topology,
            counters: self.events.counters.status(),
            faults: Vec::new(),
            overloaded: Vec::new(),
            watch: None,
            further_watches: Vec::new(),
            multicast: None,
            nodes: self.nodes(now).collect(),
        }
    }

    /// Ourselves first. It leaves the forecasts for the host to fill.
    pub fn nodes(&self, now: Time) -> impl Iterator<Item = NodeStatus> {
        let fix = self.neighbourhood.fix().status(now);
        let us = NodeStatus {
            name: self.reporter.profile().name.clone(),
            position: fix.as_ref().map(|fix| fix.position),
            velocity: fix.as_ref().and_then(|fix| fix.velocity),
            position_age_s: fix.as_ref().map(|fix| fix.age_s),
            has_fix: Some(self.has_fresh_fix(now)),
            stream_kbps: self.loads.stream_kbps(),
            overloaded: self.loads.is_overloaded(now),
            reach_m: self.neighbourhood.usual_reach_m().map(|reach_m| reach_m as u32),
            ..NodeStatus::new(self.address())
        };
        let others = self.roster.members().filter(|&(node, _)| node != self.address());
        [us].into_iter().chain(others.map(move |(node, member)| {
            let lost = self.database.path_to(node).is_none_or(|it| it.length.has_last_resort());
            let mut path = if lost { Vec::new() } else { self.database.nodes_towards(node) };
            path.reverse();
            NodeStatus { lost, path, ..member.status(now, node) }
        }))
    }

    /// The last report of each node, ours among them.
    pub fn reports(&self) -> impl Iterator<Item = (IpAddr, Sighting)> {
        let others = self.roster.members().map(|(node, member)| (node, member.last_report));
        others
            .chain([(self.address(), self.reporter.last_sent)])
            .filter_map(|(node, it)| Some((node, it?)))
    }

    /// The bytes of others' traffic that have been sent and received, and when that was read.
    pub fn traffic(&self) -> Option<(Time, [u64; 2])> {
        self.loads.totals()
    }

    /// The share of the time that the channel is taken here.
    pub fn busy_share(&self, now: Time) -> f64 {
        self.loads.own(now, &self.neighbourhood).busy
    }

    fn link_status(&self, now: Time, neighbour: &Neighbour, link: &Link) -> LinkStatus {
        let (lq, nlq) = link.ratios(now);
        let etx = metric::etx(lq, nlq).filter(|_| link.is_symmetric(now));
        LinkStatus {
            neighbour: neighbour.address,
            address: link.id.remote,
            interface: self.interfaces()[link.id.interface].name.clone(),
            state: link.state(now),
            lq,
            nlq,
            etx,
            position: link.fix.map(|(_, fix)| fix.position),
            distance_m: link.speed.distance_m(),
            relative_speed_mps: link.speed.mps(),
            weight: link.weight(),
            cost: link.cost(now),
            mpr: neighbour.is_mpr,
            mpr_selector: neighbour.is_selector(now),
            hellos_heard: link.loss.heard(),
            hellos_missed: link.loss.missed(),
            radio: self.neighbourhood.radio(now, link),
        }
    }

    fn route_status(&self, route: &Route) -> RouteStatus {
        RouteStatus {
            destination: route.destination,
            next_hop: route.next_hop,
            interface: self.interfaces()[route.interface].name.clone(),
            hops: route.hops,
            cost: route.length.value(),
            send_kbps: None,
        }
    }
}
