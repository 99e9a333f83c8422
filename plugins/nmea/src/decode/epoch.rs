//! What the decoder gives.

use std::time::Duration;

use chrono::NaiveDate;
use polsr_api::{Position, Velocity};

/// What a receiver said about one instant at which it had a fix.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Epoch {
    /// Since midnight UTC. It passes 24 hours during a leap second.
    pub time_of_day: Duration,
    /// From RMC, else ZDA, and carried forwards over midnight. It is `None` until the receiver
    /// first gives one, and is not corrected for GPS week rollover.
    pub date: Option<NaiveDate>,
    pub position: Position,
    pub velocity: Option<Velocity>,
}
