//! Makes a track fit to fly, and says what was wrong with it.

use polsr_api::Position;
use serde::Serialize;

use super::track::{Track, ground_distance_m, median};

/// A move is a jump if it is longer than this speed and allowance explain.
const TOP_SPEED_MPS: f64 = 120.0;
const ALLOWANCE_M: f64 = 30.0;
/// A gap is longer than both of these.
const GAP_S: f64 = 3.0;
const GAP_INTERVALS: f64 = 5.0;
/// A first or last fix this far in time from the rest has a damaged time.
const STRAY_S: f64 = 24.0 * 3600.0;
/// Enough to outvote a bad time, and too few for the log's clock to drift from UTC.
const UTC_SAMPLES: usize = 25;

/// Ready to fly: not empty, with times strictly increasing and lone glitches removed.
#[derive(Debug, Clone)]
pub struct Flight {
    /// Either all have an altitude or none has.
    pub points: Vec<Point>,
    /// Unix time of the first point, on the vehicle's clock if the log shows it.
    pub start_utc_s: Option<f64>,
    pub faults: Faults,
    /// A line for each kind of fault. They do not name the file.
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    /// Since the first point.
    pub t_s: f64,
    pub position: Position,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Faults {
    pub gaps: usize,
    pub longest_gap_s: Option<f64>,
    /// Moves too fast to fly, after which the track carries on from the new place.
    pub jumps: usize,
    pub longest_jump_m: Option<f64>,
    /// Lone fixes far from their neighbours.
    pub glitches: usize,
    pub time_reversals: usize,
}

impl Track {
    pub fn into_flight(self) -> Flight {
        self.flight()
    }

    pub fn flight(&self) -> Flight {
        let point = |index: usize| {
            let fix = self.fixes()[index];
            let t_s = self.onboard_utc_s.as_ref().map_or(fix.t_s, |times_s| times_s[index]);
            Point { t_s, position: fix.position }
        };
        let times_s: Vec<f64> = (0..self.fixes().len()).map(|index| point(index).t_s).collect();
        let in_order = longest_increasing(&times_s);
        let kept = without_glitches(&in_order, point);

        let start_s = point(kept[0]).t_s;
        let utc_offsets_s = kept.iter().filter_map(|&index| match self.onboard_utc_s {
            Some(_) => Some(0.0),
            None => Some(self.fixes()[index].utc_s? - times_s[index]),
        });
        let start_utc_s = median(utc_offsets_s.take(UTC_SAMPLES)).map(|by_s| start_s + by_s);
        let from_start = |&index: &usize| Point { t_s: times_s[index] - start_s, ..point(index) };
        let mut points: Vec<Point> = kept.iter().map(from_start).collect();
        // The subtraction can round two close times into one.
        points.dedup_by_key(|point| point.t_s);
        fill_altitudes(&mut points);

        let mut flight =
            Flight { points, start_utc_s, faults: Faults::default(), warnings: Vec::new() };
        flight.note_disorder(&times_s, times_s.len() - in_order.len());
        flight.note_glitches(in_order.len() - kept.len());
        flight.note_gaps();
        flight.note_jumps();
        flight
    }
}

impl Flight {
    fn note_disorder(&mut self, times_s: &[f64], dropped: usize) {
        let reversals = times_s.array_windows().filter(|[before, after]| after < before).count();
        self.faults.time_reversals = reversals;
        if reversals > 0 {
            let (reversals, dropped) = (count(reversals, "place"), count(dropped, "point"));
            self.warnings.push(format!("time runs backwards in {reversals}; left out {dropped}"));
        } else if dropped > 0 && self.usual_interval_s() > GAP_S {
            // A repeated fix is routine. This is a clock that lost its seconds in a spreadsheet.
            let dropped = count(dropped, "point");
            self.warnings.push(format!("times repeat; left out {dropped}"));
        }
    }

    fn note_glitches(&mut self, glitches: usize) {
        self.faults.glitches = glitches;
        if glitches > 0 {
            let glitches = count(glitches, "lone point");
            self.warnings.push(format!("left out {glitches} far from the rest of the track"));
        }
    }

