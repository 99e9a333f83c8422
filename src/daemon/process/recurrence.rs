//! Lets what keeps happening be logged once, however often it shows.

use std::time::Duration;

use polsr_core::time::Time;

/// A fault that has not shown for this long is over, and is logged again if it returns.
const FAULT_QUIET: Duration = Duration::from_secs(120);

/// When something last happened.
#[derive(Debug, Default)]
pub struct Recurrence(Option<Time>);

impl Recurrence {
    /// Notes that a fault has shown, and says whether that is worth a line.
    pub fn is_news(&mut self, now: Time) -> bool {
        self.is_news_after(FAULT_QUIET, now)
    }

    /// The same for what is over once it has been `quiet` for so long.
    pub fn is_news_after(&mut self, quiet: Duration, now: Time) -> bool {
        self.0.replace(now).is_none_or(|last| now - last > quiet)
    }
}
