//! What we know of one other node.

use std::{net::IpAddr, num::NonZeroU16, time::Duration};

use polsr_api::{Fix, NodeStatus};

use crate::{
    forecast::Course,
    time::Time,
    wire::{Beacon, Header, LinkReach, Report, Seq},
};

/// A report may be overtaken by a later one for this long. After that, a lower number is a restart.
const OVERTAKING: Duration = Duration::from_secs(3);

#[derive(Debug, Default)]
pub struct Member {
    pub(super) heard: Time,
    pub(super) is_reached: bool,
    pub(super) was_reached: bool,
    name: Option<Box<str>>,
    /// With when it was true. It stays when the node has lost its fix, or we the node.
    fix: Option<(Time, Fix)>,
    has_fix: Option<bool>,
    turn_rad_s: f64,
    /// Its last report's course holds until then, since it would have told of a departure.
    course_until: Time,
    stream_kbps: i32,
    is_overloaded: bool,
    reach_m: Option<NonZeroU16>,
    links: Box<[LinkReach]>,
    pub last_report: Option<Sighting>,
}

/// When a report was sent or heard. Those who saw the same one can compare their clocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sighting {
    pub at: Time,
    pub seq: Seq,
    /// The relays that it had passed.
    pub relays: u8,
}

impl Member {
    pub(super) fn new(now: Time) -> Self {
        Self { heard: now, ..Self::default() }
    }

    pub fn take_beacon(&mut self, now: Time, beacon: &Beacon) {
        self.has_fix = Some(beacon.fix.is_some());
        self.fix = beacon.fix.map(|aged| (now.before(aged.age), aged.fix)).or(self.fix);
    }

    /// Each relay has held it for half a `beat`, on average.
    pub fn take_report(&mut self, now: Time, header: &Header, report: Report, beat: Duration) {
        let is_newer =
            |last: Sighting| header.seq.ahead_of(last.seq) > 0 || now - last.at > OVERTAKING;
        if !self.last_report.is_none_or(is_newer) {
            return;
        }
        self.last_report = Some(Sighting { at: now, seq: header.seq, relays: header.hops });
        let sent = now.before(beat / 2 * header.hops.into());
        let fix = report.fix.map(|aged| (sent.before(aged.age), aged.fix));
        self.fix = self.fix.into_iter().chain(fix).max_by_key(|&(at, _)| at);
        self.course_until = fix.map_or(Time::ZERO, |_| sent + header.vtime.duration());
        (self.has_fix, self.turn_rad_s) = (Some(report.has_fix), report.turn_rad_s);
        (self.stream_kbps, self.is_overloaded) = (report.stream_kbps, report.is_overloaded);
        (self.reach_m, self.links) = (report.reach_m, report.links.into());
        self.name = (!report.name.is_empty()).then(|| report.name.into());
    }

    pub fn course(&self, now: Time) -> Option<Course> {
        let (at, fix) =
            self.fix.filter(|_| now < self.course_until && self.has_fix == Some(true))?;
        Some(Course::told(at, fix, self.turn_rad_s))
    }

    /// How far its link to a node carries the usual stream, if it has named that link.
    pub fn link_reach_m(&self, to: IpAddr) -> Option<f64> {
        self.links.iter().find(|link| link.leads_to(to)).map(|link| link.reach_m.into())
    }

    pub fn reach_m(&self) -> Option<f64> {
        self.reach_m.map(|reach_m| reach_m.get().into())
    }

    /// Without its path and the forecasts.
    pub fn status(&self, now: Time, address: IpAddr) -> NodeStatus {
        NodeStatus {
            name: self.name.as_deref().map(String::from),
            last_heard_s: (now - self.heard).as_secs_f64(),
            position: self.fix.map(|(_, fix)| fix.position),
            velocity: self.fix.and_then(|(_, fix)| fix.velocity),
            position_age_s: self.fix.map(|(at, _)| (now - at).as_secs_f64()),
            has_fix: self.has_fix,
            stream_kbps: self.stream_kbps,
            overloaded: self.is_overloaded,
            reach_m: self.reach_m.map(|reach_m| reach_m.get().into()),
            ..NodeStatus::new(address)
        }
    }
}