    fn note_gaps(&mut self) {
        let limit_s = GAP_S.max(GAP_INTERVALS * self.usual_interval_s());
        let gap_s = |from: Point, to: Point| Some(to.t_s - from.t_s).filter(|&s| s > limit_s);
        if let Some((gaps, longest_s, at_s)) = self.tally(gap_s) {
            (self.faults.gaps, self.faults.longest_gap_s) = (gaps, Some(longest_s));
            self.warnings.push(format!(
                "{} with no fix, the longest {longest_s:.1} s from {at_s:.1} s into the track",
                count(gaps, "gap")
            ));
        }
    }

    fn note_jumps(&mut self) {
        if let Some((jumps, longest_m, at_s)) = self.tally(jump_m) {
            (self.faults.jumps, self.faults.longest_jump_m) = (jumps, Some(longest_m));
            self.warnings.push(format!(
                "{} in position, the longest {longest_m:.0} m at {at_s:.1} s into the track",
                count(jumps, "jump")
            ));
        }
    }

    fn usual_interval_s(&self) -> f64 {
        median(self.points.array_windows().map(|[from, to]| to.t_s - from.t_s)).unwrap_or(f64::MAX)
    }

    /// How many legs have a fault, the size of the largest, and when that one begins.
    fn tally(&self, fault: impl Fn(Point, Point) -> Option<f64>) -> Option<(usize, f64, f64)> {
        let legs = self.points.array_windows();
        legs.filter_map(|&[from, to]| Some((1, fault(from, to)?, from.t_s))).reduce(|a, b| {
            let (_, size, at_s) = if b.1 > a.1 { b } else { a };
            (a.0 + 1, size, at_s)
        })
    }
}

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

fn jump_m(from: Point, to: Point) -> Option<f64> {
    let climb_m = from.position.alt_m.zip(to.position.alt_m).map_or(0.0, |(from, to)| to - from);
    let distance_m = ground_distance_m(from.position, to.position).hypot(climb_m);
    (distance_m > ALLOWANCE_M + TOP_SPEED_MPS * (to.t_s - from.t_s)).then_some(distance_m)
}

/// The indices of the longest strictly increasing subsequence. Merely dropping what steps back
/// would let one time far in the future discard the rest of the flight.
fn longest_increasing(times_s: &[f64]) -> Vec<usize> {
    // `ends[n]` is the earliest time that ends a subsequence of n + 1.
    let mut ends: Vec<usize> = Vec::new();
    let mut previous = vec![0; times_s.len()];
    for (index, &t_s) in times_s.iter().enumerate() {
        let length = match ends.last() {
            Some(&last) if times_s[last] < t_s => ends.len(),
            _ => ends.partition_point(|&end| times_s[end] < t_s),
        };
        previous[index] = length.checked_sub(1).map_or(0, |before| ends[before]);
        match ends.get_mut(length) {
            Some(end) if t_s < times_s[*end] => *end = index,
            Some(_) => {}
            None => ends.push(index),
        }
    }
    for place in (1..ends.len()).rev() {
        ends[place - 1] = previous[ends[place]];
    }
    ends
}

/// A glitch cannot be reached from its neighbours, while they agree with each other.
fn without_glitches(indices: &[usize], point: impl Fn(usize) -> Point) -> Vec<usize> {
    let apart = |from: usize, to: usize| {
        let (from, to) = (point(from), point(to));
        to.t_s - from.t_s > STRAY_S || jump_m(from, to).is_some()
    };
    let mut kept = Vec::with_capacity(indices.len());
    for (place, &this) in indices.iter().enumerate() {
        let is_glitch = match (kept.as_slice(), &indices[place + 1..]) {
            (&[.., before], &[after, ..]) => {
                apart(before, this) && apart(this, after) && !apart(before, after)
            }
            ([], &[next, second, ..]) => apart(this, next) && !apart(next, second),
            (&[.., second, before], []) => apart(before, this) && !apart(second, before),
            _ => false,
        };
        if !is_glitch {
            kept.push(this);
        }
    }
    kept
}

/// Holds the last altitude through 2-D fixes, which would otherwise fly at sea level.
fn fill_altitudes(points: &mut [Point]) {
    let mut held_m = points.iter().find_map(|point| point.position.alt_m);
    for point in points {
        held_m = point.position.alt_m.or(held_m);
        point.position.alt_m = held_m;
    }
}
