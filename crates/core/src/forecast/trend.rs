//! Where a link's signal is heading, when there are no positions to say.

use super::model::usual_length_m;
use crate::time::Time;

/// How far back the level and its rate of change are averaged. Shadowing passes in less.
const SPAN_S: f64 = 6.0;

/// A line through the recent levels, each taken as the distance at which a usual radio would show
/// it. That grows evenly on a straight flight, as decibels do not.
#[derive(Debug, Clone, Copy)]
pub struct Trend {
    updated: Time,
    /// An exponential average, and an average of that, which lags twice as far behind.
    once_m: f64,
    twice_m: f64,
}

impl Trend {
    pub fn follow(previous: Option<Self>, now: Time, dbm: f64) -> Self {
        let length_m = usual_length_m(dbm);
        let mut trend =
            previous.unwrap_or(Self { updated: now, once_m: length_m, twice_m: length_m });
        let gain = 1.0 - (-(now - trend.updated).as_secs_f64() / SPAN_S).exp();
        trend.once_m += gain * (length_m - trend.once_m);
        trend.twice_m += gain * (trend.once_m - trend.twice_m);
        trend.updated = now;
        trend
    }

    /// The factor by which the link will have stretched.
    pub fn stretch(&self, ahead_s: f64) -> f64 {
        let lag_m = self.once_m - self.twice_m;
        let length_m = |ahead_s: f64| (self.once_m + lag_m * (1.0 + ahead_s / SPAN_S)).max(1.0);
        length_m(ahead_s) / length_m(0.0)
    }
}
