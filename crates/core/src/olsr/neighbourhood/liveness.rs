//! Tells a dead link from a lossy one, sooner than its HELLOs' validity can.
//!
//! When a link that carries traffic misses a HELLO, or its unicasts fail, we ask its other end for
//! a sign of life, a few times and by unicast. An idle link is judged by how many HELLOs in a row it misses.

use std::time::Duration;

use crate::time::Time;

/// Longer than the slowest frame holds the channel, so that one collision cannot take two probes.
const PROBE_GAP: Duration = Duration::from_millis(30);
const PROBES: u8 = 4;
/// The failed unicasts stand for the rest.
const PROBES_AFTER_FAILURES: u8 = 2;
/// An answer that comes later than this after the last probe tells nothing of the link's delay.
const LATEST_ANSWER: Duration = Duration::from_secs(2);
/// The accepted chance that a living link misses so many HELLOs in a row that it seems silent.
const FALSE_ALARM: f64 = 1e-4;
const FEWEST_MISSES: f64 = 3.0;

/// An answer shows that the link works both ways, and is believed for this long.
const ANSWER_HOLDS: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub struct Liveness {
    /// HELLOs missed since any packet last came.
    misses: u32,
    /// Those, and the requests for one that went unanswered.
    absences: u32,
    doubt: Option<Doubt>,
    /// The link is then a last resort until we hear from it. It is not given up: on an overloaded
    /// channel a living link can seem silent, and a poor route is better than none.
    is_silent: bool,
    answered_until: Time,
    /// The last probe, until it is answered, and whether failed frames called for it.
    awaited: Option<(Time, bool)>,
    /// How long after the last probe the last two answers came.
    delays: [Option<Duration>; 2],
    /// Whether an answer has belied the driver's failed frames, and no silence has borne them out since.
    doubts_driver: bool,
}

#[derive(Debug, Clone, Copy)]
struct Doubt {
    probes_left: u8,
    next_probe: Time,
    is_for_failures: bool,
}

impl Doubt {
    const NEW: Self = Self { probes_left: PROBES, next_probe: Time::ZERO, is_for_failures: false };
}

impl Liveness {
    /// Any packet is a sign of life. Says whether the link had seemed silent.
    pub fn hear(&mut self) -> bool {
        (self.misses, self.absences, self.doubt) = (0, 0, None);
        std::mem::take(&mut self.is_silent)
    }

    pub fn hear_answer(&mut self, now: Time) {
        self.answered_until = now + ANSWER_HOLDS;
    }

    /// Takes the answer to a probe, which shows the link's delay too.
    pub fn hear_probe_answer(&mut self, now: Time) {
        self.hear_answer(now);
        let Some((sent, was_for_failures)) = self.awaited.take() else { return };
        self.doubts_driver |= was_for_failures && now - sent < self.patience();
        if now - sent < LATEST_ANSWER {
            self.delays = [Some(now - sent), self.delays[0]];
        }
    }

    /// How long to wait after the last probe. One late answer may only have sat in a queue.
    fn patience(&self) -> Duration {
        self.delays.into_iter().flatten().min().map_or(PROBE_GAP, |delay| PROBE_GAP.max(2 * delay))
    }

    /// On a link that usually delivers this share of its HELLOs.
    pub fn miss_hello(&mut self, usual_lq: f64) {
        self.misses += 1;
        let misses = f64::from(self.misses);
        let needed = || FALSE_ALARM.ln() / (1.0 - usual_lq.clamp(0.01, 0.99)).ln();
        self.is_silent = self.is_silent || misses >= FEWEST_MISSES && misses >= needed();
    }

    /// Takes a HELLO that was due or asked for, and did not come. On a link whose signal `has_faded`,
    /// the second is proof enough.
    pub fn note_absence(&mut self, has_faded: bool) {
        self.absences += 1;
        self.is_silent |= has_faded && self.absences >= 2;
    }

    /// Starts probing, if the last HELLO was missed and nothing has come since.
    pub fn doubt(&mut self) {
        if self.misses > 0 {
            self.doubt.get_or_insert(Doubt::NEW);
        }
    }

    /// Starts probing, or cuts it short.
    pub fn doubt_for_failures(&mut self) {
        if !self.is_silent {
            let doubt = self.doubt.get_or_insert(Doubt::NEW);
            doubt.probes_left = doubt.probes_left.min(PROBES_AFTER_FAILURES);
            doubt.is_for_failures = true;
        }
    }

    /// Takes the driver's word that the link is dead, unless that has proved false.
    pub fn hear_of_death(&mut self) {
        self.is_silent |= !self.doubts_driver;
    }

    /// Says whether to send a probe now. A link is not blamed for probes that we cannot afford.
    pub fn take_probe(&mut self, now: Time, can_afford: bool) -> bool {
        let Some(doubt) = self.doubt.take_if(|doubt| doubt.next_probe <= now) else { return false };
        match doubt.probes_left.checked_sub(1) {
            None => {
                self.is_silent = true;
                self.doubts_driver &= !doubt.is_for_failures;
            }
            Some(probes_left) if can_afford => {
                let wait = if probes_left == 0 { self.patience() } else { PROBE_GAP };
                self.doubt = Some(Doubt { probes_left, next_probe: now + wait, ..doubt });
                self.awaited = Some((now, doubt.is_for_failures));
            }
            Some(_) => {}
        }
        self.doubt.is_some()
    }

    pub fn next_probe(&self) -> Time {
        self.doubt.map_or(Time::NEVER, |doubt| doubt.next_probe)
    }

    /// For a link that starts anew. Its delay and its driver are the same.
    pub fn reset(&mut self) {
        *self = Self { delays: self.delays, doubts_driver: self.doubts_driver, ..Self::default() };
    }

    pub fn is_silent(&self) -> bool {
        self.is_silent
    }

    /// Whether the link is known to work, however many of its HELLOs collide.
    pub fn has_answered(&self, now: Time) -> bool {
        now < self.answered_until
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Misses a HELLO, and probes until the first probe is answered, or else until it is given up.
    /// Gives the time until it seemed silent.
    fn probe(link: &mut Liveness, round_trip: Option<Duration>) -> Option<Duration> {
        link.miss_hello(1.0);
        link.doubt();
        let answered = round_trip.map_or(Time::NEVER, |delay| Time::ZERO + delay);
        let mut now = Time::ZERO;
        while link.next_probe() < answered {
            now = link.next_probe();
            link.take_probe(now, true);
        }
        let seemed_silent = link.hear();
        round_trip.inspect(|_| link.hear_probe_answer(answered));
        seemed_silent.then(|| now - Time::ZERO)
    }

    #[test]
    fn a_slow_link_seems_silent_only_until_its_delay_is_known_and_once_it_is_dead() {
        for round_trip in [200, 700].map(Duration::from_millis) {
            let link = &mut Liveness::default();
            assert!(probe(link, Some(round_trip)).is_some());
            assert!((0..10).all(|_| probe(link, Some(round_trip)).is_none()));
            assert!(probe(link, None).is_some_and(|waited| waited < 2 * round_trip));
        }
    }

    #[test]
    fn one_late_answer_does_not_slow_a_quick_link_down() {
        let link = &mut Liveness::default();
        for round_trip_ms in [2, 400] {
            probe(link, Some(Duration::from_millis(round_trip_ms)));
        }
        assert_eq!(probe(link, None), Some(4 * PROBE_GAP));
    }
}
