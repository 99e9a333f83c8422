//! The step in which a run's world moves.

use std::time::Duration;

pub const TICKS_PER_SECOND: u32 = 10;
pub const TICK: Duration = Duration::from_millis(1000 / TICKS_PER_SECOND as u64);
