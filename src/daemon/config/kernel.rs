//! The `[kernel]` table: where our routes go and how they are marked.

use std::time::Duration;

use polsr_text::ranged;
use serde::{Deserialize, Deserializer, de::Error};

const MAX_U32: i64 = u32::MAX as i64;
const MAIN_TABLE: u32 = 254;
const LOCAL_TABLE: u32 = 255;

/// The protocol numbers that linux/rtnetlink.h gives to the kernel and to other programs.
const ASSIGNED_PROTOCOLS: [std::ops::RangeInclusive<u8>; 7] =
    [0..=4, 8..=18, 42..=42, 84..=84, 99..=99, 186..=189, 192..=192];

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct KernelConfig {
    #[serde(deserialize_with = "table")]
    pub table: u32,
    /// Marks a route as ours. Any route in `table` that bears it may be deleted.
    #[serde(deserialize_with = "protocol")]
    pub protocol: u8,
    /// What `ip route` calls the metric. The default loses to static and DHCP routes.
    #[serde(deserialize_with = "ranged::whole::<_, _, 0, MAX_U32>")]
    pub priority: u32,
    /// Whether to set forwarding, redirects and rp_filter.
    pub sysctls: bool,
    /// How long a lost node's traffic is dropped in silence.
    #[serde(rename = "hold_lost_s", deserialize_with = "hold_lost")]
    pub hold_lost: Duration,
}

impl Default for KernelConfig {
    fn default() -> Self {
        let hold_lost = Duration::from_secs(3600);
        Self { table: MAIN_TABLE, protocol: 98, priority: 6980, sysctls: true, hold_lost }
    }
}

fn hold_lost<'de, D: Deserializer<'de>>(input: D) -> Result<Duration, D::Error> {
    ranged::number(input, 0.0..=604_800.0).map(Duration::from_secs_f64)
}

fn table<'de, D: Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    match ranged::whole::<_, _, 1, MAX_U32>(input)? {
        LOCAL_TABLE => Err(D::Error::custom("table 255 is the kernel's own; the main one is 254")),
        table => Ok(table),
    }
}

fn protocol<'de, D: Deserializer<'de>>(input: D) -> Result<u8, D::Error> {
    let protocol = ranged::whole::<_, u8, 0, 255>(input)?;
    if ASSIGNED_PROTOCOLS.iter().any(|range| range.contains(&protocol)) {
        return Err(D::Error::custom(format!(
            "protocol {protocol} marks other routes, which polsrd would delete as its own; \
             choose a free number, such as 98"
        )));
    }
    Ok(protocol)
}
