//! The bounded queue between the event loop and the disk. Its lock is never held across I/O.

use std::sync::{Mutex, MutexGuard, PoisonError};

use polsr_text::recording::Record;

pub struct Queue {
    capacity: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    waiting: Vec<Record>,
    dropped: u64,
}

impl Queue {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, state: Mutex::default() }
    }

    /// Says whether there was room.
    pub fn push(&self, record: Record) -> bool {
        let mut state = self.state();
        let has_room = state.waiting.len() < self.capacity;
        if has_room {
            state.waiting.push(record);
        } else {
            state.dropped += 1;
        }
        has_room
    }

    pub fn take(&self) -> Vec<Record> {
        std::mem::take(&mut self.state().waiting)
    }

    pub fn count_dropped(&self, records: usize) {
        self.state().dropped += records as u64;
    }

    pub fn dropped(&self) -> u64 {
        self.state().dropped
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
