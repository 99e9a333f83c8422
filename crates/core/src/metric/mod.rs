//! What a link costs: ETX, times the paper's weight for relative speed or ours for look-ahead.
//!
//! Equation numbers are those of Rosati et al., "Speed-Aware Routing for UAV Ad-Hoc Networks".

mod collisions;
mod cost;
mod levels;
mod lookahead;
mod path_loss;
mod range;
mod ratio;
mod signal;
mod speed;
mod track;

use serde::{Deserialize, Serialize};

pub use collisions::{Collisions, LoneMisses};
pub use cost::{Cost, LinkPrice};
pub use levels::{Levels, standard_dbm, standard_m};
pub use lookahead::{Lookahead, Outlook};
pub use path_loss::{PathLoss, USUAL_SLOPE_DB};
pub use range::{RangeLearner, Reach};
pub use ratio::{LONG_RUN_ALPHA, MIN_RATIO, ReceptionRatio, etx};
pub use signal::SignalTrack;
pub use speed::RelativeSpeed;
pub use track::Track;

use crate::time::Time;

/// The least of any metric's [`Metric::significant_change`].
pub const SIGNIFICANT_CHANGE: f64 = 0.25;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MetricKind {
    Etx,
    #[default]
    Speed,
    Lookahead,
}

impl MetricKind {
    pub const ALL: [Self; 3] = [Self::Etx, Self::Speed, Self::Lookahead];

    /// In any letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(name))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Etx => "etx",
            Self::Speed => "speed",
            Self::Lookahead => "lookahead",
        }
    }

    /// The paper's α. The weight gives early warning, so `speed` can afford a steadier average.
    pub fn default_alpha(self) -> f64 {
        match self {
            Self::Etx | Self::Lookahead => 0.2,
            Self::Speed => 0.05,
        }
    }
}

/// A metric and its parameters.
#[derive(Debug, Clone, Copy)]
pub struct Metric {
    pub kind: MetricKind,
    pub alpha: f64,
    pub beta: f64,
    pub gamma: f64,
    pub max_speed_mps: f64,
    pub lookahead: Lookahead,
}

impl Metric {
    /// What multiplies ETX on a link whose ends part at `speed_mps`.
    pub fn weight(&self, now: Time, speed_mps: f64, outlook: &Outlook) -> f64 {
        match self.kind {
            MetricKind::Etx => 1.0,
            MetricKind::Speed => self.speed_weight(speed_mps),
            MetricKind::Lookahead => self.lookahead.weight(now, outlook, self.alpha),
        }
    }

    /// A change in cost, as |ln ratio|, that is advertised at once if paths depend on it.
    pub fn significant_change(&self) -> f64 {
        match self.kind {
            MetricKind::Etx | MetricKind::Speed => SIGNIFICANT_CHANGE,
            // Its costs are so steep that near the edge this is still only 4 % in distance.
            MetricKind::Lookahead => 2.0 * SIGNIFICANT_CHANGE,
        }
    }

    /// Equation 5.
    fn speed_weight(&self, speed_mps: f64) -> f64 {
        (self.beta * speed_mps).clamp(-cost::MAX_LN, cost::MAX_LN).exp()
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    pub const PAPER: Metric = Metric {
        kind: MetricKind::Speed,
        alpha: 0.05,
        beta: 0.2,
        gamma: 0.04,
        max_speed_mps: 100.0,
        lookahead: Lookahead::DEFAULT,
    };

    #[track_caller]
    pub fn assert_close(actual: f64, expected: f64) {
        assert!((actual - expected).abs() < 1e-6, "{actual} is not {expected}");
    }

    #[test]
    fn the_weight_penalises_parting_and_rewards_closing() {
        assert_close(PAPER.speed_weight(10.0), 7.389_056); // e²
        assert_close(PAPER.speed_weight(-5.0), 0.367_879); // 1/e
        assert_close(PAPER.speed_weight(0.0), 1.0);
    }

    #[test]
    fn the_weight_stays_finite_and_positive() {
        let steep = Metric { beta: 5.0, ..PAPER };
        assert!(steep.speed_weight(1000.0).is_finite());
        assert!(steep.speed_weight(-1000.0) > 0.0);
    }
}
