//! Where a node will be: straight on, or round the turn that it is holding.

use std::time::Duration;

use nalgebra::Vector3;
use polsr_api::{Fix, Position};

use crate::{geo::LocalFrame, time::Time};

/// Headings are compared no more often than this, so that noise does not pass for a turn.
const SAMPLE_GAP: Duration = Duration::from_millis(900);
/// How long the course of a node that is going somewhere holds without news.
const MAX_COAST: Duration = Duration::from_secs(5);
/// Well above the noise in a resting receiver's velocity.
const MOVING_MPS: f64 = 1.0;
/// A node that circles this tightly is loitering, and stays where it is.
const LOITER_RADIUS_M: f64 = 120.0;

#[derive(Debug, Clone, Copy)]
pub struct Course {
    updated: Time,
    position: Position,
    /// East, north and up.
    velocity_mps: Vector3<f64>,
    /// Anticlockwise. The gentler of the last two samples, since a corner shows in only one.
    turn_rad_s: f64,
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
            course.samples = course.samples.saturating_add(1);
            course.sample = Sample { at, position, velocity_mps, turn_rad_s };
        }
        course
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

    pub(super) fn turn_rad_s(&self) -> f64 {
        self.turn_rad_s
    }

    /// Its place in `frame` at each second from `now` on.
    pub fn places_m<const N: usize>(&self, frame: &LocalFrame, now: Time) -> [Vector3<f64>; N] {
        let (start_m, age_s) = (offset_m(frame, self.position), (now - self.updated).as_secs_f64());
        if self.is_at_rest() {
            return [start_m; N];
        }
        let (v, turn) = (self.velocity_mps, self.turn_rad_s);
        std::array::from_fn(|second| {
            let t_s = age_s + second as f64;
            let (ahead_s, aside_s) = match turn * t_s {
                -1e-3..1e-3 => (t_s, 0.0),
                angle => (angle.sin() / turn, (1.0 - angle.cos()) / turn),
            };
            // Only the next minute of a climb is believed.
            let climb_m = v.z * t_s.min(N as f64);
            start_m
                + Vector3::new(
                    v.x * ahead_s - v.y * aside_s,
                    v.y * ahead_s + v.x * aside_s,
                    climb_m,
                )
        })
    }
}

/// Level, unless both altitudes are known.
pub(super) fn offset_m(frame: &LocalFrame, mut position: Position) -> Vector3<f64> {
    position.alt_m = frame.origin().alt_m.and(position.alt_m);
    frame.offset_m(position)
}
