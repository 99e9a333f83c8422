//! When to send: the HELLO beat, what leaves ahead of it, and jitter (RFC 5148).
//!
//! Whatever can wait rides in the next beat's packet, so a quiet node sends nothing else. What
//! cannot wait leaves early if the [`Budget`] allows, and takes along all else that is wanted.

use std::time::Duration;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::budget::{Budget, Need};
use crate::{olsr::Settings, time::Time};

/// Nodes that answer one packet spread out over twice the time that all their answers would take.
const ANSWER_ROUNDS: u32 = 2;
const ANSWER_BYTES: usize = 100;
/// Urgent news comes from few nodes at a time, so it waits no longer than this.
const URGENT_JITTER: Duration = Duration::from_millis(15);
const MIN_HELLO_GAP: Duration = Duration::from_millis(40);
/// Half of the time between a driver's reports, so that each has a fresh signal.
const ASKING_GAP: Duration = Duration::from_millis(100);
const MIN_TC_GAP: Duration = Duration::from_millis(200);
/// The time that MPRs need to form around a newcomer, before floods can reach it.
const GREETING_DELAY: Duration = Duration::from_millis(100);
/// For this long after a newcomer appears, no flood waits for a HELLO, and each beat has a TC.
const HURRY: Duration = Duration::from_secs(2);
/// Floods are not acknowledged, so an early TC is repeated once, about this much later.
const TC_REPEAT: Duration = Duration::from_secs(1);
/// On a congested channel a refresh waits this many more intervals, of the ten that a TC is valid.
const CONGESTED_INTERVALS: u32 = 2;

#[derive(Debug)]
pub struct Schedule {
    rng: Xoshiro256PlusPlus,
    hello_interval: Duration,
    tc_interval: Duration,
    beat: u8,
    /// When the next beat falls, before and after jitter.
    beat_on_time: Time,
    beat_due: Time,
    hello: Wish,
    tc: Wish,
    floods: Wish,
    /// From then on, the next beat brings a TC if the budget allows.
    tc_news_due: Time,
    tc_refresh_due: Time,
    hurry_until: Time,
    /// Whether the next early HELLO asks for answers.
    asks: bool,
    next_asking: Time,
}

