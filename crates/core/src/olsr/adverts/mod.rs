//! What we have told the mesh of our links and networks, and when a change is worth telling.
//!
//! A node routes on the costs that it has advertised, never on fresher ones. Nodes that hold the
//! same costs cannot form a loop, so a TC may wait for a change that matters.

mod networks;
mod offer;
mod withdrawals;

use std::{collections::BTreeMap, net::IpAddr};

pub use self::networks::Networks;
use self::{
    offer::{Advert, NOTICEABLE_CHANGE, best_offer, differs, matters, rescue, urgency},
    withdrawals::Withdrawals,
};
use super::{
    database::Database,
    events::{Cue, Events},
    identity::Renumbering,
    neighbourhood::{LinkId, Neighbour, Neighbourhood},
};
use crate::{
    metric::{Cost, LinkPrice, MetricKind},
    time::Time,
    wire::{Seq, Tc, TcEntry},
};

/// Multiplies the costs that a node tells of while it cannot relay, so that any path round it is cheaper.
const NO_RELAY_COST: f64 = 1000.0;
/// So many of the cheapest links are advertised in any case. Any other must cost at most this much
/// more than the best path to its far end, or the square of it once it is advertised.
const ALWAYS_ADVERTISED: usize = 6;
const DETOUR_SLACK: f64 = 1.25;

#[derive(Debug)]
pub struct Adverts {
    /// By the neighbour's main address.
    links: BTreeMap<IpAddr, Advert>,
    ansn: Seq,
    /// Whether the next TC differs from the last, and so needs a new ANSN.
    has_changed: bool,
    /// Whether a link that our routes take has changed.
    moves_routes: bool,
    can_relay: bool,
    /// As of the last review.
    is_mixed_mesh: bool,
    pub networks: Networks,
    pub withdrawn_aliases: Withdrawals<IpAddr>,
}

impl Adverts {
    pub fn new(networks: Networks, ansn: Seq) -> Self {
        Self {
            links: BTreeMap::new(),
            ansn,
            has_changed: false,
            moves_routes: false,
            can_relay: true,
            is_mixed_mesh: false,
            networks,
            withdrawn_aliases: Withdrawals::default(),
        }
    }

    pub fn link_to(&self, neighbour: IpAddr) -> Option<LinkId> {
        self.links.get(&neighbour).map(|advert| advert.link)
    }

    /// What our own paths go by.
    pub fn cost_to(&self, neighbour: IpAddr) -> Option<Cost> {
        self.links.get(&neighbour).map(|advert| advert.price.cost)
    }

    pub fn told_cost_to(&self, neighbour: IpAddr) -> Option<Cost> {
        self.links.get(&neighbour).map(|advert| self.as_told(advert).cost)
    }

    /// Says whether that is a change.
    pub fn set_can_relay(&mut self, can_relay: bool) -> bool {
        let is_change = std::mem::replace(&mut self.can_relay, can_relay) != can_relay;
        self.has_changed |= is_change;
        is_change
    }

    /// A node that cannot relay is on nobody else's path, so it may route on its true costs. With
    /// the raised ones, noise in its first hop would outweigh all later hops.
    fn as_told(&self, advert: &Advert) -> LinkPrice {
        match self.can_relay {
            true => advert.price,
            false => advert.price.times(NO_RELAY_COST, self.is_mixed_mesh),
        }
    }

    /// Tells the sender of the changes that paths depend on, and takes up those that cannot wait.
    /// `can_hurry` says whether there is airtime to spare for a link that has merely worsened.
    pub fn review(
        &mut self,
        now: Time,
        can_hurry: bool,
        neighbourhood: &mut Neighbourhood,
        database: &mut Database,
        events: &mut Events,
    ) {
        let mixed_mesh = database.is_mixed_mesh(now);
        self.has_changed |= !self.can_relay && self.is_mixed_mesh != mixed_mesh;
        self.is_mixed_mesh = mixed_mesh;
        let is_lookahead = neighbourhood.metric().kind == MetricKind::Lookahead;
        let mut is_at_risk = false;
        for address in neighbourhood.take_changed() {
            let Some(neighbour) = neighbourhood.get(address) else { continue };
            let advert = self.links.get(&address).copied();
            let offer = best_offer(neighbour, now, mixed_mesh).filter(|&offer| {
                advert.is_some() || self.is_of_use(address, offer, neighbourhood, database)
            });
            let lost = advert.is_some() && offer.is_none();
            if lost && neighbour.is_mpr {
                events.cue(Cue::NeighbourWaits);
            }
            let best = database.path_to(address);
            // olsrd uses its link to us only once we have advertised ours to it.
            let is_awaited = advert.is_none() && offer.is_some() && (mixed_mesh || best.is_none());
            // When a node dies, no one of the last resorts to it matters, and all together do.
            let is_news = lost && advert.is_some_and(|old| old.price.cost.is_last_resort())
                || differs(
                    advert,
                    offer,
                    neighbourhood.metric().significant_change(neighbour.carries_traffic()),
                ) && matters(neighbour, offer, best);
            let cue = if is_awaited {
                Some(Cue::AdvertsChanged)
            } else if is_news {
                let first_hop = best.and_then(|path| neighbourhood.get(path.first_hop));
                let is_busy = first_hop.is_some_and(Neighbour::carries_traffic);
                let rescue = rescue(offer, best, is_busy).filter(|_| is_lookahead);
                Some(rescue.unwrap_or(urgency(neighbour, advert, offer, can_hurry)))
            } else {
                None
            };
            cue.inspect(|&cue| events.cue(cue));
            is_at_risk |= cue == Some(Cue::TrafficAtRisk);
            // Any other change is taken up as its TC leaves, so that we are never ahead of the mesh.
            if lost || cue.is_some_and(|cue| cue != Cue::CostChanged) {
                self.adopt(address, offer, neighbourhood, database);
            }
        }
        // Traffic must not flee to a link that has faded too.
        if is_at_risk {
            self.refresh(now, neighbourhood, database);
        }
    }

