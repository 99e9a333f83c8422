//! PERA's routing table, and the rules on sequence numbers that keep it free of loops.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use polsr_core::{time::Time, wire::Seq};

use crate::sim::NodeIndex;

#[derive(Default)]
pub struct Table {
    /// Dead routes stay a while, for their sequence numbers.
    pub routes: BTreeMap<NodeIndex, Route>,
}

#[derive(Default)]
pub struct Route {
    pub next_hop: NodeIndex,
    /// `None` for a neighbour that has only been heard relaying.
    pub seq: Option<Seq>,
    pub hops: u8,
    pub expires: Time,
    /// Whose datagrams have used it, and so whom to tell when it breaks. `None` is ourselves.
    pub precursors: BTreeSet<Option<NodeIndex>>,
}

impl Table {
    pub fn live(&mut self, now: Time, destination: NodeIndex) -> Option<&mut Route> {
        self.routes.get_mut(&destination).filter(|route| now < route.expires)
    }

    /// The oldest news that could replace ours. After a route dies it must be newer, or else a node
    /// that still routes through us could offer our own route back (RFC 3561 section 6.11).
    pub fn seq_wanted(&self, now: Time, destination: NodeIndex) -> Option<Seq> {
        let route = self.routes.get(&destination)?;
        route.seq.map(|mut seq| if now < route.expires { seq } else { seq.advance() })
    }

    /// Takes a route if it is newer, or as new and no longer (RFC 3561 section 6.2).
    pub fn offer(&mut self, now: Time, destination: NodeIndex, offer: Route) {
        let lead = offer.seq.zip(self.seq_wanted(now, destination));
        let lead = lead.map_or(1, |(offered, wanted)| offered.ahead_of(wanted));
        let route = self.routes.entry(destination).or_default();
        if lead > 0 || lead == 0 && (now >= route.expires || offer.hops <= route.hops) {
            *route = Route { precursors: std::mem::take(&mut route.precursors), ..offer };
        }
    }

    /// A broadcast makes or renews a route to its sender, but displaces none (section 3.2).
    pub fn hear(&mut self, now: Time, neighbour: NodeIndex, seq: Option<Seq>, hold: Duration) {
        let route = self.routes.entry(neighbour).or_default();
        if now >= route.expires || route.next_hop == neighbour {
            (route.next_hop, route.hops) = (neighbour, 1);
            route.seq = newer(route.seq, seq);
            route.expires = route.expires.max(now + hold);
        }
    }
}

pub fn newer(a: Option<Seq>, b: Option<Seq>) -> Option<Seq> {
    match (a, b) {
        (Some(a), Some(b)) if b.ahead_of(a) > 0 => Some(b),
        _ => a.or(b),
    }
}
