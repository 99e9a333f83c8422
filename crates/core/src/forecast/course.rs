//! Where a node will be: straight on, or round the turn that it is holding.

use std::time::Duration;

use nalgebra::Vector3;
use polsr_api::{Fix, Position, Velocity};

use crate::{geo::LocalFrame, time::Time};

/// Headings are compared no more often than this, so that noise does not pass for a turn.
const SAMPLE_GAP: Duration = Duration::from_millis(900);
/// How long the course of a node that is going somewhere holds without news.
const MAX_COAST: Duration = Duration::from_secs(5);
/// Well above the noise in a resting receiver's velocity.
const MOVING_MPS: f64 = 1.0;
/// A node that circles this tightly is loitering, and stays where it is.
const LOITER_RADIUS_M: f64 = 120.0;
/// Nothing tells of a descent before it starts. So an aircraft may begin one at any time, of this
/// speed and length, until it has flown for some minutes without.
const SINK_MPS: f64 = 4.0;
const SINK_S: f64 = 10.0;
const SINK_HOLDS_S: f64 = 180.0;

#[derive(Debug, Clone, Copy)]
pub struct Course {
    updated: Time,
    position: Position,
    /// East, north and up.
    velocity_mps: Vector3<f64>,
    /// Anticlockwise. The gentler of the last two samples, since a corner shows in only one.
    turn_rad_s: f64,
    /// The fastest that it has lately come down.
    sink_mps: f64,
    sample: Sample,
    samples: u8,
}

#[derive(Debug, Clone, Copy)]
struct Sample {
    at: Time,
    position: Position,
    velocity_mps: Vector3<f64>,
    turn_rad_s: f64,
}

impl Course {
    /// Brings `previous` up to a fix that was true `at` some time.
    pub fn follow(previous: Option<Self>, at: Time, Fix { position, velocity }: Fix) -> Self {
        let reported = velocity.map(|v| Vector3::new(v.east_mps, v.north_mps, v.up_mps));
        let Some(mut course) = previous.filter(|old| at - old.updated <= MAX_COAST) else {
            let velocity_mps = reported.unwrap_or_default();
            let sample = Sample { at, position, velocity_mps, turn_rad_s: 0.0 };
            return Self {
                updated: at,
                position,
                velocity_mps,
                turn_rad_s: 0.0,
                sink_mps: SINK_MPS,
                sample,
                samples: 1,
            };
        };
        (course.updated, course.position) = (at, position);
        course.velocity_mps = reported.unwrap_or(course.velocity_mps);

        let last = course.sample;
        if at - last.at >= SAMPLE_GAP {
            let elapsed_s = (at - last.at).as_secs_f64();
            let velocity_mps =
                reported.unwrap_or(offset_m(&LocalFrame::at(last.position), position) / elapsed_s);
            let (before, after) = (last.velocity_mps.xy(), velocity_mps.xy());
            let turn_rad_s = before.perp(&after).atan2(before.dot(&after)) / elapsed_s;
            course.turn_rad_s =
                turn_rad_s.clamp(last.turn_rad_s.min(0.0), last.turn_rad_s.max(0.0));
            course.velocity_mps = velocity_mps;
            if let Some((from_m, to_m)) = last.position.alt_m.zip(position.alt_m)
                && !course.is_at_rest()
            {
                let held_mps = course.sink_mps * (-elapsed_s / SINK_HOLDS_S).exp();
                course.sink_mps = ((from_m - to_m) / elapsed_s).min(SINK_MPS).max(held_mps);
            }
            course.samples = course.samples.saturating_add(1);
            course.sample = Sample { at, position, velocity_mps, turn_rad_s };
        }
        course
    }

    /// As the node itself has worked it out.
    pub fn told(at: Time, fix: Fix, turn_rad_s: f64) -> Self {
        let course = Self::follow(None, at, fix);
        let sample = Sample { turn_rad_s, ..course.sample };
        Self { turn_rad_s, sink_mps: 0.0, sample, samples: u8::MAX, ..course }
    }

    /// How far from this course a later position is.
    pub fn departure_m(&self, at: Time, position: Position) -> f64 {
        let moved_m = offset_m(&LocalFrame::at(self.position), position);
        (moved_m - self.move_m(at, 0, f64::INFINITY)).norm()
    }

    /// With its position and velocity.
    pub fn fix(&self) -> Fix {
        let [east_mps, north_mps, up_mps] = self.velocity_mps.into();
        Fix { position: self.position, velocity: Some(Velocity { east_mps, north_mps, up_mps }) }
    }

    pub fn is_at_rest(&self) -> bool {
        self.velocity_mps.norm() < MOVING_MPS
    }

    /// Whether it has been followed for long enough that a turn would show.
    pub fn is_settled(&self) -> bool {
        self.samples >= 3
    }

    /// Whether it has been heard from lately, or was going nowhere.
    pub fn holds(&self, now: Time) -> bool {
        let loiters = self.velocity_mps.norm() < self.turn_rad_s.abs() * LOITER_RADIUS_M;
        now - self.updated <= MAX_COAST || self.is_at_rest() || loiters
    }

    pub fn position(&self) -> Position {
        self.position
    }

    pub(super) fn velocity_mps(&self) -> Vector3<f64> {
        self.velocity_mps
    }

    pub fn turn_rad_s(&self) -> f64 {
        self.turn_rad_s
    }

    /// That of its position.
    pub fn place_m(&self, frame: &LocalFrame) -> Vector3<f64> {
        offset_m(frame, self.position)
    }

    /// From there, its place at each second from `now` on.
    pub fn places_m<const N: usize>(&self, start_m: Vector3<f64>, now: Time) -> [Vector3<f64>; N] {
        if self.is_at_rest() {
            return [start_m; N];
        }
        // Only the next minute of a climb is believed.
        std::array::from_fn(|second| start_m + self.move_m(now, second, N as f64))
    }

    /// From its position to where it will be some seconds from `now`, if it climbs for `climb_s`.
    pub(super) fn move_m(&self, now: Time, second: usize, climb_s: f64) -> Vector3<f64> {
        if self.is_at_rest() {
            return Vector3::zeros();
        }
        let (v, turn) = (self.velocity_mps, self.turn_rad_s);
        let t_s = (now - self.updated).as_secs_f64() + second as f64;
        let (ahead_s, aside_s) = match turn * t_s {
            -1e-3..1e-3 => (t_s, 0.0),
            angle => (angle.sin() / turn, (1.0 - angle.cos()) / turn),
        };
        let climb_m = v.z * t_s.min(climb_s);
        Vector3::new(v.x * ahead_s - v.y * aside_s, v.y * ahead_s + v.x * aside_s, climb_m)
    }

    /// How far under that course it may be by then, if it starts down now.
    pub fn sink_m(&self, second: usize) -> f64 {
        let more_mps = (self.sink_mps + self.velocity_mps.z.min(0.0)).max(0.0);
        if self.is_at_rest() { 0.0 } else { more_mps * SINK_S.min(second as f64) }
    }
}

/// Level, unless both altitudes are known.
pub(super) fn offset_m(frame: &LocalFrame, mut position: Position) -> Vector3<f64> {
    position.alt_m = frame.origin().alt_m.and(position.alt_m);
    frame.offset_m(position)
}