    /// In a crowd, most links are slower than a way round them, and would only swell each TC.
    fn is_of_use(
        &self,
        to: IpAddr,
        offer: Advert,
        neighbourhood: &Neighbourhood,
        database: &Database,
    ) -> bool {
        let slack = DETOUR_SLACK.powi(if self.links.contains_key(&to) { 2 } else { 1 });
        let cheaper = self.links.values().filter(|other| other.price.cost < offer.price.cost);
        self.is_mixed_mesh
            || neighbourhood.metric().kind != MetricKind::Lookahead
            || database
                .path_to(to)
                .is_none_or(|path| offer.price.cost.value() <= slack * path.length.value())
            || cheaper.count() < ALWAYS_ADVERTISED
    }

    /// Takes up the lesser changes too, for a TC that is about to leave anyway.
    pub fn refresh(
        &mut self,
        now: Time,
        neighbourhood: &mut Neighbourhood,
        database: &mut Database,
    ) {
        let mixed_mesh = database.is_mixed_mesh(now);
        let changes = neighbourhood.neighbours().iter().filter_map(|neighbour| {
            let advert = self.links.get(&neighbour.address).copied();
            let offer = best_offer(neighbour, now, mixed_mesh)
                .filter(|&offer| self.is_of_use(neighbour.address, offer, neighbourhood, database));
            let unreadable = advert.is_some_and(|old| mixed_mesh && old.price.quality.spare != 0);
            (unreadable || differs(advert, offer, NOTICEABLE_CHANGE))
                .then_some((neighbour.address, offer))
        });
        for (address, offer) in changes.collect::<Vec<_>>() {
            self.adopt(address, offer, neighbourhood, database);
        }
    }

    /// Follows the links to their interfaces' new places, and withdraws those whose interface went.
    pub fn set_interfaces(
        &mut self,
        moves: &Renumbering,
        neighbourhood: &mut Neighbourhood,
        database: &mut Database,
    ) {
        for (address, mut advert) in std::mem::take(&mut self.links) {
            let moved = moves.new_index[advert.link.interface].map(|interface| {
                advert.link.interface = interface;
                advert
            });
            self.adopt(address, moved, neighbourhood, database);
        }
    }

    fn adopt(
        &mut self,
        neighbour: IpAddr,
        offer: Option<Advert>,
        neighbourhood: &mut Neighbourhood,
        database: &mut Database,
    ) {
        self.has_changed = true;
        self.moves_routes |=
            neighbourhood.get(neighbour).is_some_and(|known| known.link_in_use().is_some());
        match offer {
            Some(advert) => self.links.insert(neighbour, advert),
            None => self.links.remove(&neighbour),
        };
        neighbourhood.set_advertised_link(neighbour, offer.map(|advert| advert.link));
        database.set_own_edge(neighbour, offer.map(|advert| advert.price.cost));
    }

    /// Whether a link that our routes take has changed since this was last asked.
    pub fn take_moves_routes(&mut self) -> bool {
        std::mem::take(&mut self.moves_routes)
    }

    /// `None` without links: an empty TC is a farewell, and nobody would hear it.
    pub fn next_tc(&mut self) -> Option<Tc> {
        if self.links.is_empty() {
            return None;
        }
        if std::mem::take(&mut self.has_changed) {
            self.ansn.advance();
        }
        let entry = |(&address, advert)| TcEntry { address, quality: self.as_told(advert).quality };
        Some(Tc::complete(self.ansn, self.links.iter().map(entry).collect()))
    }

    pub fn farewell_tc(&mut self) -> Tc {
        Tc::complete(self.ansn.advance(), Vec::new())
    }
}
