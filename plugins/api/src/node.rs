//! What is known of each node of the mesh. The field names are keys of `polsr status --json`.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::{Position, Velocity};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct NodeStatus {
    /// Its main address.
    pub address: IpAddr,
    /// As the node gave it, so any text at all.
    pub name: Option<String>,
    /// Whether there is no path to it, or only one over a link that has fallen silent.
    pub lost: bool,
    /// Since anything came from it.
    pub last_heard_s: f64,
    /// The last that it gave, however long ago.
    pub position: Option<Position>,
    pub velocity: Option<Velocity>,
    pub position_age_s: Option<f64>,
    /// Whether it had a fresh fix when it was last heard. `None` if it does not say.
    pub has_fix: Option<bool>,
    /// The nodes of the best path there, after us.
    pub path: Vec<IpAddr>,
    /// For any path there. `None` while no loss is in sight within a minute.
    pub seconds_left: Option<u32>,
    /// As in [`RouteStatus`](crate::RouteStatus).
    pub send_kbps: Option<u32>,
    /// What it sends less what it receives: a stream starts there if this is positive, and ends
    /// there if it is negative. Under 100 kbit/s is 0.
    pub stream_kbps: i32,
    pub overloaded: bool,
    /// How far it has found a usual link to carry 1 Mbit/s, as one hop of several.
    pub reach_m: Option<u32>,
}

impl NodeStatus {
    /// One that has just been heard, and has told nothing.
    pub fn new(address: IpAddr) -> Self {
        Self {
            address,
            name: None,
            lost: false,
            last_heard_s: 0.0,
            position: None,
            velocity: None,
            position_age_s: None,
            has_fix: None,
            path: Vec::new(),
            seconds_left: None,
            send_kbps: None,
            stream_kbps: 0,
            overloaded: false,
            reach_m: None,
        }
    }
}
