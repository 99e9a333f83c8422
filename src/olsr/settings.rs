//! What a router is told at its start.

use std::{net::IpAddr, time::Duration};

use anyhow::{Context, Result, anyhow};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{
    input::ranged,
    metric::{Lookahead, Metric, MetricKind},
};

/// The `[routing]` table of a daemon's config and of a scenario.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub metric: MetricKind,
    /// α, the weight of the newest HELLO in lq. Each metric has its own default.
    #[serde(deserialize_with = "averaging_weight")]
    pub alpha: Option<f64>,
    /// β, in s/m: how strongly relative speed weights ETX.
    #[serde(deserialize_with = "ranged::between::<_, _, 0, 5>")]
    pub beta: f64,
    /// γ, the weight of the newest sample in the relative speed.
    #[serde(deserialize_with = "averaging_weight")]
    pub gamma: f64,
    /// A sample of relative speed is clamped to this.
    #[serde(deserialize_with = "ranged::between::<_, _, 1, 1000>")]
    pub max_speed_mps: f64,
    /// How far ahead `lookahead` looks.
    #[serde(
        rename = "horizon_s",
        serialize_with = "as_seconds",
        deserialize_with = "ranged::seconds::<_, _, 0, 30_000>"
    )]
    pub horizon: Duration,
    /// The share of the learned range at which a link costs as much as two short ones.
    #[serde(deserialize_with = "share_of_range")]
    pub comfort: f64,
    /// The power of distance by which the cost rises.
    #[serde(deserialize_with = "ranged::between::<_, _, 1, 40>")]
    pub steepness: f64,
    /// The power of ETX in the cost.
    #[serde(deserialize_with = "ranged::between::<_, _, 1, 20>")]
    pub loss_exponent: f64,
    #[serde(
        rename = "hello_interval_s",
        serialize_with = "as_seconds",
        deserialize_with = "ranged::seconds::<_, _, 100, 60_000>"
    )]
    pub hello_interval: Duration,
    /// How often TC, MID and HNA are refreshed while nothing changes.
    #[serde(
        rename = "tc_interval_s",
        serialize_with = "as_seconds",
        deserialize_with = "ranged::seconds::<_, _, 100, 300_000>"
    )]
    pub tc_interval: Duration,
    /// A fix older than this is stale. A HELLO can state an age of up to 5.1 s.
    #[serde(
        rename = "fix_timeout_s",
        serialize_with = "as_seconds",
        deserialize_with = "ranged::seconds::<_, _, 100, 5_000>"
    )]
    pub fix_timeout: Duration,
    /// Willingness to relay floods: 0 is never and 7 is always.
    #[serde(deserialize_with = "ranged::whole::<_, _, 0, 7>")]
    pub willingness: u8,
}

impl Default for Settings {
    fn default() -> Self {
        let Lookahead { horizon, comfort, steepness, loss_exponent } = Lookahead::DEFAULT;
        Self {
            metric: MetricKind::default(),
            alpha: None,
            beta: 0.2,
            gamma: 0.04,
            max_speed_mps: 100.0,
            horizon,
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
    /// These settings with one number changed, as in `beta=0.1`. The file's checks apply.
    pub fn with(&self, assignment: &str) -> Result<Self> {
        let (key, value) = assignment.split_once('=').context("write a setting as KEY=NUMBER")?;
        let value =
            value.parse().ok().filter(|value: &toml::Value| value.is_float() || value.is_integer());
        let mut table = toml::Table::try_from(self)?;
        table.insert(
            key.to_owned(),
            value.with_context(|| format!("{key} takes a number, such as 0.1"))?,
        );
        table.try_into().map_err(|error: toml::de::Error| anyhow!("{}", error.message()))
    }

    pub(super) fn link_metric(&self) -> Metric {
        Metric {
            kind: self.metric,
            alpha: self.alpha.unwrap_or(self.metric.default_alpha()),
            beta: self.beta,
            gamma: self.gamma,
            max_speed_mps: self.max_speed_mps,
            lookahead: Lookahead {
                horizon: self.horizon,
                comfort: self.comfort,
                steepness: self.steepness,
                loss_exponent: self.loss_exponent,
            },
        }
    }
}

fn as_seconds<S: Serializer>(duration: &Duration, output: S) -> Result<S::Ok, S::Error> {
    output.serialize_f64(duration.as_secs_f64())
}

fn share_of_range<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    ranged::number(input, 0.1..=1.0)
}

fn averaging_weight<'de, D: Deserializer<'de>, T: From<f64>>(input: D) -> Result<T, D::Error> {
    ranged::number(input, 0.001..=1.0)
}

#[derive(Debug, Clone, PartialEq)]
pub struct Interface {
    pub name: String,
    pub address: IpAddr,
    /// The link's MTU, which the IP and UDP headers share.
    pub mtu: usize,
    /// Multiplies the cost of every link out of this interface.
    pub cost_multiplier: f64,
}

impl Interface {
    /// Ethernet's. A flood may cross links other than ours, so jumbo frames are no help.
    pub const MAX_MTU: usize = 1500;
}
