//! One download, by MAVLink's mission protocol: the count, each item in turn, and an acknowledgement.

use std::time::{Duration, Instant};

use super::{plan::Item, word::Reply};

/// The protocol's usual time to wait for a reply.
const TIMEOUT: Duration = Duration::from_millis(1500);
const TRIES: u8 = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Request {
    Count,
    Item(u16),
    Done,
    Cancel,
}

#[derive(Debug)]
pub struct Download {
    count: Option<u16>,
    pub items: Vec<Item>,
    due: Instant,
    tries: u8,
}

impl Download {
    pub fn new(now: Instant) -> Self {
        Self { count: None, items: Vec::new(), due: now, tries: 0 }
    }

    pub fn take(&mut self, now: Instant, reply: Reply) -> Option<Request> {
        match (reply, self.count) {
            (Reply::Count(count), None) => self.count = Some(count),
            (Reply::Item(seq, item), Some(_)) if usize::from(seq) == self.items.len() => {
                self.items.push(item)
            }
            _ => return None,
        }
        (self.due, self.tries) = (now, 0);
        self.take_due(now)
    }

    pub fn take_due(&mut self, now: Instant) -> Option<Request> {
        if now < self.due {
            return None;
        }
        (self.due, self.tries) = (now + TIMEOUT, self.tries + 1);
        Some(match self.count {
            None => Request::Count,
            Some(count) if self.items.len() < count.into() => {
                Request::Item(self.items.len() as u16)
            }
            Some(_) => Request::Done,
        })
    }

    pub fn has_failed(&self, now: Instant) -> bool {
        self.tries >= TRIES && self.due <= now
    }

    /// Frees the autopilot for others, if it has begun with us.
    pub fn cancel(self) -> Option<Request> {
        self.count.map(|_| Request::Cancel)
    }
}
