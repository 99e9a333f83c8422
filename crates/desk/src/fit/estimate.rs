//! A fitted parameter, as it is reported.

use serde::Serialize;

/// A parameter, with its 95 % interval.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Estimate {
    /// `None` if the data cannot determine it.
    pub value: Option<f64>,
    /// `None` where the data set no bound.
    pub low: Option<f64>,
    pub high: Option<f64>,
}

impl Estimate {
    pub(super) fn scaled(self, by: f64) -> Self {
        let [value, low, high] =
            [self.value, self.low, self.high].map(|db| Some(hundredths(db? * by)));
        Self { value, low, high }
    }
}

pub fn hundredths(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}
