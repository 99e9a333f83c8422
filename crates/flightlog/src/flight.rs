//! Makes a track fit to fly, and says what was wrong with it.

use serde::Serialize;

use super::{
    assume::remedy,
    jump::{Point, jump_m},
    sift::{Disorder, put_in_order, remove_glitches},
    track::{Fix, Track, median, rough_median},
};

/// A gap is longer than both of these.
pub const GAP_S: f64 = 3.0;
const GAP_INTERVALS: f64 = 5.0;
/// Enough to outvote a bad time, and too few for the log's clock to drift from UTC.
const UTC_SAMPLES: usize = 25;

/// Ready to fly: not empty, with times strictly increasing and lone glitches removed.
#[derive(Debug, Clone)]
pub struct Flight {
    /// Either all have an altitude or none has.
    pub points: Vec<Point>,
    /// The first point's time on the log's own clock, which the vehicles of one file share.
    pub start_s: f64,
    /// Unix time of the first point, on the vehicle's clock if the log shows it.
    pub start_utc_s: Option<f64>,
    pub faults: Faults,
    /// A line for each kind of fault. They do not name the file.
    pub warnings: Vec<String>,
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
    pub fn flight(&self) -> Flight {
        self.clone().into_flight()
    }

    /// Works in the fixes' own memory.
    pub fn into_flight(self) -> Flight {
        let mut fixes = self.fixes;
        for (fix, utc_s) in fixes.iter_mut().zip(self.onboard_utc_s.into_iter().flatten()) {
            (fix.t_s, fix.utc_s) = (utc_s, Some(utc_s));
        }
        let disorder = put_in_order(&mut fixes);
        let glitches = remove_glitches(&mut fixes);

        let start_s = fixes[0].t_s;
        let utc_offsets_s = fixes.iter().filter_map(|fix| Some(fix.utc_s? - fix.t_s));
        let start_utc_s = median(utc_offsets_s.take(UTC_SAMPLES)).map(|by_s| start_s + by_s);
        let from_start = |fix: Fix| Point { t_s: fix.t_s - start_s, position: fix.position };
        let mut points: Vec<Point> = fixes.into_iter().map(from_start).collect();
        // The subtraction can round two close times into one.
        points.dedup_by_key(|point| point.t_s);
        points.shrink_to_fit();
        fill_altitudes(&mut points);

        let mut flight = Flight {
            points,
            start_s,
            start_utc_s,
            faults: Faults::default(),
            warnings: Vec::new(),
        };
        flight.note_disorder(disorder);
        flight.note_glitches(glitches);
        flight.note_gaps();
        flight.note_jumps();
        flight
    }
}

impl Flight {
    fn note_disorder(&mut self, Disorder { reversals, dropped, moved, far }: Disorder) {
        self.faults.time_reversals = reversals;
        let is_bulk = |some: usize| some >= 3 && some * 10 >= self.points.len() + dropped;
        let points = count(dropped, "point");
        if reversals > 0 {
            let reversals = count(reversals, "place");
            self.warnings.push(format!("time runs backwards in {reversals}; left out {points}"));
        } else if is_bulk(far) {
            self.warnings.push(format!(
                "times repeat at places far apart; left out {points}; if a table's column tells vehicles apart, {}",
                remedy("column vehicle=HEADING")
            ));
        } else if is_bulk(moved) || (dropped > 0 && self.usual_interval_s() > GAP_S) {
            // A repeated fix is routine. This is a clock that is too coarse, as after a spreadsheet.
            self.warnings.push(format!("times repeat; left out {points}"));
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
        rough_median(self.points.array_windows().map(|[from, to]| to.t_s - from.t_s))
            .unwrap_or(f64::MAX)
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

/// Holds the last altitude through 2-D fixes, which would otherwise fly at sea level.
fn fill_altitudes(points: &mut [Point]) {
    let mut held_m = points.iter().find_map(|point| point.position.alt_m);
    for point in points {
        held_m = point.position.alt_m.or(held_m);
        point.position.alt_m = held_m;
    }
}
