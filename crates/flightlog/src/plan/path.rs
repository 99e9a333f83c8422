//! A flight's path as it is drawn: lines, curves and circles, in metres from home and in seconds.

use std::f64::consts::TAU;

use nalgebra::{Rotation2, Vector2};

pub use super::site::Point;
use super::site::Site;

/// Whatever a plan asks for, a path stops growing at either of these.
pub const LONGEST_S: f64 = 86_400.0;
const MOST_POINTS: usize = 400_000;
/// Points come as often as a receiver's fixes, and no closer than a clock can tell apart.
const STEP_S: f64 = 1.0;
const SHORTEST_S: f64 = 1e-3;
const CIRCLE_STEP_RAD: f64 = TAU / 72.0;
const CURVE_STEPS: u32 = 16;
/// Half the cell of the finest common elevation tiles.
const GROUND_STEP_M: f64 = 15.0;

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

pub struct Path<'a> {
    /// Never empty, and with times strictly increasing from 0.
    points: Vec<(f64, Point)>,
    /// Of the last move over the ground.
    heading: Option<Vector2<f64>>,
    /// While it is set, the path keeps its height above this site's ground.
    pub follows: Option<&'a Site<'a>>,
    /// Some of the ground that it was to follow is unknown.
    pub has_lost_ground: bool,
}

impl Path<'_> {
    pub fn from_home() -> Self {
        Self {
            points: vec![(0.0, Point::zeros())],
            heading: None,
            follows: None,
            has_lost_ground: false,
        }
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
        let from = self.here();
        if self.follows.is_some() {
            let steps = ((to - from).xy().norm() / GROUND_STEP_M).ceil();
            let slope = self.slope(from, to);
            for step in 1..steps as usize {
                if self.is_full() {
                    return;
                }
                let share = step as f64 / steps;
                let point = self.drape(from.lerp(&to, share), slope, share);
                self.straight(point, pace);
            }
        }
        self.straight(to, pace);
    }

    /// The ground's height under two points, if it is followed.
    fn slope(&mut self, from: Point, to: Point) -> Option<[f64; 2]> {
        Some([self.relief_m(from.xy())?, self.relief_m(to.xy())?])
    }

    /// Raises a point by as much as the ground there stands above an even slope.
    fn drape(&mut self, point: Point, slope: Option<[f64; 2]>, share: f64) -> Point {
        let even_m = slope.map(|[from_m, to_m]| from_m + (to_m - from_m) * share);
        let bump_m = even_m.and_then(|even_m| Some(self.relief_m(point.xy())? - even_m));
        point + Point::z() * bump_m.unwrap_or(0.0)
    }

    fn relief_m(&mut self, place: Vector2<f64>) -> Option<f64> {
        let relief_m = self.follows?.relief_m(place);
        self.has_lost_ground |= relief_m.is_none();
        relief_m
    }

    fn straight(&mut self, to: Point, pace: Pace) {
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
        let slope = self.slope(from, to);
        for step in 1..=CURVE_STEPS {
            let s = f64::from(step) / f64::from(CURVE_STEPS);
            let bend = (leaving * (1.0 - s) - arriving * s) * s * (1.0 - s);
            let share = s * s * (3.0 - 2.0 * s);
            let point = self.drape(from + chord * share + bend, slope, share);
            self.line(point, pace);
        }
    }

    /// Flies to the nearest point of the circle, or straight on from its centre.
    pub fn join(&mut self, orbit: Orbit, up_m: f64, pace: Pace) {
        let outward = (self.here().xy() - orbit.centre).try_normalize(0.1);
        let outward = outward.or(self.heading).unwrap_or_else(Vector2::y);
        let centre = orbit.centre.push(up_m);
        let level = self.slope(centre, centre);
        let edge = self.drape(centre + (outward * orbit.radius_m).push(0.0), level, 0.0);
        self.line(edge, pace);
    }

    /// Goes round a circle that it has joined, and climbs by `rise_m` on the way.
    pub fn circle(&mut self, orbit: Orbit, seconds: f64, rise_m: f64) {
        let (from, seconds) = (self.here(), seconds.min(LONGEST_S));
        let level = self.slope(from, from);
        let steps = (seconds * orbit.rate_rad_s.abs() / CIRCLE_STEP_RAD).ceil();
        for step in 1..=steps as usize {
            if self.is_full() {
                return;
            }
            let share = step as f64 / steps;
            let turn = Rotation2::new(orbit.rate_rad_s * seconds * share);
            let place = orbit.centre + turn * (from.xy() - orbit.centre);
            let point = self.drape(place.push(from.z + rise_m * share), level, share);
            self.glide(point, seconds / steps);
        }
    }

    /// Goes on round until a tangent leads to `target`. None leads inside the circle.
    pub fn turn_towards(&mut self, orbit: Orbit, target: Vector2<f64>) {
        let (outward, away) = (self.here().xy() - orbit.centre, target - orbit.centre);
        if away.norm() > orbit.radius_m {
            let to_target_rad = outward.perp(&away).atan2(outward.dot(&away));
            let early_rad = (orbit.radius_m / away.norm()).acos();
            let turn_rad = (to_target_rad * orbit.rate_rad_s.signum() - early_rad).rem_euclid(TAU);
            self.circle(orbit, turn_rad / orbit.rate_rad_s.abs(), 0.0);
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
