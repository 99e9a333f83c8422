//! The bounded queue between the event loop and the disk. Its lock is never held across I/O.

use std::sync::{
    Mutex, PoisonError,
    atomic::{AtomicU64, Ordering},
};

use polsr_text::recording::Record;

pub struct Queue {
    waiting: Mutex<Vec<Record>>,
    capacity: usize,
    dropped: AtomicU64,
}

impl Queue {
    pub fn new(capacity: usize) -> Self {
        Self { waiting: Mutex::default(), capacity, dropped: AtomicU64::new(0) }
    }

    /// Says whether there was room.
    pub fn push(&self, record: Record) -> bool {
        let mut waiting = self.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        let has_room = waiting.len() < self.capacity;
        if has_room {
            waiting.push(record);
        } else {
            self.count_dropped(1);
        }
        has_room
    }

    pub fn take(&self) -> Vec<Record> {
        std::mem::take(&mut self.waiting.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn count_dropped(&self, records: usize) {
        self.dropped.fetch_add(records as u64, Ordering::Relaxed);
    }

    pub fn dropped(&self) -> u64 {
        self.dropped.load(Ordering::Relaxed)
    }
}
