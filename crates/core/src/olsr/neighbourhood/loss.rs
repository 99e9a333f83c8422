//! Counts one neighbour's HELLOs, heard and missed, into lq.
//!
//! A miss is presumed when a HELLO is overdue, so that lq falls during a silence. The next HELLO's
//! beat then tells how many were really sent, so one that was merely late costs nothing.

use std::time::Duration;

use crate::{
    metric::{LONG_RUN_ALPHA, ReceptionRatio},
    time::Time,
    wire::Hello,
};

/// How many intervals after one HELLO the next is overdue. Ours keep to a beat, with jitter of a
/// tenth. For olsrd's we allow what it allows itself.
const OVERDUE_WITH_BEAT: f64 = 1.2;
const OVERDUE_WITHOUT_BEAT: f64 = 1.5;

#[derive(Debug)]
pub struct HelloLoss {
    pub alpha: f64,
    /// lq as of the last HELLO heard.
    settled: ReceptionRatio,
    /// The same, less the misses presumed since.
    current: ReceptionRatio,
    long_run: ReceptionRatio,
    presumed_misses: u32,
    next_overdue: Time,
    interval: Duration,
    last_heard: Time,
    last_beat: Option<u8>,
    heard: u64,
    missed: u64,
}

impl HelloLoss {
    /// Starts at a link's first HELLO, which counts even if it is an early one.
    pub fn new(now: Time, first: &Hello, alpha: f64) -> Self {
        let mut loss = Self {
            alpha,
            settled: ReceptionRatio::default(),
            current: ReceptionRatio::default(),
            long_run: ReceptionRatio::default(),
            presumed_misses: 0,
            next_overdue: Time::NEVER,
            interval: Duration::ZERO,
            last_heard: now,
            last_beat: None,
            heard: 0,
            missed: 0,
        };
        loss.settle(now, first, 0);
        loss
    }

    /// Counts a HELLO, unless it is early or another part of the last one. If it did, says how
    /// many were missed before it.
    /// The misses that are overdue must have been presumed.
    pub fn hear(&mut self, now: Time, hello: &Hello) -> Option<u32> {
        let missed = match (hello.beacon.map(|beacon| beacon.beat), self.last_beat) {
            (Some(None), _) => {
                self.current.revive();
                return None;
            }
            (Some(Some(beat)), Some(last_beat)) => match u32::from(beat.wrapping_sub(last_beat)) {
                0 if self.presumed_misses == 0 => return None,
                beats @ 1.. if beats <= self.presumed_misses + 2 => beats - 1,
                // More beats than there was time for: the neighbour restarted.
                _ => self.presumed_misses,
            },
            (None, _) if now - self.last_heard < self.interval / 8 => return None,
            _ => self.presumed_misses,
        };
        self.settle(now, hello, missed);
        Some(missed)
    }

    fn settle(&mut self, now: Time, hello: &Hello, missed: u32) {
        for heard in (0..missed).map(|_| false).chain([true]) {
            self.settled.record(heard, self.alpha);
            self.long_run.record(heard, LONG_RUN_ALPHA);
        }
        self.current = self.settled;
        self.presumed_misses = 0;
        self.heard += 1;
        self.missed += u64::from(missed);

        self.last_heard = now;
        self.last_beat = hello.beacon.and_then(|beacon| beacon.beat);
        self.interval = hello.htime.duration();
        let grace = if hello.beacon.is_some() { OVERDUE_WITH_BEAT } else { OVERDUE_WITHOUT_BEAT };
        self.next_overdue = now + self.interval.mul_f64(grace);
    }

    /// Presumes missed the next HELLO, if it is overdue, and says when it should have come.
    pub fn presume_miss(&mut self, now: Time) -> Option<Time> {
        if now < self.next_overdue {
            return None;
        }
        self.current.record(false, self.alpha);
        self.presumed_misses += 1;
        self.next_overdue = self.next_overdue + self.interval;
        Some(self.last_heard + self.interval.saturating_mul(self.presumed_misses))
    }

    pub fn is_overdue(&self, now: Time) -> bool {
        self.presumed_misses > 0 || self.next_overdue <= now
    }

    pub fn next_overdue(&self) -> Time {
        self.next_overdue
    }

    pub fn lq(&self) -> f64 {
        self.current.value()
    }

    pub fn long_run_lq(&self) -> f64 {
        self.long_run.value()
    }

    pub fn heard(&self) -> u64 {
        self.heard
    }

    pub fn missed(&self) -> u64 {
        self.missed + u64::from(self.presumed_misses)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::{Beacon, Interval};

    fn hello(beacon: Option<Option<u8>>) -> Hello {
        Hello {
            htime: Interval::at_least(Duration::from_millis(500)),
            willingness: 3,
            beacon: beacon.map(|beat| Beacon {
                relays_multicast: false,
                beat,
                fix: None,
                takes_turns: true,
                asks: false,
                metric: 0,
            }),
            entries: Vec::new(),
        }
    }

    /// (heard, missed) after HELLOs that arrive at the given milliseconds.
    fn count(arrivals: &[(u64, Option<Option<u8>>)]) -> (u64, u64) {
        let mut loss = HelloLoss::new(Time::ZERO, &hello(arrivals[0].1), 0.2);
        for &(ms, beacon) in &arrivals[1..] {
            let now = Time::ZERO + Duration::from_millis(ms);
            while loss.presume_miss(now).is_some() {}
            loss.hear(now, &hello(beacon));
        }
        (loss.heard(), loss.missed())
    }

    const EARLY: Option<Option<u8>> = Some(None);
    const OLSRD: Option<Option<u8>> = None;

    fn beat(number: u8) -> Option<Option<u8>> {
        Some(Some(number))
    }

    #[test]
    fn a_gap_in_the_beat_is_counted_as_misses() {
        assert_eq!(count(&[(0, beat(254)), (500, beat(255)), (2000, beat(2))]), (3, 2));
    }

    #[test]
    fn a_late_hello_is_no_miss() {
        assert_eq!(count(&[(0, beat(1)), (1400, beat(2))]), (2, 0));
    }

    #[test]
    fn early_hellos_neither_count_nor_hide_a_miss() {
        assert_eq!(count(&[(0, beat(1)), (400, EARLY), (800, EARLY), (1000, beat(3))]), (2, 1));
    }

    #[test]
    fn the_parts_of_a_split_hello_count_once() {
        assert_eq!(count(&[(0, beat(1)), (1, beat(1)), (500, beat(2)), (501, beat(2))]), (2, 0));
        assert_eq!(count(&[(0, OLSRD), (1, OLSRD), (500, OLSRD), (501, OLSRD)]), (2, 0));
    }

    #[test]
    fn a_restarted_beat_is_not_taken_for_loss() {
        assert_eq!(count(&[(0, beat(90)), (500, beat(0))]), (2, 0));
    }

    #[test]
    fn olsrd_hellos_are_missed_by_the_clock() {
        assert_eq!(count(&[(0, OLSRD), (700, OLSRD), (2200, OLSRD)]), (3, 2));
    }
}
