//! The links as multicast sees them: how likely one broadcast is to cross each.

use std::{net::IpAddr, time::Duration};

use super::{LinkId, Neighbourhood};
use crate::{forecast::airtime, olsr::addresses::rank, time::Time};

const AHEAD: Duration = Duration::from_millis(500);
/// Any frame may collide.
const MOST_DELIVERY: f64 = 0.95;

/// A link that works.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Outlet {
    pub node: IpAddr,
    pub link: LinkId,
    /// The chance that a broadcast arrives.
    pub delivery: f64,
    /// A full unicast's, in units of a sound link's.
    pub airtime: f64,
    /// Whether the node takes part in multicast.
    pub relays: bool,
    pub can_unicast: bool,
}

/// HELLOs show what a link has lost lately, and its forecast how many tries a frame is about to need.
/// Those count twice, so that links which will last are preferred.
fn delivery(hellos_heard: f64, airtime: f64) -> f64 {
    hellos_heard.min(MOST_DELIVERY) * (airtime::of_try(6.0) / airtime).min(1.0).powi(2)
}

impl Neighbourhood {
    /// In order of node.
    pub fn outlets(&self, now: Time) -> impl Iterator<Item = Outlet> {
        self.neighbours.iter().flat_map(move |neighbour| {
            neighbour.links.iter().filter(move |link| link.works(now)).filter_map(move |link| {
                let airtime = link.airtime_ahead(now, AHEAD, &self.observer).or(link.cost(now))?;
                Some(Outlet {
                    node: neighbour.address,
                    link: link.id,
                    delivery: delivery(link.nlq, airtime),
                    airtime,
                    relays: link.relays_multicast,
                    // IPv6 cannot be told to ignore the routes.
                    can_unicast: link.id.remote.is_ipv4()
                        || neighbour.link_in_use() == Some(link.id),
                })
            })
        })
    }

    /// The chance that each node has what a neighbour has sent. `None` if that is a stranger.
    pub fn reach_of(&self, id: LinkId) -> Option<impl Fn(IpAddr) -> f64> {
        let sender = self.neighbours.iter().find(|it| it.links.iter().any(|link| link.id == id))?;
        Some(|node| {
            let found = sender.two_hop.binary_search_by_key(&rank(node), |it| rank(it.address));
            match found.map(|index| sender.two_hop[index]) {
                _ if node == sender.address => 1.0,
                Ok(it) => delivery(it.delivery, it.cost.map_or(1.0, |cost| cost.value())),
                Err(_) => 0.0,
            }
        })
    }
}
