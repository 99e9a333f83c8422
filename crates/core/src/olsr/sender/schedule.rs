//! When to send: the HELLO beat, early messages and their rate limits, and jitter (RFC 5148).
//!
//! Whatever can wait rides in the next HELLO's packet, so a quiet node sends nothing else.

use std::time::Duration;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::{olsr::Settings, time::Time};

/// The most that a message sent in answer to another waits, so that answers do not collide.
const ANSWER_JITTER: Duration = Duration::from_millis(10);
const MIN_HELLO_GAP: Duration = Duration::from_millis(40);
const MIN_TC_GAP: Duration = Duration::from_millis(200);
/// The time that MPRs need to form around a newcomer, before floods can reach it.
const GREETING_DELAY: Duration = Duration::from_millis(100);
/// For this long after a newcomer appears, no flood waits for a HELLO.
const HURRY: Duration = Duration::from_secs(2);
/// Floods are not acknowledged, so an early TC is repeated once, about this much later.
const TC_REPEAT: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct Schedule {
    rng: Xoshiro256PlusPlus,
    hello_interval: Duration,
    tc_interval: Duration,
    beat: u8,
    /// When the next beat falls, before and after jitter.
    beat_on_time: Time,
    beat_due: Time,
    early_hello: Early,
    early_tc: Early,
    tc_refresh_due: Time,
    flush_due: Time,
    hurry_until: Time,
}

/// What to send now.
#[derive(Debug, Clone, Copy)]
pub struct Due {
    pub hello: Option<HelloKind>,
    pub tc: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum HelloKind {
    Periodic { beat: u8 },
    Early,
}

/// A request to send ahead of time, held back by a rate limit.
#[derive(Debug)]
struct Early {
    due: Time,
    not_before: Time,
}

impl Early {
    const IDLE: Self = Self { due: Time::NEVER, not_before: Time::ZERO };

    fn request(&mut self, at: Time) {
        self.due = self.due.min(at.max(self.not_before));
    }

    fn sent(&mut self, now: Time, gap: Duration) {
        *self = Self { due: Time::NEVER, not_before: now + gap };
    }
}

impl Schedule {
    pub fn new(settings: &Settings, seed: u64, now: Time) -> Self {
        let mut schedule = Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            hello_interval: settings.hello_interval,
            tc_interval: settings.tc_interval,
            beat: 0,
            beat_on_time: now,
            beat_due: now,
            early_hello: Early::IDLE,
            early_tc: Early::IDLE,
            tc_refresh_due: now,
            flush_due: Time::NEVER,
            hurry_until: now + HURRY,
        };
        // Nodes that are switched on together greet at once, but must not share a beat.
        schedule.request_hello(now);
        schedule.beat_on_time = now + schedule.jitter(settings.hello_interval);
        schedule.beat_due = schedule.beat_on_time;
        schedule
    }

    /// The next beat falls as it was promised, and tells the neighbours of the change.
    pub fn set_intervals(&mut self, settings: &Settings) {
        if settings.hello_interval != self.hello_interval {
            self.beat_on_time = self.beat_due;
        }
        (self.hello_interval, self.tc_interval) = (settings.hello_interval, settings.tc_interval);
    }

    pub fn random_u16(&mut self) -> u16 {
        self.rng.random()
    }

    fn jitter(&mut self, max: Duration) -> Duration {
        max.mul_f64(self.rng.random())
    }

    pub fn request_hello(&mut self, now: Time) {
        let at = now + self.jitter(ANSWER_JITTER);
        self.early_hello.request(at);
    }

    pub fn request_tc(&mut self, now: Time) {
        let at = now + self.jitter(ANSWER_JITTER);
        self.early_tc.request(at);
    }

    pub fn request_tc_with_hello(&mut self, now: Time) {
        self.tc_refresh_due = now;
    }

    /// Sends the floods that are waiting, without waiting for a HELLO.
    pub fn request_flush(&mut self, now: Time) {
        self.flush_due = self.flush_due.min(now + self.jitter(ANSWER_JITTER));
    }

    /// A node has joined or restarted, and cannot wait for the next refresh to learn the mesh.
    pub fn greet_newcomer(&mut self, now: Time) {
        self.request_tc(now + GREETING_DELAY);
        self.hurry_until = now + HURRY;
    }

    pub fn is_hurried(&self, now: Time) -> bool {
        now < self.hurry_until
    }

    pub fn deadline(&self) -> Time {
        self.beat_due.min(self.early_hello.due).min(self.early_tc.due).min(self.flush_due)
    }

    /// `None` if it is not time to send. Waiting floods leave with anything else.
    pub fn take_due(&mut self, now: Time) -> Option<Due> {
        if now < self.deadline() {
            return None;
        }
        self.flush_due = Time::NEVER;
        let hello = self.take_hello(now);
        Some(Due { hello, tc: self.take_tc(now, hello.is_some()) })
    }

    fn take_hello(&mut self, now: Time) -> Option<HelloKind> {
        let kind = if self.beat_due <= now {
            // Beats that passed while we were held up are skipped, and neighbours count them missed.
            while self.beat_on_time <= now {
                self.beat_on_time = self.beat_on_time + self.hello_interval;
                self.beat = self.beat.wrapping_add(1);
            }
            self.beat_due = self.beat_on_time + self.jitter(self.hello_interval / 10);
            HelloKind::Periodic { beat: self.beat }
        } else if self.early_hello.due <= now {
            HelloKind::Early
        } else {
            return None;
        };
        self.early_hello.sent(now, MIN_HELLO_GAP);
        Some(kind)
    }

    fn take_tc(&mut self, now: Time, with_hello: bool) -> bool {
        if self.early_tc.due <= now {
            self.early_tc.sent(now, MIN_TC_GAP);
            let repeat = if self.is_hurried(now) { MIN_TC_GAP } else { TC_REPEAT };
            self.tc_refresh_due = now + repeat.min(self.tc_interval);
        } else if with_hello && self.tc_refresh_due <= now {
            self.tc_refresh_due = now + (self.tc_interval - self.jitter(self.tc_interval / 4));
        } else {
            return false;
        }
        true
    }
}
