//! Converts between the monotonic clock and the router's time, which starts at zero.

use std::time::Instant;

use polsr_core::time::Time;

#[derive(Debug, Clone, Copy)]
pub struct Clock {
    start: Instant,
}

impl Clock {
    pub fn start() -> Self {
        Self { start: Instant::now() }
    }

    pub fn now(self) -> Time {
        self.time_at(Instant::now())
    }

    pub fn time_at(self, instant: Instant) -> Time {
        Time::ZERO + instant.saturating_duration_since(self.start)
    }
}
