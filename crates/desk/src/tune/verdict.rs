//! Whether fresh seeds bear out the search's winner.

use serde::Serialize;

use crate::sim::results::{RouterResult, half_width};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    LessOutage,
    /// With no more outage.
    LessLoss,
    /// The winner did no better than luck can explain.
    Unproven,
    /// The present settings won the search.
    AlreadyBest,
}

impl Verdict {
    pub fn of(present: &RouterResult, winner: &RouterResult) -> Self {
        if is_lower(&winner.outage_percent_by_run, &present.outage_percent_by_run) {
            Self::LessOutage
        } else if winner.outage_percent <= present.outage_percent
            && is_lower(&winner.loss_percent_by_run, &present.loss_percent_by_run)
        {
            Self::LessLoss
        } else {
            Self::Unproven
        }
    }

    pub fn supports_change(self) -> bool {
        matches!(self, Self::LessOutage | Self::LessLoss)
    }
}

/// A paired t-test, since in each run both met the same flights and shadowing.
fn is_lower(new: &[f64], old: &[f64]) -> bool {
    let gains: Vec<_> = old.iter().zip(new).map(|(old, new)| old - new).collect();
    half_width(&gains).is_some_and(|half| gains.iter().sum::<f64>() / gains.len() as f64 > half)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_steady_gain_counts_and_one_lucky_run_does_not() {
        let old = [9.0, 2.0, 30.0, 5.0, 14.0];
        assert!(is_lower(&[8.0, 1.5, 29.0, 4.0, 13.5], &old));
        assert!(!is_lower(&[9.0, 2.0, 0.0, 5.0, 14.0], &old));
        assert!(!is_lower(&old, &old));
    }
}
