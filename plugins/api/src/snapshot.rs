//! The router's state at one moment. The field names are the keys of `polsr status --json`.

use std::{collections::BTreeMap, net::IpAddr};

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use crate::{MulticastStatus, NodeStatus, Position, Velocity};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Snapshot {
    /// The node's main address.
    pub address: IpAddr,
    /// The link metric's name.
    pub metric: String,
    pub uptime_s: f64,
    /// The last fix, even if it is stale.
    pub fix: Option<FixStatus>,
    pub links: Vec<LinkStatus>,
    pub routes: Vec<RouteStatus>,
    pub topology: Vec<EdgeStatus>,
    pub counters: Counters,
    /// What is wrong now, in the words of the log.
    #[serde(default)]
    pub faults: Vec<String>,
    /// The nodes on our streams' way that are given more than they can send. Each is a fault too.
    #[serde(default)]
    pub overloaded: Vec<IpAddr>,
    /// `None` without `--watch`.
    #[serde(default)]
    pub watch: Option<WatchStatus>,
    /// Those after the first.
    #[serde(default)]
    pub further_watches: Vec<WatchStatus>,
    /// `None` without `--multicast`.
    #[serde(default)]
    pub multicast: Option<MulticastStatus>,
    /// This one, and then in order of address each that it has reached in the last hour.
    #[serde(default)]
    pub nodes: Vec<NodeStatus>,
}

impl Snapshot {
    pub fn watches(&self) -> impl Iterator<Item = &WatchStatus> {
        self.watch.iter().chain(&self.further_watches)
    }
}

/// The way to one node. The field names are the keys of a `path` line of `polsr events`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct PathStatus {
    pub to: IpAddr,
    /// Both are `None` with no path.
    pub next_hop: Option<IpAddr>,
    pub hops: Option<u16>,
    /// As in [`RouteStatus`], and 0 with no path.
    pub send_kbps: Option<u32>,
    /// For any path there. `None` while no loss is in sight within a minute.
    pub seconds_left: Option<u32>,
}

impl PathStatus {
    /// Whether `send_kbps` has fallen by enough to tell at once.
    pub fn is_fall(old_kbps: u32, new_kbps: u32) -> bool {
        new_kbps < old_kbps - old_kbps / 10
    }

    pub fn none(to: IpAddr) -> Self {
        Self { to, next_hop: None, hops: None, send_kbps: Some(0), seconds_left: Some(0) }
    }
}

/// How long the node expects to keep any path to one address.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct WatchStatus {
    pub address: IpAddr,
    pub state: WatchState,
    /// `None` while waiting or unknown, and while no loss is in sight within a minute.
    pub seconds_left: Option<f64>,
    /// How long a link is taken to get before it fails. `None` until that is learned.
    pub reach_m: Option<f64>,
    /// Whether the pilot has been warned, and not yet been told that the danger has passed.
    #[serde(default)]
    pub warning: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum WatchState {
    /// There has been no path yet.
    Waiting,
    Clear,
    /// The warning stands, and there is still a path.
    Near,
    Lost,
    /// There is a path, but the position or the signal that its forecast rested on has gone.
    Unknown,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FixStatus {
    #[serde(flatten)]
    pub position: Position,
    pub velocity: Option<Velocity>,
    pub age_s: f64,
    /// Too old to weight links with.
    pub stale: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LinkState {
    /// Each end hears the other.
    Symmetric,
    /// We hear the neighbour, and it does not hear us.
    Asymmetric,
    Lost,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LinkStatus {
    /// The neighbour's main address.
    pub neighbour: IpAddr,
    /// The neighbour's address on this link.
    pub address: IpAddr,
    pub interface: String,
    pub state: LinkState,
    /// The share of the neighbour's HELLOs that we hear.
    pub lq: f64,
    /// The share of our HELLOs that the neighbour hears.
    pub nlq: f64,
    /// `None` while the link is unusable.
    pub etx: Option<f64>,
    /// The neighbour's position, while it reports a fresh one.
    pub position: Option<Position>,
    /// `None` unless both ends have a fresh fix.
    pub distance_m: Option<f64>,
    /// Positive when the nodes part.
    pub relative_speed_mps: f64,
    /// What motion multiplies ETX by.
    pub weight: f64,
    /// ETX × weight × the interface's multiplier; `None` while the link is unusable.
    pub cost: Option<f64>,
    /// We chose the neighbour to relay our floods.
    pub mpr: bool,
    /// The neighbour chose us to relay its floods.
    pub mpr_selector: bool,
    pub hellos_heard: u64,
    pub hellos_missed: u64,
    #[serde(flatten)]
    pub radio: RadioStatus,
}

/// What the driver says of a link. Each is `None` while it is unknown, stale or absurd.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct RadioStatus {
    pub signal_dbm: Option<f64>,
    /// The signal expected `horizon_s` from now. `None` too while the figures are not believed.
    pub signal_forecast_dbm: Option<f64>,
    pub tx_bitrate_mbps: Option<f64>,
    /// The driver's totals.
    pub tx_packets: Option<u64>,
    pub tx_retries: Option<u64>,
    pub tx_failed: Option<u64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RouteStatus {
    pub destination: IpNet,
    pub next_hop: IpAddr,
    pub interface: String,
    pub hops: u16,
    pub cost: f64,
    /// The UDP payload that this node can send there for the next two seconds without building a
    /// queue, leaving others their share. `None` while nothing is known of the path's speed.
    #[serde(default)]
    pub send_kbps: Option<u32>,
}

/// A link as its `from` end advertises it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EdgeStatus {
    pub from: IpAddr,
    pub to: IpAddr,
    pub cost: f64,
    /// The UDP payload that it carries with the channel to itself: 0 if it has fallen silent, and
    /// `None` if nothing says.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub carries_kbps: Option<u32>,
    /// Until it will no longer carry the stream. `None` unless that is in sight.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seconds_left: Option<u32>,
}

/// Totals since the start. Bytes are UDP payload.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Counters {
    pub packets_sent: u64,
    pub bytes_sent: u64,
    pub packets_received: u64,
    pub bytes_received: u64,
    /// Packets and messages dropped, by reason. Every reason is listed, even at zero.
    pub drops: BTreeMap<String, u64>,
    /// Routes added, moved to another next hop, or removed.
    pub route_changes: u64,
    pub path_computations: u64,
    /// The time spent in all of `path_computations`.
    pub path_computation_s: f64,
}
