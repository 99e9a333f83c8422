//! How full the channel is: here, by our own counters, and elsewhere, by the others' LOAD messages.

mod advice;
mod meter;

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use self::meter::Meter;
pub use self::{
    advice::{Advice, Way},
    meter::{ChannelTime, Usage},
};
use super::{identity::Renumbering, limits, neighbourhood::Neighbourhood};
use crate::{
    forecast::{RadioLearner, airtime},
    time::Time,
    wire::Load,
};

/// Less than this is telemetry, and no stream.
const STREAM_KBPS: f64 = 100.0;
/// A report holds for this many beats.
pub const REPORT_BEATS: u32 = 5;
/// Aggregation, and senders that do not hear each other, make counted airtime up to this many
/// times the true. A survey that shows still less is wrong.
const MOST_OVERCOUNT: f64 = 3.0;
/// A radio without aggregation cannot catch up on a queue, so its channel is full at this share.
const PLAIN_ROOM: f64 = 0.8;
/// Above this share, the nodes beyond our neighbours need our report too.
const STRAINED: f64 = 0.6;
/// A channel is overloaded once its survey has shown this share for this long, or once the frames that
/// are offered would take this one.
const FULL: f64 = 0.92;
const FULL_FOR: Duration = Duration::from_secs(2);
const OVERBOOKED: f64 = 1.15;

#[derive(Debug)]
pub struct Loads {
    /// For each interface.
    meters: Vec<Meter>,
    /// The other nodes' reports, and until when each holds.
    told: BTreeMap<IpAddr, (Time, Load)>,
    full_since: Option<Time>,
}

impl Loads {
    pub fn new(interfaces: usize) -> Self {
        let meters = (0..interfaces).map(|_| Meter::default()).collect();
        Self { meters, told: BTreeMap::new(), full_since: None }
    }

    pub fn set_interfaces(&mut self, moves: &Renumbering) {
        moves.apply(&mut self.meters);
    }

    pub fn set_usage(
        &mut self,
        now: Time,
        interface: usize,
        usage: Usage,
        neighbourhood: &Neighbourhood,
    ) {
        let Some(meter) = self.meters.get_mut(interface) else { return };
        meter.set_usage(now, usage);
        self.told.retain(|_, (until, _)| now < *until);
        let is_full = self.is_loaded()
            && (self.surveyed(now) > Some(FULL) || self.busy(now, neighbourhood) > OVERBOOKED);
        self.full_since = is_full.then(|| self.full_since.unwrap_or(now));
    }

    pub fn set_survey(&mut self, now: Time, interface: usize, time: ChannelTime) {
        if let Some(meter) = self.meters.get_mut(interface) {
            meter.set_survey(now, time);
        }
    }

    pub fn hear(&mut self, node: IpAddr, load: Load, until: Time) {
        if self.told.len() < limits::NODES || self.told.contains_key(&node) {
            self.told.insert(node, (until, load));
        }
    }

    pub fn told(&self, now: Time) -> impl Iterator<Item = (IpAddr, Load)> {
        let fresh = self.told.iter().filter(move |(_, (until, _))| now < *until);
        fresh.map(|(&node, &(_, load))| (node, load))
    }

    /// What to tell the others, and whether those beyond our neighbours need it too.
    pub fn report(&self, now: Time, neighbourhood: &Neighbourhood) -> Option<(Load, bool)> {
        let is_limited = self.meters.iter().any(|meter| meter.limit_kbps(now).is_some());
        let load = (self.is_loaded() || is_limited).then(|| self.own(now, neighbourhood))?;
        Some((load, is_limited || load.busy > STRAINED))
    }

