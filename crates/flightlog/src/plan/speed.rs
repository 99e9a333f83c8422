//! The speed that a user puts in place of a plan's own.

use std::{ops::RangeInclusive, str::FromStr};

use serde::Deserialize;

/// Anything faster would pass for a jump in position.
pub const SPEEDS_MPS: RangeInclusive<f64> = 0.1..=100.0;
const OUT_OF_RANGE: &str = "use metres a second, from 0.1 to 100";

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "f64")]
pub struct PlanSpeed {
    pub(super) mps: f64,
}

impl PlanSpeed {
    /// The warning for one that finds no plan.
    pub const UNUSED: &str = "--speed is ignored, as it applies only to mission plans";
}

impl TryFrom<f64> for PlanSpeed {
    type Error = &'static str;

    fn try_from(mps: f64) -> Result<Self, Self::Error> {
        SPEEDS_MPS.contains(&mps).then_some(Self { mps }).ok_or(OUT_OF_RANGE)
    }
}

impl FromStr for PlanSpeed {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse::<f64>().map_err(|_| OUT_OF_RANGE)?.try_into()
    }
}
