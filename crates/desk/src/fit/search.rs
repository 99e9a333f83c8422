//! Finds the most likely model, and how far each parameter can move before the data object.

use std::{array, panic::resume_unwind, thread};

use super::{
    estimate::{Estimate, hundredths},
    likelihood::{Likelihood, Model},
    links::{Hello, LONGEST_M},
    simplex::minimise,
};

/// Half of χ² at 95 %, for one degree of freedom.
const SIGNIFICANT_LN: f64 = 1.92;
/// A range is determined if its interval's ends are within this ratio.
const WIDEST_RANGE_RATIO: f64 = 1.5;
/// Decibels are determined if their interval is no wider than this, or than their value.
const WIDEST_DB: f64 = 1.0;

/// A model as it is searched: ln range, softness, shadowing, and the root of the stray loss.
type Point = [f64; 4];
const RANGE: usize = 0;
const STRAY_LOSS: usize = 3;
const FIRST_STEPS: Point = [0.05, 0.5, 0.7, 0.05];

fn model(point: Point, slope_db: f64) -> Model {
    let [ln_range, softness_db, shadowing_db, root_loss] = point;
    Model {
        slope_db,
        hello_range_m: ln_range.exp(),
        softness_db,
        shadowing_db,
        stray_loss: root_loss.powi(2),
    }
}

struct Search<'a> {
    likelihood: &'a Likelihood,
    links: &'a [&'a [Hello]],
    slope_db: f64,
    lowest: Point,
    highest: Point,
}

/// The model, and estimates of its range, softness and shadowing. The intervals allow for each
/// piece of evidence being there `repeats` times.
pub fn search(
    likelihood: &Likelihood,
    links: &[&[Hello]],
    repeats: f64,
    slope_db: f64,
) -> (Model, [Estimate; 3]) {
    let far_m = super::curve::far_m(links.iter().copied().flatten());
    let search = &Search {
        likelihood,
        links,
        slope_db,
        lowest: [0.0, 0.05, 0.0, 0.0],
        highest: [(10.0 * far_m).min(LONGEST_M).ln(), 10.0, 20.0, 0.6],
    };
    let best = search.best();
    let bounds = thread::scope(|scope| {
        let bound = |axis, side| {
            scope.spawn(move || search.bound(best, axis, side, SIGNIFICANT_LN * repeats))
        };
        let searches: [_; 3] = array::from_fn(|axis| [bound(axis, -1.0), bound(axis, 1.0)]);
        searches.map(|ends| ends.map(|end| end.join().unwrap_or_else(|panic| resume_unwind(panic))))
    });
    let estimate = |axis: usize| {
        let (value, [low, high]) = (best.0[axis], bounds[axis]);
        let (widest, shown): (_, fn(f64) -> f64) = match axis {
            RANGE => (WIDEST_RANGE_RATIO.ln(), |ln_range| ln_range.exp().round()),
            _ => (WIDEST_DB.max(value), hundredths),
        };
        let low = low.or((axis != RANGE).then_some(0.0));
        let is_narrow = low.zip(high).is_some_and(|(low, high)| high - low <= widest);
        Estimate {
            value: is_narrow.then(|| shown(value)),
            low: low.map(shown),
            high: high.map(shown),
        }
    };
    (model(best.0, slope_db), array::from_fn(estimate))
}

impl Search<'_> {
    fn within_limits(&self, point: Point) -> Point {
        array::from_fn(|i| point[i].clamp(self.lowest[i], self.highest[i]))
    }

    /// Rises beyond the limits, which leads the search back inside.
    fn cost(&self, point: Point) -> f64 {
        let inside = self.within_limits(point);
        let trespass: f64 =
            point.iter().zip(inside).map(|(out, inside)| (out - inside).abs()).sum();
        trespass - self.likelihood.ln(&model(inside, self.slope_db), self.links)
    }

    fn descend(&self, start: Point, steps: Point) -> (Point, f64) {
        let (point, cost) = minimise(|point| self.cost(point), start, steps);
        (self.within_limits(point), cost)
    }

    fn best(&self) -> (Point, f64) {
        // Far from the true range the likelihood is level, so scan for a place to start.
        let scan =
            (0..45).map(|step| [self.highest[RANGE] - 0.15 * f64::from(step), 1.0, 2.0, 0.1]);
        let priced = scan.map(|point| (point, self.cost(point)));
        let start = priced.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(self.highest, |best| best.0);
        // A simplex can collapse short of the minimum, and a fresh one then gets further.
        self.descend(self.descend(start, FIRST_STEPS).0, FIRST_STEPS)
    }

    /// Where on one `side` the profile likelihood has fallen by `drop_ln`, if it ever does.
    fn bound(
        &self,
        (best, least): (Point, f64),
        axis: usize,
        side: f64,
        drop_ln: f64,
    ) -> Option<f64> {
        let limit = if side < 0.0 { self.lowest[axis] } else { self.highest[axis] };
        let room = (limit - best[axis]).abs();
        let mut steps = FIRST_STEPS.map(|step| step / 2.0);
        let (mut reach, mut point) = (steps[axis].min(room), best);
        (steps[axis], steps[STRAY_LOSS]) = (0.0, 0.0);

        let (mut inside, mut outside) = (0.0, f64::INFINITY);
        for _ in 0..12 {
            point[axis] = best[axis] + side * reach;
            let (found, cost) = self.descend(point, steps);
            // The fall is about quadratic, so its root is about in proportion to the reach.
            let ratio = ((cost - least).max(0.0) / drop_ln).sqrt();
            if ratio < 1.0 && reach >= room {
                return None;
            } else if (ratio - 1.0).abs() < 0.07 {
                break;
            } else if ratio < 1.0 {
                (inside, point) = (reach, found);
            } else {
                outside = reach;
            }
            let guess = (reach / ratio.max(0.25)).min(room);
            reach =
                if inside < guess && guess < outside { guess } else { inside.midpoint(outside) };
        }
        Some(best[axis] + side * reach)
    }
}
