//! The router's state, copied out for status and plugins.

use polsr_api::{EdgeStatus, LinkStatus, RouteStatus, Snapshot};

use super::Router;
use crate::{
    metric,
    olsr::{
        Route,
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
        }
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