    pub fn own(&self, now: Time, neighbourhood: &Neighbourhood) -> Load {
        let limited = self.meters.iter().filter_map(|it| Some((it.limit_kbps(now)?, it.sent_kbps)));
        let tightest = limited.min_by(|a, b| (a.0 - a.1).total_cmp(&(b.0 - b.1)));
        Load {
            busy: self.busy(now, neighbourhood),
            sending: self.sending(now, neighbourhood),
            is_source: self.own_kbps() > STREAM_KBPS,
            is_overloaded: self.is_overloaded(now),
            sent_kbps: tightest.map_or(self.sum(|it| it.sent_kbps), |(_, sent)| sent) as u32,
            limit_kbps: tightest.map(|(limit, _)| limit as u32),
        }
    }

    pub fn is_overloaded(&self, now: Time) -> bool {
        self.full_since.is_some_and(|since| now - since >= FULL_FOR)
            || self.meters.iter().any(Meter::is_backed_up)
    }

    /// What starts here, or if it is negative what ends here. Less than a stream is 0.
    pub fn stream_kbps(&self) -> i32 {
        let kbps = self.net_kbps();
        if kbps.abs() > STREAM_KBPS { kbps as i32 } else { 0 }
    }

    /// The bytes that all interfaces have sent and received, and when that was.
    pub fn totals(&self) -> Option<(Time, [u64; 2])> {
        let each = self.meters.iter().filter_map(|meter| meter.usage);
        let each = each.map(|(at, usage)| (at, [usage.sent_bytes, usage.received_bytes]));
        each.reduce(|(at, a), (_, b)| (at, [0, 1].map(|way| a[way].saturating_add(b[way]))))
    }

    /// What starts here, as far as it shows beside what is relayed.
    fn own_kbps(&self) -> f64 {
        self.net_kbps().max(0.0)
    }

    fn net_kbps(&self) -> f64 {
        self.sum(|meter| meter.sent_kbps - meter.received_kbps)
    }

    fn is_loaded(&self) -> bool {
        self.sum(|meter| meter.sent_kbps + meter.received_kbps) > STREAM_KBPS
    }

    fn sum(&self, of: impl Fn(&Meter) -> f64) -> f64 {
        self.meters.iter().map(of).sum()
    }

    /// By the forecast of each interface's busiest link.
    fn sending(&self, now: Time, neighbourhood: &Neighbourhood) -> f64 {
        let share = |(interface, meter): (usize, &Meter)| {
            Some(meter.sent_kbps / airtime::full_kbps(neighbourhood.busy_airtime(now, interface)?))
        };
        self.meters.iter().enumerate().filter_map(share).sum()
    }

    /// How many times longer our frames take than forecast, as on a narrow channel.
    fn slowness(&self, now: Time, neighbourhood: &Neighbourhood) -> f64 {
        /// Routing packets and acknowledgements take up to this share too.
        const OTHER_FRAMES: f64 = 0.05;
        let sent = |meter: &Meter| Some(meter.sending(now)?.min(meter.busy(now)?));
        let measured = self.meters.iter().filter_map(sent).sum::<f64>();
        (measured / (self.sending(now, neighbourhood) + OTHER_FRAMES)).max(1.0)
    }

    fn surveyed(&self, now: Time) -> Option<f64> {
        self.meters.iter().filter_map(|meter| meter.busy(now)).reduce(f64::max)
    }

    /// A survey misses the gaps between frames. A count of what we and our neighbours send misses
    /// strangers, and what aggregation saves. So where the count is higher, the truth lies between.
    fn busy(&self, now: Time, neighbourhood: &Neighbourhood) -> f64 {
        let near = self.told(now).filter(|&(node, _)| neighbourhood.get(node).is_some());
        let counted =
            self.sending(now, neighbourhood) + near.map(|(_, load)| load.sending).sum::<f64>();
        let surveyed = self.surveyed(now).filter(|&busy| MOST_OVERCOUNT * busy >= counted);
        let surveyed = surveyed.unwrap_or(counted);
        // Only a node that sends a stream learns its radio's bitrates.
        let is_plain = self.sum(|meter| meter.sent_kbps) > STREAM_KBPS
            && !neighbourhood.radios().iter().any(RadioLearner::aggregates);
        surveyed.max(if is_plain { counted / PLAIN_ROOM } else { surveyed.midpoint(counted) })
    }
}
