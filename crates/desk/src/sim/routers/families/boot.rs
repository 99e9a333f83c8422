//! How a family's router starts.

use std::time::Duration;

use polsr_core::time::Time;

use crate::sim::NodeIndex;

/// All that a router is told as it is switched on.
#[derive(Debug, Clone, Copy)]
pub struct Boot {
    pub me: NodeIndex,
    /// The base station, gateway or master: the first flow's sink.
    pub base: NodeIndex,
    pub interval: Duration,
    pub seed: u64,
    pub now: Time,
}
