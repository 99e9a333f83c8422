//! Says what each path will carry. It only reads the router.

use std::{collections::BTreeMap, net::IpAddr};

use polsr_api::Snapshot;

use super::{
    Router,
    load::{Advice, Way},
    neighbourhood::Link,
};
use crate::{metric::MetricKind, time::Time};

#[derive(Debug, Default)]
pub struct Adviser {
    /// By main address.
    last: BTreeMap<IpAddr, Advice>,
}

/// A node on our streams' way that is given more than it can send.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Overload {
    pub node: IpAddr,
    /// What its queue lets out. `None` if it is the channel that is full.
    pub limit_kbps: Option<u32>,
}

impl Adviser {
    /// The UDP payload that we can send to a node for the next two seconds: 0 with no path, and
    /// `None` if nothing is known.
    pub fn send_kbps(&mut self, now: Time, router: &Router, node: IpAddr) -> Option<u32> {
        let last = self.last.remove(&node);
        let Some(way) = way_to(now, router, node) else { return Some(0) };
        let advice = router.loads().advise(now, &way, last, router.neighbourhood())?;
        self.last.insert(node, advice);
        Some(advice.kbps as u32)
    }

    /// Adds that to the routes and the nodes of the router's snapshot.
    pub fn describe(&mut self, now: Time, router: &Router, snapshot: &mut Snapshot) {
        for node in snapshot.nodes.iter_mut().skip(1) {
            node.send_kbps = self.send_kbps(now, router, node.address);
        }
        for (status, route) in snapshot.routes.iter_mut().zip(router.routes()) {
            status.send_kbps = match snapshot.nodes.iter().find(|it| it.address == route.node) {
                Some(node) => node.send_kbps,
                None => self.send_kbps(now, router, route.node),
            };
        }
    }

    /// Forgets the nodes that have gone.
    pub fn tidy(&mut self, router: &Router) {
        self.last.retain(|&node, _| router.database().path_to(node).is_some());
    }

    /// Ourselves, and the nodes that lie beyond a link of ours that carries a stream.
    pub fn overloads(now: Time, router: &Router) -> Vec<Overload> {
        let (loads, neighbourhood) = (router.loads(), router.neighbourhood());
        let busy_hops = neighbourhood.busy_hops();
        let is_ahead = |node| {
            router.database().path_to(node).is_some_and(|path| busy_hops.contains(&path.first_hop))
        };
        let ahead = loads.told(now).filter(|&(node, _)| is_ahead(node));
        let all = [(router.address(), loads.own(now, neighbourhood))].into_iter().chain(ahead);
        all.filter(|(_, load)| load.is_overloaded)
            .map(|(node, load)| Overload { node, limit_kbps: load.limit_kbps })
            .collect()
    }
}

/// `None` with no path, or only one over a link that has fallen silent.
fn way_to(now: Time, router: &Router, node: IpAddr) -> Option<Way> {
    let (database, neighbourhood) = (router.database(), router.neighbourhood());
    let path = database.path_to(node).filter(|path| !path.length.has_last_resort())?;
    let link = router.link_towards(node)?;
    let nodes = database.nodes_towards(node);
    // Only lookahead's costs are airtimes, and not while olsrd must read them. Nor are those of a
    // release that names no metric.
    let names_lookahead = |link: &Link| link.their_metric == Some(MetricKind::Lookahead);
    let mut relays = nodes.iter().filter(|&&it| it != node).filter_map(|&it| neighbourhood.get(it));
    let are_airtimes = neighbourhood.metric().kind == MetricKind::Lookahead
        && !database.is_mixed_mesh(now)
        && relays.all(|relay| relay.links.iter().any(names_lookahead));
    let airtime = neighbourhood.airtime_ahead(now, link).map(|first| {
        let further = match router.cost_to(path.first_hop) {
            Some(first_cost) if are_airtimes => path.length.value() - first_cost.value(),
            _ => first * f64::from(path.hops - 1),
        };
        first + further.max(0.0)
    });
    Some(Way { airtime, nodes })
}