/// What to send now. Waiting floods leave with anything else.
#[derive(Debug, Clone, Copy)]
pub struct Due {
    pub hello: Option<HelloKind>,
    pub tc: Option<TcKind>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum HelloKind {
    Periodic {
        beat: u8,
    },
    Early,
    /// Early, and to be answered in kind.
    Asking,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TcKind {
    Periodic,
    News,
}

/// Something that would rather not wait for the beat.
#[derive(Debug)]
struct Wish {
    /// It may go along with something else from then.
    from: Time,
    /// It asks for a packet of its own then.
    due: Time,
    need: Need,
    not_before: Time,
}

impl Wish {
    const NONE: Self =
        Self { from: Time::NEVER, due: Time::NEVER, need: Need::Ordinary, not_before: Time::ZERO };

    fn make(&mut self, from: Time, jitter: Duration, need: Need) {
        let from = from.max(self.not_before);
        // Many cues must not add up to less jitter.
        if from < self.from || need > self.need {
            self.due = self.due.min(from + jitter);
        }
        (self.from, self.need) = (self.from.min(from), self.need.max(need));
    }

    fn deadline(&self, budget: &Budget) -> Time {
        self.due.max(budget.open_from(self.need))
    }

    fn granted(&mut self, now: Time, gap: Duration) {
        *self = Self { not_before: now + gap, ..Self::NONE };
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
            hello: Wish::NONE,
            tc: Wish::NONE,
            floods: Wish::NONE,
            tc_news_due: Time::NEVER,
            tc_refresh_due: now,
            hurry_until: now + HURRY,
            asks: false,
            next_asking: now,
        };
        // Nodes that are switched on together greet soon, but must not share a beat.
        let greeting = schedule.jitter(GREETING_DELAY);
        schedule.hello.make(now, greeting, Need::Ordinary);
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

    fn answer_jitter(&mut self, need: Need, budget: &Budget) -> Duration {
        let spread = budget.round(ANSWER_BYTES) * ANSWER_ROUNDS;
        self.jitter(if need == Need::Urgent { spread.min(URGENT_JITTER) } else { spread })
    }

    pub fn request_hello(&mut self, now: Time, budget: &Budget) {
        let jitter = self.answer_jitter(Need::Ordinary, budget);
        self.hello.make(now, jitter, Need::Ordinary);
    }

    pub fn ask_neighbours(&mut self, now: Time, budget: &Budget) {
        if self.next_asking <= now && budget.allows(Need::Ordinary) {
            (self.asks, self.next_asking) = (true, now + ASKING_GAP);
            self.hello.make(now, Duration::ZERO, Need::Ordinary);
        }
    }

    pub fn request_tc(&mut self, now: Time, need: Need, budget: &Budget) {
        let jitter = self.answer_jitter(need, budget);
        self.tc.make(now, jitter, need);
    }

    pub fn request_tc_with_beat(&mut self, now: Time) {
        self.tc_news_due = self.tc_news_due.min(now);
    }

    /// Sends the floods that are waiting, without waiting for a HELLO.
    pub fn request_flush(&mut self, now: Time, need: Need, budget: &Budget) {
        let jitter = self.answer_jitter(need, budget);
        self.floods.make(now, jitter, need);
    }

    /// A node has joined or restarted, and cannot wait for the next refresh to learn the mesh.
    pub fn greet_newcomer(&mut self, now: Time, budget: &Budget) {
        self.request_tc(now + GREETING_DELAY, Need::Ordinary, budget);
        self.hurry_until = now + HURRY;
    }

    pub fn is_hurried(&self, now: Time) -> bool {
        now < self.hurry_until
    }

    pub fn deadline(&self, budget: &Budget) -> Time {
        let wishes = [&self.hello, &self.tc, &self.floods];
        wishes.into_iter().map(|wish| wish.deadline(budget)).fold(self.beat_due, Time::min)
    }

    /// `None` if it is not time to send.
    pub fn take_due(&mut self, now: Time, budget: &Budget) -> Option<Due> {
        if now < self.deadline(budget) {
            return None;
        }
        self.floods.granted(now, Duration::ZERO);
        let tc = self.take_tc(now, budget);
        Some(Due { hello: self.take_hello(now), tc })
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
        } else if self.hello.from <= now {
            if std::mem::take(&mut self.asks) { HelloKind::Asking } else { HelloKind::Early }
        } else {
            return None;
        };
        self.hello.granted(now, MIN_HELLO_GAP);
        Some(kind)
    }

    fn take_tc(&mut self, now: Time, budget: &Budget) -> Option<TcKind> {
        let (is_beat, is_wished) = (self.beat_due <= now, self.tc.from <= now);
        let news_need = if self.is_hurried(now) { Need::Ordinary } else { Need::Slight };
        let delay = self.tc_interval * if budget.is_congested() { CONGESTED_INTERVALS } else { 0 };
        let kind = if is_beat && self.tc_refresh_due + delay <= now {
            TcKind::Periodic
        } else if is_wished && budget.allows(self.tc.need)
            || is_beat && self.tc_news_due <= now && budget.allows(news_need)
        {
            TcKind::News
        } else {
            return None;
        };
        self.tc_refresh_due = now + (self.tc_interval - self.jitter(self.tc_interval / 4));
        self.tc_news_due = match (self.is_hurried(now), is_wished) {
            (true, _) => now + MIN_TC_GAP,
            (false, true) => now + TC_REPEAT,
            (false, false) => Time::NEVER,
        };
        if is_wished {
            self.tc.granted(now, MIN_TC_GAP);
        }
        Some(kind)
    }
}
