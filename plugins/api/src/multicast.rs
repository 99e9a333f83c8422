//! What a node carries of the mesh's multicast. The field names are keys of `polsr status --json`.

use std::{
    collections::BTreeMap,
    fmt,
    net::{IpAddr, SocketAddr},
};

use serde::{Deserialize, Serialize};

/// Counts are of datagrams, and since multicast was switched on.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct MulticastStatus {
    /// As in the settings.
    pub groups: Vec<String>,
    /// Each local network's interface, and this node's role there: `gateway`, `standby`,
    /// `listening` for a moment, or `down`.
    pub lans: BTreeMap<String, String>,
    /// From programs here and from the local networks, with those that were then dropped.
    pub sent: u64,
    /// From the mesh, each counted once.
    pub received: u64,
    pub relayed: u64,
    /// By reason. `over_budget` and `too_old` count datagrams, and the others packets.
    pub drops: BTreeMap<String, u64>,
    /// What the copies that this node sent or heard are reckoned to have taken.
    pub airtime_s: f64,
    pub budget_percent: f64,
    /// The senders that are over their share now. Each is a fault too.
    pub limited: Vec<MulticastSender>,
}

impl MulticastStatus {
    pub fn count_drop(&mut self, reason: &str, count: u64) {
        *self.drops.entry(reason.into()).or_default() += count;
    }
}

/// The budget is shared fairly among these.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct MulticastSender {
    pub source: IpAddr,
    pub group: IpAddr,
    pub port: u16,
}

impl fmt::Display for MulticastSender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} to {}", self.source, SocketAddr::new(self.group, self.port))
    }
}
