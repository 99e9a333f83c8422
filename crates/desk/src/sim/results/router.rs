//! One router's result, over all its runs. What does not name commands is of the video alone.

use serde::Serialize;

use super::runs::RunRecord;
use crate::sim::{FlowKind, NodeIndex};

#[derive(Debug, Serialize)]
pub struct RouterResult {
    pub router: String,
    /// The share of seconds that lost over 20 % of a flow's datagrams.
    pub outage_percent: f64,
    /// From the spread between runs; `None` for a single run.
    pub outage_ci95_percent: Option<[f64; 2]>,
    /// Only in emulation.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub start_utc_by_run: Vec<String>,
    pub outage_percent_by_run: Vec<f64>,
    /// In any run.
    pub longest_outage_s: usize,
    pub loss_percent: f64,
    #[serde(skip)]
    pub loss_percent_by_run: Vec<f64>,
    pub loss_percent_by_cause: LossByCause,
    /// Of delivered datagrams; `None` if there were none.
    pub mean_hops: Option<f64>,
    /// How often a flow changed its path, on average in a run.
    pub route_changes: f64,
    /// How often that was at the source.
    pub next_hop_changes: f64,
    /// With Ethernet, IP and UDP headers.
    pub control_bytes_per_node_s: f64,
    pub control_packets_per_node_s: f64,
    /// Of the datagrams that arrived. `None` in replay, unless the radio is 802.11.
    pub delay_median_ms: Option<f64>,
    pub delay_p95_ms: Option<f64>,
    /// `None` without such a flow.
    pub command_loss_percent: Option<f64>,
    pub command_delay_p95_ms: Option<f64>,
    /// The time that radios sent for, summed, so it can pass 100. `None` unless they are 802.11.
    pub airtime_percent: Option<f64>,
    /// The share of time that a radio sent, received or sensed a signal. `None` unless it is 802.11.
    pub channel_busy_percent: Option<f64>,
    /// The median time from switching on to a flow's first delivery.
    pub first_delivery_s: Option<f64>,
    /// Only real daemons have one.
    #[serde(flatten)]
    pub footprint: Option<Footprint>,
    pub flows: Vec<FlowResult>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub multicast: Option<MulticastResult>,
}

/// Each datagram is due at every other node, within a second.
#[derive(Debug, Serialize)]
pub struct MulticastResult {
    pub loss_percent: f64,
    /// The deliveries of what a node had already, in all runs.
    pub repeats: u64,
    pub delay_p95_ms: Option<f64>,
    pub loss_percent_by_flow: Vec<f64>,
}

/// The mean over a run's daemons and seconds.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Footprint {
    pub cpu_ms_per_node_min: f64,
    pub resident_kib: u64,
    /// Anonymous memory, which is the part that no other process shares.
    pub private_kib: u64,
}

/// Shares of all datagrams sent. They add up to the loss.
#[derive(Debug, Serialize)]
pub struct LossByCause {
    pub radio: f64,
    pub no_route: f64,
    #[serde(rename = "loop")]
    pub looped: f64,
    pub queue: f64,
    pub late: f64,
}

#[derive(Debug, Serialize)]
pub struct FlowResult {
    pub from: String,
    pub to: String,
    pub kind: FlowKind,
    pub outage_percent: f64,
    pub loss_percent: f64,
    pub delay_p95_ms: Option<f64>,
    /// The payload that arrived in seconds without an outage, over the whole flight.
    pub watchable_kbps: f64,
    /// The mean over the runs; `None` for a second in which the flow sent nothing.
    pub loss_percent_by_second: Vec<Option<f64>>,
    /// Each second of the first run, which is the one that a [`Scene`] shows.
    #[serde(skip)]
    pub first_run: Vec<Moment>,
    /// Kept only for a flow with an end that flies a plan.
    #[serde(skip)]
    pub(super) runs: Option<RunRecord>,
}

#[derive(Debug, Serialize)]
pub struct Moment {
    /// The nodes reached by the second's last delivered datagram, or in an outage by a late lost
    /// one. That path stops short, or ends with a repeat if it looped.
    pub path: Vec<NodeIndex>,
    pub loss_percent: Option<f64>,
}

/// To four decimals, which hides no datagram that matters and keeps JSON short.
pub fn rounded(value: f64) -> f64 {
    (value * 1e4).round() / 1e4
}
