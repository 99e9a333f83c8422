//! A piece that we may yet send on: which neighbours probably lack it, and what would reach them.

use std::net::IpAddr;

use super::{
    Piece, Settings,
    message::{self, Id},
};
use crate::{forecast::airtime, olsr::Outlet, time::Time};

/// A copy is sent while it can be expected to reach this share of the neighbours for the first time,
/// or this many in a crowd.
const LEAST_SHARE: f64 = 0.03;
const ENOUGH_IN_A_CROWD: f64 = 0.4;
/// A fragment that is lost takes its whole datagram along.
const FRAGMENT_WORTH: f64 = 3.0;
const MOST_BROADCASTS: u8 = 3;
/// With more neighbours, unicasts cost more than they seem to: each idle link needs ARP, starts at
/// the slowest rate, and is then probed.
const FEW: usize = 3;
/// For the same reason, no unicast counts as cheaper than this share of a broadcast.
const LEAST_UNICAST_COST: f64 = 0.5;
/// Nor does one go over a link that is worse than this.
const WEAKEST_AIRTIME: f64 = airtime::of_try(6.0);
const WEAKEST_DELIVERY: f64 = 0.5;
/// A unicast is tried until it arrives, but a link can fail all those tries together.
const UNICAST_TRIES: i32 = 3;

/// One transmission.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Way {
    Broadcast { interface: usize },
    Unicast(Outlet),
}

impl Way {
    pub fn interface(self) -> usize {
        match self {
            Self::Broadcast { interface } => interface,
            Self::Unicast(outlet) => outlet.link.interface,
        }
    }

    /// Frames for a neighbour that has faded hold the radio for all their tries.
    pub fn is_safe(self) -> bool {
        match self {
            Self::Broadcast { .. } => true,
            Self::Unicast(outlet) => {
                outlet.can_unicast
                    && outlet.airtime <= WEAKEST_AIRTIME
                    && outlet.delivery >= WEAKEST_DELIVERY
            }
        }
    }

    /// Of a packet with this many bytes of messages.
    pub fn airtime_s(self, bytes: usize, settings: &Settings) -> f64 {
        /// OLSR's, UDP's, IP's and 802.11's.
        const HEADER_BYTES: usize = 70;
        match self {
            Self::Broadcast { .. } => {
                airtime::broadcast_s(HEADER_BYTES + bytes, settings.broadcast_mbps())
            }
            Self::Unicast(outlet) => airtime::unicast_s(HEADER_BYTES + bytes, outlet.airtime),
        }
    }

    /// The chance that it arrives over a link.
    fn reaches(self, outlet: &Outlet) -> f64 {
        match self {
            Self::Broadcast { interface } if interface == outlet.link.interface => outlet.delivery,
            Self::Unicast(to) if to.link == outlet.link => {
                1.0 - (1.0 - outlet.delivery).powi(UNICAST_TRIES)
            }
            _ => 0.0,
        }
    }
}

#[derive(Debug)]
pub struct Held {
    pub id: Id,
    pub piece: Piece,
    /// When its origin took it in.
    pub born: Time,
    pub due: Time,
    broadcasts: u8,
    pub was_sent: bool,
    /// For each neighbour that relays, in order, the chance that it lacks the piece.
    lacking: Vec<(IpAddr, f64)>,
}

impl Held {
    pub fn new(id: Id, piece: Piece, born: Time, outlets: &[Outlet]) -> Self {
        let mut lacking = Vec::from_iter(outlets.iter().map(|outlet| (outlet.node, 1.0)));
        lacking.dedup_by_key(|&mut (node, _)| node);
        lacking.retain(|&(node, _)| node != id.origin);
        Self { id, piece, born, due: born, broadcasts: 0, was_sent: false, lacking }
    }

    pub fn len(&self) -> usize {
        message::len(self.id, &self.piece)
    }

    /// Takes note of a copy that had this chance of reaching each node.
    pub fn cover(&mut self, chance: impl Fn(IpAddr) -> f64) {
        self.lacking.iter_mut().for_each(|(node, lacks)| *lacks *= 1.0 - chance(*node));
    }

    pub fn send(&mut self, way: Way, outlets: &[Outlet]) {
        self.was_sent = true;
        self.broadcasts += u8::from(matches!(way, Way::Broadcast { .. }));
        self.cover(|node| {
            let links = outlets.iter().filter(|outlet| outlet.node == node);
            links.map(|outlet| way.reaches(outlet)).fold(0.0, f64::max)
        });
    }

    fn lacks(&self, node: IpAddr) -> f64 {
        let found = self.lacking.binary_search_by_key(&node, |&(node, _)| node);
        found.map_or(0.0, |index| self.lacking[index].1)
    }

    /// The deliveries that it can be expected to bring, for the airtime of one broadcast.
    fn worth(&self, way: Way, outlets: &[Outlet], settings: &Settings) -> f64 {
        let each = if self.piece.ident().is_some() { FRAGMENT_WORTH } else { 1.0 };
        let gain = |outlet: &Outlet| each * way.reaches(outlet) * self.lacks(outlet.node);
        match way {
            Way::Broadcast { .. } if self.broadcasts >= MOST_BROADCASTS => 0.0,
            Way::Broadcast { .. } => outlets.iter().map(gain).sum(),
            _ if !way.is_safe() || outlets.len() > FEW => 0.0,
            Way::Unicast(outlet) => {
                let [all_s, one_s] = [Way::Broadcast { interface: 0 }, way]
                    .map(|way| way.airtime_s(self.len(), settings));
                gain(&outlet) / (one_s / all_s).max(LEAST_UNICAST_COST)
            }
        }
    }

    pub fn is_worth(&self, way: Way, outlets: &[Outlet], settings: &Settings) -> bool {
        self.worth(way, outlets, settings) >= least_worth(outlets)
    }

    /// With its worth. `None` once nothing is worth its airtime.
    pub fn best_way(&self, outlets: &[Outlet], settings: &Settings) -> Option<(Way, f64)> {
        let interfaces = outlets.iter().map(|outlet| outlet.link.interface + 1).max()?;
        let broadcasts = (0..interfaces).map(|interface| Way::Broadcast { interface });
        let ways = broadcasts.chain(outlets.iter().copied().map(Way::Unicast));
        let worths = ways.map(|way| (way, self.worth(way, outlets, settings)));
        worths
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|&(_, worth)| worth >= least_worth(outlets))
    }
}

fn least_worth(outlets: &[Outlet]) -> f64 {
    (LEAST_SHARE * outlets.len() as f64).min(ENOUGH_IN_A_CROWD)
}
