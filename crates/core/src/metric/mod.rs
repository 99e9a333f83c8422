//! What a link costs: ETX, that times the paper's weight for relative speed, or the airtime that
//! the [forecast](crate::forecast) expects. A sound link costs about 1 by each.
//!
//! Equation numbers are those of Rosati et al., "Speed-Aware Routing for UAV Ad-Hoc Networks".

mod cost;
mod ratio;
mod speed;

use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use cost::{Cost, LinkPrice};
pub use ratio::{LONG_RUN_ALPHA, MIN_RATIO, ReceptionRatio, etx};
pub use speed::RelativeSpeed;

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

    /// As a beacon has it, from 1.
    pub fn number(self) -> u8 {
        self as u8 + 1
    }

    pub fn numbered(number: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.number() == number)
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
    pub horizon: Duration,
}

impl Metric {
    /// A change in cost, as |ln ratio|, that is advertised at once if paths depend on it.
    pub fn significant_change(&self, carries_traffic: bool) -> f64 {
        match self.kind {
            // Shadowing moves every link's airtime, and is over before the news has gone far.
            MetricKind::Lookahead if !carries_traffic => 2.0 * SIGNIFICANT_CHANGE,
            _ => SIGNIFICANT_CHANGE,
        }
    }

    /// Equation 5.
    pub fn speed_weight(&self, speed_mps: f64) -> f64 {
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
        horizon: Duration::from_secs(2),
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
