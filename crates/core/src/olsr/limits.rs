//! Bounds on what other nodes can make us store or do. Past one, what is new is refused and what is
//! established stays.

use std::time::Duration;

use super::DropReason;
use crate::time::Time;

pub const NEIGHBOURS: usize = 512;
pub const LINKS_PER_NEIGHBOUR: usize = 8;
pub const NODES: usize = 2048;
/// In the whole topology. One node has at most [`NEIGHBOURS`].
pub const EDGES: usize = 65_536;
pub const ALIASES: usize = 4096;
pub const PREFIXES: usize = 4096;
/// Packets from addresses that we have no symmetric link to.
pub const STRANGERS_PACKETS_PER_S: u32 = 2000;
/// Messages from originators that we have no path to.
pub const STRANGERS_MESSAGES_PER_S: u32 = 2000;

/// Something was refused for want of room.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Full;

impl From<Full> for DropReason {
    fn from(_: Full) -> Self {
        Self::TableFull
    }
}

/// A rate limit that allows a burst of one second's worth.
#[derive(Debug)]
pub struct Rate {
    gap: Duration,
    /// When what has been allowed so far would have passed at the steady rate.
    busy_until: Time,
}

impl Rate {
    pub fn per_second(count: u32) -> Self {
        Self { gap: Duration::from_secs(1) / count, busy_until: Time::ZERO }
    }

    pub fn allows(&mut self, now: Time) -> bool {
        let allowed = self.busy_until - now < Duration::from_secs(1);
        if allowed {
            self.busy_until = self.busy_until.max(now) + self.gap;
        }
        allowed
    }
}
