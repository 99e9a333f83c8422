//! When a change in a link is worth telling the mesh.
//!
//! A node routes on the costs that it has advertised, never on fresher ones. Nodes that hold the
//! same costs cannot form a loop, so a TC may wait for a change that matters.

use super::{
    Router,
    link::{Link, LinkId},
    neighbour::Neighbour,
    paths::{Length, Path},
};
use crate::{metric::LinkPrice, time::Time};

/// A smaller change in cost than this, as |ln ratio|, is not advertised at all, so that noise does not move routes.
const NOTICEABLE_CHANGE: f64 = 0.08;

/// Our best link to a neighbour, as the mesh knows it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Advert {
    pub link: LinkId,
    pub price: LinkPrice,
}

impl Router {
    /// Advertises at once the changes that paths depend on.
    pub(super) fn review_links(&mut self, now: Time) {
        let mixed_mesh = self.is_mixed_mesh(now);
        for index in 0..self.neighbours.len() {
            let neighbour = &mut self.neighbours[index];
            if !std::mem::take(&mut neighbour.needs_review) {
                continue;
            }
            let offer = best_offer(neighbour, now, mixed_mesh);
            let lost = neighbour.advert.is_some() && offer.is_none();
            if lost && neighbour.is_mpr {
                self.schedule.request_hello(now);
            }
            // olsrd uses its link to us only once we have advertised ours to it.
            let awaited = mixed_mesh && neighbour.advert.is_none() && offer.is_some();
            let significant =
                differs(neighbour.advert, offer, self.observer.metric.significant_change());
            let is_news =
                significant && matters(neighbour, offer, self.topology.path_to(neighbour.address));
            let is_cheaper = neighbour
                .advert
                .zip(offer)
                .is_some_and(|(old, new)| old.link == new.link && new.price.cost < old.price.cost);
            if is_news && is_cheaper && !self.observer.metric.hurries_good_news() {
                self.schedule.request_tc_with_hello(now);
            } else if awaited || is_news {
                self.schedule.request_tc(now);
                self.adopt(index, offer);
            } else if lost {
                self.adopt(index, None);
            }
        }
    }

    /// Takes up the lesser changes too, since a TC is about to leave anyway.
    pub(super) fn refresh_adverts(&mut self, now: Time) {
        let mixed_mesh = self.is_mixed_mesh(now);
        for index in 0..self.neighbours.len() {
            let neighbour = &self.neighbours[index];
            let offer = best_offer(neighbour, now, mixed_mesh);
            let unreadable =
                neighbour.advert.is_some_and(|old| mixed_mesh && old.price.quality.spare != 0);
            if unreadable || differs(neighbour.advert, offer, NOTICEABLE_CHANGE) {
                self.adopt(index, offer);
            }
        }
    }

    pub(super) fn adopt(&mut self, neighbour: usize, offer: Option<Advert>) {
        let neighbour = &mut self.neighbours[neighbour];
        self.routes_are_stale |= neighbour.link_in_use().is_some();
        self.adverts_changed = true;
        neighbour.advert = offer;
        self.topology.set_own_edge(neighbour.address, offer.map(|advert| advert.price.cost));
    }
}

/// The cheapest link, or the advertised one while that is nearly as cheap.
fn best_offer(neighbour: &Neighbour, now: Time, mixed_mesh: bool) -> Option<Advert> {
    let offer = |link: &Link| Some(Advert { link: link.id, price: link.price(now, mixed_mesh)? });
    let is_advertised = |offer: &Advert| neighbour.advert.is_some_and(|old| old.link == offer.link);
    neighbour.links.iter().filter_map(offer).reduce(|one, other| {
        let close = one.price.cost.change_from(other.price.cost) < NOTICEABLE_CHANGE;
        let keep_one =
            if close { !is_advertised(&other) } else { one.price.cost < other.price.cost };
        if keep_one { one } else { other }
    })
}

fn differs(old: Option<Advert>, new: Option<Advert>, threshold: f64) -> bool {
    match (old, new) {
        (Some(old), Some(new)) => {
            old.link != new.link || new.price.cost.change_from(old.price.cost) >= threshold
        }
        _ => old.is_some() != new.is_some(),
    }
}

/// A link that is not our own best way to its other end is on nobody's best path, so until it
/// would be, its cost matters to nobody.
fn matters(neighbour: &Neighbour, offer: Option<Advert>, best: Option<Path>) -> bool {
    let beats_detour = offer.is_some_and(|offer| {
        best.is_none_or(|detour| Length::from(offer.price.cost) < detour.length)
    });
    neighbour.is_next_hop || beats_detour
}
