//! Learns how an interface's signal falls with distance, and whether its levels can be believed.

use std::ops::RangeInclusive;

/// What a model aircraft showed. It counts for as much as this many seconds spent a decade away
/// from a link's mean distance.
pub const USUAL_SLOPE_DB: f64 = 22.0;
const USUAL_SLOPE_WEIGHT: f64 = 0.5;
/// Older evidence makes way beyond this weight.
const MOST_SLOPE_WEIGHT: f64 = 30.0;
const PLAUSIBLE_SLOPES_DB: RangeInclusive<f64> = 14.0..=45.0;
/// In seconds, summed over the links.
const MEAN_SPAN_S: f64 = 600.0;
const SURPRISE_SPAN_S: f64 = 30.0;
/// A driver that has never reported levels this far apart may be reporting a constant.
const LEAST_SPREAD_DB: f64 = 6.0;
const NOISE_DB: f64 = 1.5;
const MOST_MARGIN_DB: f64 = 4.0;
/// From no trust to full trust.
const TRUSTED_SLOPES_DB: (f64, f64) = (5.0, 10.0);
const TRUSTED_SURPRISES_DB: (f64, f64) = (6.5, 4.5);

#[derive(Debug, Clone, Default)]
pub struct PathLoss {
    /// Sums over each link's changes from its own means, so unequal radios do not tilt the slope.
    decades_squared: f64,
    decades_by_db: f64,
    decades: Mean,
    dbm: Mean,
    /// How far a reading is from what the last one led us to expect.
    surprise_db: Mean,
    /// How far a level is from its link's usual one.
    deviation_db: Mean,
    levels_dbm: Option<(f64, f64)>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Mean {
    value: f64,
    span_s: f64,
}

impl Mean {
    fn add(&mut self, weight_s: f64, value: f64, longest_span_s: f64) {
        self.span_s = (self.span_s + weight_s).min(longest_span_s);
        self.value += weight_s / self.span_s.max(f64::MIN_POSITIVE) * (value - self.value);
    }
}

impl PathLoss {
    pub(super) fn note_level(&mut self, weight_s: f64, dbm: f64, surprise_db: f64) {
        // One step, however large, is a link that was blocked.
        self.surprise_db.span_s = self.surprise_db.span_s.max(SURPRISE_SPAN_S / 6.0);
        self.surprise_db.add(weight_s, surprise_db.abs().min(15.0), SURPRISE_SPAN_S);
        let (lowest, highest) = self.levels_dbm.unwrap_or((dbm, dbm));
        self.levels_dbm = Some((lowest.min(dbm), highest.max(dbm)));
    }

    pub(super) fn note_point(&mut self, weight_s: f64, distance_m: f64, dbm: f64) {
        self.decades.add(weight_s, distance_m.log10(), MEAN_SPAN_S);
        self.dbm.add(weight_s, dbm, MEAN_SPAN_S);
    }

    pub(super) fn note_change(&mut self, weight_s: f64, decades: f64, change_db: f64) {
        self.decades_squared += weight_s * decades * decades;
        self.decades_by_db += weight_s * decades * change_db;
        let excess = (self.decades_squared / MOST_SLOPE_WEIGHT).max(1.0);
        self.decades_squared /= excess;
        self.decades_by_db /= excess;
    }

    pub(super) fn note_deviation(&mut self, weight_s: f64, deviation_db: f64) {
        self.deviation_db.add(weight_s, deviation_db.abs(), MEAN_SPAN_S);
    }

    /// What to keep in hand for the next fade: nothing where levels stray no more than their noise.
    pub fn fade_margin_db(&self) -> f64 {
        (1.5 * (self.deviation_db.value - NOISE_DB)).clamp(0.0, MOST_MARGIN_DB)
    }

    fn measured_slope_db(&self) -> f64 {
        (USUAL_SLOPE_DB * USUAL_SLOPE_WEIGHT - self.decades_by_db)
            / (USUAL_SLOPE_WEIGHT + self.decades_squared)
    }

    /// What the signal loses over ten times the distance.
    pub fn slope_db(&self) -> f64 {
        self.measured_slope_db().clamp(*PLAUSIBLE_SLOPES_DB.start(), *PLAUSIBLE_SLOPES_DB.end())
    }

    /// `None` until some link has had both a level and a distance.
    pub fn level_at_dbm(&self, distance_m: f64) -> Option<f64> {
        let decades = distance_m.log10() - self.decades.value;
        (self.dbm.span_s > 0.0).then(|| self.dbm.value - self.slope_db() * decades)
    }

    /// From 0, for levels that are constant, jump about or ignore distance, to 1.
    pub fn trust(&self) -> f64 {
        let ramp =
            |value: f64, (none, full): (f64, f64)| ((value - none) / (full - none)).clamp(0.0, 1.0);
        let varies = self.levels_dbm.is_some_and(|(low, high)| high - low >= LEAST_SPREAD_DB);
        // Without any distance to fall back on, a constant does no harm.
        f64::from(varies || self.dbm.span_s == 0.0)
            * ramp(self.measured_slope_db(), TRUSTED_SLOPES_DB)
            * ramp(self.surprise_db.value, TRUSTED_SURPRISES_DB)
    }
}

#[cfg(test)]
mod tests {
    use crate::metric::signal::tests::{follow, outward};

    #[test]
    fn the_curve_is_learned_from_one_flight_outward() {
        let (_, path_loss) = follow(60, outward(30.0));
        assert!((path_loss.slope_db() - 30.0).abs() < 1.5, "{path_loss:?}");
        assert!((path_loss.level_at_dbm(1000.0).unwrap() + 110.0).abs() < 1.0);
        assert_eq!(path_loss.trust(), 1.0);
    }

    #[test]
    fn levels_that_are_constant_or_backwards_or_noise_are_not_trusted() {
        assert_eq!(follow(60, |_| (100.0, -60.0)).1.trust(), 0.0);
        assert_eq!(follow(60, outward(-22.0)).1.trust(), 0.0);
        assert_eq!(follow(60, |t_s| (100.0, -90.0 + t_s * 7919.0 % 47.0)).1.trust(), 0.0);
    }
}
