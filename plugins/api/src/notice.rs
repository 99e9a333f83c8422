//! Short messages from the daemon to the pilot, by way of the source of fixes.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    /// Something will go wrong unless the pilot acts.
    Warning,
    /// Worth the pilot's attention, but nothing is wrong.
    Notice,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Notice {
    pub severity: Severity,
    /// MAVLink carries the first 50 bytes.
    pub text: String,
}

/// The notices that wait for a source to pass them on. Clones share them. A source with no way to
/// the pilot never takes any, and the oldest make room.
#[derive(Debug, Clone, Default)]
pub struct Notices(Arc<Mutex<VecDeque<(Instant, Notice)>>>);

impl Notices {
    const ROOM: usize = 4;
    /// An older one would mislead.
    const SHELF_LIFE: Duration = Duration::from_secs(5);

    /// Never waits for the source.
    pub fn give(&self, notice: Notice) {
        let mut waiting = self.waiting();
        if waiting.len() == Self::ROOM {
            waiting.pop_front();
        }
        waiting.push_back((Instant::now(), notice));
    }

    /// The oldest that is still news.
    pub fn take(&self, now: Instant) -> Option<Notice> {
        let mut waiting = self.waiting();
        waiting.retain(|&(given, _)| now - given < Self::SHELF_LIFE);
        waiting.pop_front().map(|(_, notice)| notice)
    }

    fn waiting(&self) -> MutexGuard<'_, VecDeque<(Instant, Notice)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_newest_few_wait_and_not_for_long() {
        let (notices, start) = (Notices::default(), Instant::now());
        for number in 0..100 {
            notices.give(Notice { severity: Severity::Warning, text: number.to_string() });
        }
        assert_eq!(notices.take(start).unwrap().text, "96");
        assert_eq!(notices.take(start).unwrap().text, "97");
        assert_eq!(notices.take(Instant::now() + Notices::SHELF_LIFE), None);
    }
}
