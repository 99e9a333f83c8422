//! What a router is told at its start.

use std::time::Duration;

use crate::metric::{Metric, MetricKind};

/// The `[routing]` table of a daemon's config and of a scenario, which checks their ranges.
#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub metric: MetricKind,
    /// α, the weight of the newest HELLO in lq. Each metric has its own default.
    pub alpha: Option<f64>,
    /// β, in s/m: how strongly relative speed weights ETX.
    pub beta: f64,
    /// γ, the weight of the newest sample in the relative speed.
    pub gamma: f64,
    /// A sample of relative speed is clamped to this.
    pub max_speed_mps: f64,
    /// How far ahead `lookahead` looks.
    pub horizon: Duration,
    /// Keys of an earlier `lookahead`, which are accepted and have no effect.
    pub stream_reach: Option<f64>,
    pub comfort: Option<f64>,
    pub steepness: Option<f64>,
    pub loss_exponent: Option<f64>,
    pub hello_interval: Duration,
    /// How often TC, MID and HNA are refreshed while nothing changes.
    pub tc_interval: Duration,
    /// A fix older than this is stale. A HELLO can state an age of up to 5.1 s.
    pub fix_timeout: Duration,
    /// Willingness to relay floods: 0 is never and 7 is always.
    pub willingness: u8,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            metric: MetricKind::default(),
            alpha: None,
            beta: 0.2,
            gamma: 0.04,
            max_speed_mps: 100.0,
            horizon: Duration::from_secs(2),
            stream_reach: None,
            comfort: None,
            steepness: None,
            loss_exponent: None,
            hello_interval: Duration::from_millis(500),
            tc_interval: Duration::from_secs(5),
            fix_timeout: Duration::from_secs(3),
            willingness: 3,
        }
    }
}

impl Settings {
    pub(super) fn link_metric(&self) -> Metric {
        Metric {
            kind: self.metric,
            alpha: self.alpha.unwrap_or(self.metric.default_alpha()),
            beta: self.beta,
            gamma: self.gamma,
            max_speed_mps: self.max_speed_mps,
            horizon: self.horizon,
        }
    }

    /// A note for the log, if keys are set that have no effect.
    pub fn note_on_retired_keys(&self) -> Option<String> {
        let keys = [
            self.stream_reach.map(|_| "stream_reach"),
            self.comfort.map(|_| "comfort"),
            self.steepness.map(|_| "steepness"),
            self.loss_exponent.map(|_| "loss_exponent"),
        ];
        let keys = keys.into_iter().flatten().collect::<Vec<_>>().join(", ");
        (!keys.is_empty())
            .then(|| format!("ignoring {keys} in [routing]: lookahead learns what a link carries"))
    }
}
