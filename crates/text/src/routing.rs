//! The `[routing]` table of a daemon's config and of a scenario: its keys, and their ranges.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use polsr_core::{metric::MetricKind, olsr::Settings};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::ranged;

/// Use it as `#[serde(with = "RoutingTable")]`, on a field of [`Settings`].
#[derive(Serialize, Deserialize)]
#[serde(
    remote = "Settings",
    rename = "Settings",
    default = "Settings::default",
    deny_unknown_fields
)]
pub struct RoutingTable {
    metric: MetricKind,
    #[serde(deserialize_with = "averaging_weight")]
    alpha: Option<f64>,
    #[serde(deserialize_with = "ranged::between::<_, _, 0, 5>")]
    beta: f64,
    #[serde(deserialize_with = "averaging_weight")]
    gamma: f64,
    #[serde(deserialize_with = "ranged::between::<_, _, 1, 1000>")]
    max_speed_mps: f64,
    #[serde(
        rename = "horizon_s",
        serialize_with = "as_seconds",
        deserialize_with = "ranged::seconds::<_, _, 0, 30_000>"
    )]
    horizon: Duration,
    #[serde(deserialize_with = "share_of_range")]
    stream_reach: Option<f64>,
    #[serde(deserialize_with = "share_of_range")]
    comfort: Option<f64>,
    #[serde(deserialize_with = "ranged::between::<_, _, 1, 40>")]
    steepness: Option<f64>,
    #[serde(deserialize_with = "ranged::between::<_, _, 1, 20>")]
    loss_exponent: Option<f64>,
    #[serde(
        rename = "hello_interval_s",
        serialize_with = "as_seconds",
        deserialize_with = "ranged::seconds::<_, _, 100, 60_000>"
    )]
    hello_interval: Duration,
    #[serde(
        rename = "tc_interval_s",
        serialize_with = "as_seconds",
        deserialize_with = "ranged::seconds::<_, _, 100, 300_000>"
    )]
    tc_interval: Duration,
    #[serde(
        rename = "fix_timeout_s",
        serialize_with = "as_seconds",
        deserialize_with = "ranged::seconds::<_, _, 100, 5_000>"
    )]
    fix_timeout: Duration,
    #[serde(deserialize_with = "ranged::whole::<_, _, 0, 7>")]
    willingness: u8,
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct Whole(#[serde(with = "RoutingTable")] Settings);

pub fn to_table(settings: &Settings) -> Result<toml::Table> {
    Ok(toml::Table::try_from(Whole(settings.clone()))?)
}

/// `settings` with one number changed, as in `beta=0.1`. The file's checks apply.
pub fn assign(settings: &Settings, assignment: &str) -> Result<Settings> {
    let (key, value) = assignment.split_once('=').context("write a setting as KEY=NUMBER")?;
    let value =
        value.parse().ok().filter(|value: &toml::Value| value.is_float() || value.is_integer());
    let mut table = to_table(settings)?;
    table.insert(
        key.to_owned(),
        value.with_context(|| format!("{key} takes a number, such as 0.1"))?,
    );
    table.try_into().map(|Whole(settings)| settings).map_err(|error| anyhow!("{}", error.message()))
}

fn as_seconds<S: Serializer>(duration: &Duration, output: S) -> Result<S::Ok, S::Error> {
    output.serialize_f64(duration.as_secs_f64())
}

fn share_of_range<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    ranged::number(input, 0.1..=1.0)
}

fn averaging_weight<'de, D: Deserializer<'de>, T: From<f64>>(input: D) -> Result<T, D::Error> {
    ranged::number(input, 0.001..=1.0)
}
