//! What a router is told at its start.

use std::time::Duration;

use crate::metric::{Lookahead, Metric, MetricKind};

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
    /// The share of the learned range at which a stream takes twice the airtime of a short link.
    pub stream_reach: f64,
    /// The share of the learned range at which the risk of losing a link weighs as much as a hop.
    pub comfort: f64,
    /// The power of distance by which the cost rises.
    pub steepness: f64,
    /// The power of ETX in the cost.
    pub loss_exponent: f64,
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
        let Lookahead { horizon, stream_reach, comfort, steepness, loss_exponent } =
            Lookahead::DEFAULT;
        Self {
            metric: MetricKind::default(),
            alpha: None,
            beta: 0.2,
            gamma: 0.04,
            max_speed_mps: 100.0,
            horizon,
            stream_reach,
            comfort,
            steepness,
            loss_exponent,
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
            lookahead: Lookahead {
                horizon: self.horizon,
                stream_reach: self.stream_reach,
                comfort: self.comfort,
                steepness: self.steepness,
                loss_exponent: self.loss_exponent,
            },
        }
    }
}
