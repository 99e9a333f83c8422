//! A flight's path as it is drawn: lines, curves and circles, in metres from home and in seconds.

use std::f64::consts::TAU;

use nalgebra::{Rotation2, Vector2, Vector3};

/// East, north and up.
pub type Point = Vector3<f64>;

/// Whatever a plan asks for, a path stops growing at either of these.
pub const LONGEST_S: f64 = 86_400.0;
const MOST_POINTS: usize = 400_000;
/// Points come as often as a receiver's fixes, and no closer than a clock can tell apart.
const STEP_S: f64 = 1.0;
const SHORTEST_S: f64 = 1e-3;
const CIRCLE_STEP_RAD: f64 = TAU / 72.0;
const CURVE_STEPS: u32 = 16;

#[derive(Debug, Clone, Copy)]
pub struct Pace {
    /// Along the path.
    pub speed_mps: f64,
    pub climb_mps: f64,
    pub sink_mps: f64,
}

impl Pace {
    pub fn vertical_s(&self, rise_m: f64) -> f64 {
        (rise_m / self.climb_mps).max(-rise_m / self.sink_mps)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Orbit {
    pub centre: Vector2<f64>,
    pub radius_m: f64,
    /// Positive is anticlockwise.
    pub rate_rad_s: f64,
}

impl Orbit {
    pub fn period_s(&self) -> f64 {
        TAU / self.rate_rad_s.abs()
    }
}

pub struct Path {
    /// Never empty, and with times strictly increasing from 0.
    points: Vec<(f64, Point)>,
    /// Of the last move over the ground.
    heading: Option<Vector2<f64>>,
}

impl Path {
    pub fn from_home() -> Self {
        Self { points: vec![(0.0, Point::zeros())], heading: None }
    }

    pub fn points(&self) -> &[(f64, Point)] {
        &self.points
    }

    pub fn now_s(&self) -> f64 {
        self.points[self.points.len() - 1].0
    }

    pub fn here(&self) -> Point {
        self.points[self.points.len() - 1].1
    }

    pub fn heading(&self) -> Option<Vector2<f64>> {
        self.heading
    }

    pub fn is_full(&self) -> bool {
        self.now_s() >= LONGEST_S || self.points.len() >= MOST_POINTS
    }

    pub fn wait(&mut self, seconds: f64) {
        self.glide(self.here(), seconds);
    }

    pub fn line(&mut self, to: Point, pace: Pace) {
        let step = to - self.here();
        self.glide(to, (step.norm() / pace.speed_mps).max(pace.vertical_s(step.z)));
    }

    /// A Hermite curve, from the present heading to `onward`. Without a heading, an end is a stop.
    pub fn curve(&mut self, to: Point, onward: Option<Vector2<f64>>, pace: Pace) {
        let (from, chord) = (self.here(), to - self.here());
        let tangent = |heading: Option<Vector2<f64>>| {
            (heading.unwrap_or_default() * chord.xy().norm()).push(0.0)
        };
        let (leaving, arriving) = (tangent(self.heading), tangent(onward));
        for step in 1..=CURVE_STEPS {
            let s = f64::from(step) / f64::from(CURVE_STEPS);
            let bend = (leaving * (1.0 - s) - arriving * s) * s * (1.0 - s);
            self.line(from + chord * s * s * (3.0 - 2.0 * s) + bend, pace);
        }
    }

    /// Flies to the nearest point of the circle, or straight on from its centre.
    pub fn join(&mut self, orbit: Orbit, up_m: f64, pace: Pace) {
        let outward = (self.here().xy() - orbit.centre).try_normalize(0.1);
        let outward = outward.or(self.heading).unwrap_or_else(Vector2::y);
        self.line((orbit.centre + outward * orbit.radius_m).push(up_m), pace);
    }

    /// Goes round a circle that it has joined, and ends at the height `up_m`.
    pub fn circle(&mut self, orbit: Orbit, seconds: f64, up_m: f64) {
        let (from, seconds) = (self.here(), seconds.min(LONGEST_S));
        let steps = (seconds * orbit.rate_rad_s.abs() / CIRCLE_STEP_RAD).ceil();
        for step in 1..=steps as usize {
            if self.is_full() {
                return;
            }
            let share = step as f64 / steps;
            let turn = Rotation2::new(orbit.rate_rad_s * seconds * share);
            let place = orbit.centre + turn * (from.xy() - orbit.centre);
            self.glide(place.push(from.z + (up_m - from.z) * share), seconds / steps);
        }
    }

    /// Goes on round until a tangent leads to `target`. None leads inside the circle.
    pub fn turn_towards(&mut self, orbit: Orbit, target: Vector2<f64>) {
        let (outward, away) = (self.here().xy() - orbit.centre, target - orbit.centre);
        if away.norm() > orbit.radius_m {
            let to_target_rad = outward.perp(&away).atan2(outward.dot(&away));
            let early_rad = (orbit.radius_m / away.norm()).acos();
            let turn_rad = (to_target_rad * orbit.rate_rad_s.signum() - early_rad).rem_euclid(TAU);
            self.circle(orbit, turn_rad / orbit.rate_rad_s.abs(), self.here().z);
        }
    }

    fn glide(&mut self, to: Point, seconds: f64) {
        let (start_s, from) = (self.now_s(), self.here());
        if seconds < SHORTEST_S && (to - from).norm() < 1e-3 {
            return;
        }
        self.heading = (to - from).xy().try_normalize(1e-3).or(self.heading);
        let seconds = seconds.clamp(SHORTEST_S, 1e9);
        let steps = (seconds / STEP_S).ceil();
        for step in 1..=steps as usize {
            if self.is_full() {
                return;
            }
            let share = step as f64 / steps;
            self.points.push((start_s + seconds * share, from.lerp(&to, share)));
        }
    }
}
