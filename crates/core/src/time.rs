//! Monotonic time as a plain value, so that a host can give real time or virtual time.

use std::{
    ops::{Add, Sub},
    time::Duration,
};

/// A moment, counted from an origin that the host picks. Arithmetic saturates.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time {
    nanos: u64,
}

impl Time {
    pub const ZERO: Self = Self { nanos: 0 };
    /// Later than anything: the deadline of a timer that is not running.
    pub const NEVER: Self = Self { nanos: u64::MAX };

    pub fn before(self, duration: Duration) -> Self {
        Self::ZERO + (self - Self::ZERO).saturating_sub(duration)
    }
}

impl Add<Duration> for Time {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        let nanos = u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX);
        Self { nanos: self.nanos.saturating_add(nanos) }
    }
}

impl Sub for Time {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.nanos.saturating_sub(earlier.nanos))
    }
}
