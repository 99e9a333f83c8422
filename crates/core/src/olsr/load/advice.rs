//! What to send along a path.
//!
//! A sender is advised most of what it takes of the channel, and its part of what is spare:
//!
//! ```text
//! share = KEPT × (own share + (AIM − busy) / senders)
//! ```
//!
//! The first term draws all senders to equal shares. The second holds the busy share steady,
//! whatever the forecast has got wrong. The rate is that share over the path's airtime ahead, so it
//! falls before the link does.

use std::net::IpAddr;

use super::{Loads, MOST_OVERCOUNT, meter::smoothed};
use crate::{forecast::airtime, olsr::neighbourhood::Neighbourhood, time::Time};

const KEPT: f64 = 0.8;
/// The busy share settles at 0.8 of this.
const AIM: f64 = 1.15;
/// No path is planned to take more of the channel than this, nor given less on a full one.
const MOST_SHARE: f64 = 0.8;
const LEAST_SHARE: f64 = 0.03;
/// A rise in airtime is taken to go on, this many times over.
const WORSENING: i32 = 2;
/// Advice falls at once, and rises over about this long.
const RISE_S: f64 = 0.5;
/// The rates that were measured went at the airtime of about this long ago.
const PAST_S: f64 = 0.7;

/// The path to one node.
pub struct Way {
    /// The sum of its links' airtimes. `None` if nothing says how fast they are.
    pub airtime: Option<f64>,
    /// After us.
    pub nodes: Vec<IpAddr>,
}

#[derive(Debug, Clone, Copy)]
pub struct Advice {
    at: Time,
    pub kbps: f64,
    past_airtime: Option<f64>,
}

impl Loads {
    /// Follows on from the `last` advice for that node. `None` if nothing is known.
    pub fn advise(
        &self,
        now: Time,
        way: &Way,
        last: Option<Advice>,
        neighbourhood: &Neighbourhood,
    ) -> Option<Advice> {
        let (ours, own_kbps) = (self.own(now, neighbourhood), self.own_kbps());
        let on_way = self.told(now).filter(|(node, _)| way.nodes.contains(node));
        let on_way: Vec<_> = on_way.map(|(_, load)| load).chain([ours]).collect();
        let is_rival = |node| neighbourhood.get(node).is_some() || way.nodes.contains(&node);
        let rivals = self.told(now).filter(|&(node, load)| load.is_source && is_rival(node));
        let senders = rivals.count() as f64 + 1.0;
        let share =
            |own: f64, spare: f64| (KEPT * (own + spare / senders)).clamp(LEAST_SHARE, MOST_SHARE);
        let elapsed_s = last.map_or(f64::INFINITY, |last| (now - last.at).as_secs_f64());

        let airtime = way.airtime.map(|airtime| airtime * self.slowness(now, neighbourhood));
        let old_airtime = last.and_then(|last| last.past_airtime);
        let past_airtime =
            airtime.map(|new| smoothed(old_airtime.unwrap_or(new), new, elapsed_s, PAST_S));
        let by_airtime = airtime.zip(past_airtime).map(|(airtime, past_airtime)| {
            let busy = on_way.iter().map(|load| load.busy).fold(0.0, f64::max);
            let own = (own_kbps / airtime::full_kbps(past_airtime)).min(MOST_OVERCOUNT * busy);
            share(own, AIM - busy)
                * airtime::full_kbps(airtime * (airtime / past_airtime).max(1.0).powi(WORSENING))
        });
        // A node whose queue has grown is a channel of its own, as fast as what then left it.
        let by_queues = on_way.iter().filter_map(|load| {
            let limit_kbps = f64::from(load.limit_kbps?.max(1));
            let used = f64::from(load.sent_kbps) / limit_kbps;
            Some(share((own_kbps / limit_kbps).min(used), 1.0 - used) * limit_kbps)
        });
        let kbps = by_queues.chain(by_airtime).reduce(f64::min)?;
        let kbps = kbps.min(smoothed(last.map_or(kbps, |last| last.kbps), kbps, elapsed_s, RISE_S));
        Some(Advice { at: now, kbps, past_airtime })
    }
}
