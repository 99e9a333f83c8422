//! What a neighbour's links would be advertised at now, and whether that is worth telling.

use crate::{
    metric::LinkPrice,
    olsr::{
        database::{Length, Path},
        events::Cue,
        neighbourhood::{Link, LinkId, Neighbour},
    },
    time::Time,
};

/// A smaller change in cost than this, as |ln ratio|, is not advertised at all, so that noise does not move routes.
pub const NOTICEABLE_CHANGE: f64 = 0.08;

/// Our best link to a neighbour, as the mesh knows it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Advert {
    pub link: LinkId,
    pub price: LinkPrice,
}

/// The cheapest link, or the advertised one while that is nearly as cheap.
pub fn best_offer(neighbour: &Neighbour, now: Time, mixed_mesh: bool) -> Option<Advert> {
    let offer = |link: &Link| Some(Advert { link: link.id, price: link.price(now, mixed_mesh)? });
    let is_advertised = |offer: &Advert| neighbour.advertised_link == Some(offer.link);
    neighbour.links.iter().filter_map(offer).reduce(|one, other| {
        let close = one.price.cost.change_from(other.price.cost) < NOTICEABLE_CHANGE;
        let keep_one =
            if close { !is_advertised(&other) } else { one.price.cost < other.price.cost };
        if keep_one { one } else { other }
    })
}

pub fn differs(old: Option<Advert>, new: Option<Advert>, threshold: f64) -> bool {
    match (old, new) {
        (Some(old), Some(new)) => {
            old.link != new.link || new.price.cost.change_from(old.price.cost) >= threshold
        }
        _ => old.is_some() != new.is_some(),
    }
}

/// A link that is not our own best way to its other end is on nobody's best path, so until it
/// would be, its cost matters to nobody.
pub fn matters(neighbour: &Neighbour, offer: Option<Advert>, best: Option<Path>) -> bool {
    let beats_detour = offer.is_some_and(|offer| {
        best.is_none_or(|detour| Length::from(offer.price.cost) < detour.length)
    });
    neighbour.is_next_hop || beats_detour
}

/// The cue for a link that gets round a failing path, which may be carrying our traffic.
pub fn rescue(offer: Option<Advert>, best: Option<Path>, is_busy: bool) -> Option<Cue> {
    /// A path that costs this many times as much as a link is failing.
    const FAILING: f64 = 4.0;
    let is_failing = FAILING * offer?.price.cost.value() < best?.length.value();
    is_failing.then_some(if is_busy { Cue::TrafficAtRisk } else { Cue::AdvertsChanged })
}

/// How soon the mesh should hear of a change that matters.
pub fn urgency(
    neighbour: &Neighbour,
    old: Option<Advert>,
    new: Option<Advert>,
    can_hurry: bool,
) -> Cue {
    let Some(old) = old else { return Cue::CostChanged };
    let is_worse = new.is_none_or(|new| new.price.cost > old.price.cost || new.link != old.link);
    let has_failed = new.is_none() || neighbour.is_silent(old.link);
    if is_worse && neighbour.carries_traffic() && (has_failed || can_hurry) {
        Cue::TrafficAtRisk
    } else if has_failed || old.price.cost.is_last_resort() {
        Cue::AdvertsChanged
    } else {
        Cue::CostChanged
    }
}
