//! Decides when the mesh needs a report of this node. The others follow its last course meanwhile,
//! so one that keeps to it has little to say.

use std::{num::NonZeroU16, time::Duration};

use super::member::Sighting;
use crate::{
    forecast::Course,
    olsr::{load::Loads, neighbourhood::Neighbourhood},
    time::Time,
    wire::{AgedFix, LinkReach, Report},
};

/// In beats: between reports while nothing departs, for a node that moves and one at rest; the least
/// between any two; and how long one holds.
const MOVING_BEATS: u32 = 10;
const RESTING_BEATS: u32 = 20;
const LEAST_BEATS: u32 = 2;
const VALID_BEATS: u32 = 45;
const NODES_AT_FULL_RATE: usize = 24;
const CONGESTED_SLOWNESS: u32 = 8;
const DEPARTURE_M: f64 = 15.0;
/// A stream's rate that changes by this share is news, and a link that differs by it is listed.
const CHANGE: f64 = 0.15;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Profile {
    pub name: Option<String>,
    /// Whether only its neighbours may know where it is.
    pub hides_position: bool,
}

#[derive(Debug, Default)]
pub struct Reporter {
    profile: Profile,
    course: Option<Course>,
    /// The last report, and the course that the others have from it.
    told: Option<(Report, Option<Course>)>,
    beats_since: u32,
    /// Since someone came to lack all of it: a newcomer, or everyone after a change of profile.
    beats_wanted: Option<u32>,
    pub last_sent: Option<Sighting>,
}

impl Reporter {
    pub fn validity(beat: Duration) -> Duration {
        beat * VALID_BEATS
    }

    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    pub fn set_profile(&mut self, mut profile: Profile) {
        if let Some(name) = &mut profile.name {
            name.truncate(name.floor_char_boundary(Report::LONGEST_NAME));
        }
        if self.profile != profile {
            self.greet_newcomer();
        }
        self.profile = profile;
    }

    pub fn greet_newcomer(&mut self) {
        self.beats_wanted = Some(0);
    }

    /// By what all waits are multiplied. Every node hears every report, so a larger mesh has fewer
    /// from each.
    pub fn slowness(nodes: usize, is_congested: bool) -> u32 {
        nodes.div_ceil(NODES_AT_FULL_RATE).clamp(1, 100) as u32
            * if is_congested { CONGESTED_SLOWNESS } else { 1 }
    }

    /// Call it at each beat.
    pub fn take_due(
        &mut self,
        now: Time,
        (neighbourhood, loads): (&Neighbourhood, &Loads),
        slowness: u32,
    ) -> Option<Report> {
        let timed = neighbourhood.fix().timed(now);
        self.course = timed.map(|(at, fix)| Course::follow(self.course, at, fix));
        self.beats_since = self.beats_since.saturating_add(1);
        self.beats_wanted = self.beats_wanted.map(|beats| beats.saturating_add(1));
        let beats = self.beats_since / slowness;
        // Every node greets at once, which neither a crowd nor a mesh that is still forming can afford.
        let is_wanted = slowness == 1 && self.beats_wanted >= Some(LEAST_BEATS);
        // Nodes that were switched on together beat out of step, which spreads their first reports.
        let first_beats = RESTING_BEATS + (now - Time::ZERO).subsec_micros() % MOVING_BEATS;
        if beats < LEAST_BEATS || neighbourhood.heard_count() == 0 {
            return None;
        }
        let shared = timed.zip(self.course).filter(|_| !self.profile.hides_position);
        let mut report = Report {
            has_fix: timed.is_some(),
            fix: shared.map(|((at, _), it)| AgedFix {
                fix: it.fix(),
                age: now - at,
                range_m: None,
            }),
            turn_rad_s: shared.map_or(0.0, |(_, course)| course.turn_rad_s()),
            stream_kbps: loads.stream_kbps(),
            is_overloaded: loads.is_overloaded(now),
            ..Report::default()
        };
        let is_due = self.told.as_ref().map_or(beats >= first_beats, |(old, course)| {
            let is_moving = course.is_some_and(|course| !course.is_at_rest());
            let departs = course.zip(timed).is_some_and(|(course, (at, fix))| {
                course.departure_m(at, fix.position) > DEPARTURE_M
            });
            departs
                || beats >= if is_moving { MOVING_BEATS } else { RESTING_BEATS }
                || (old.has_fix, old.is_overloaded) != (report.has_fix, report.is_overloaded)
                || differs(old.stream_kbps.into(), report.stream_kbps.into())
        });
        if !is_due && !is_wanted {
            return None;
        }
        self.beats_wanted.take_if(|_| is_wanted);
        report.name = self.profile.name.clone().unwrap_or_default();
        add_reaches(&mut report, now, neighbourhood);
        let course = shared.map(|((at, _), it)| Course::told(at, it.fix(), it.turn_rad_s()));
        (self.told, self.beats_since) = (Some((report.clone(), course)), 0);
        Some(report)
    }
}

fn differs(one: f64, other: f64) -> bool {
    (one - other).abs() > CHANGE * one.abs().max(other.abs())
}

/// Of the links that paths start with, and first of those that carry traffic.
fn add_reaches(report: &mut Report, now: Time, neighbourhood: &Neighbourhood) {
    let Some(usual_m) = neighbourhood.usual_reach_m() else { return };
    report.reach_m = NonZeroU16::new(usual_m as u16);
    for carries_traffic in [true, false] {
        let neighbours = neighbourhood.neighbours().iter();
        let hops = neighbours.filter(|it| it.carries_traffic() == carries_traffic);
        let reaches = hops.filter_map(|neighbour| {
            let reach_m = neighbourhood.reach_m(now, neighbour.link_in_use()?)?;
            differs(reach_m, usual_m).then(|| LinkReach::new(neighbour.address, reach_m as u16))
        });
        report.links.extend(reaches.take(Report::MOST_LINKS - report.links.len()));
    }
}
