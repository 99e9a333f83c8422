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
}

#[derive(Debug, Clone, Copy)]
struct Doubt {
    probes_left: u8,
    next_probe: Time,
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
            self.doubt.get_or_insert(Doubt { probes_left: PROBES, next_probe: Time::ZERO });
        }
    }

    /// Starts probing, or cuts it short.
    pub fn doubt_for_failures(&mut self) {
        if !self.is_silent {
            let doubt =
                self.doubt.get_or_insert(Doubt { probes_left: PROBES, next_probe: Time::ZERO });
            doubt.probes_left = doubt.probes_left.min(PROBES_AFTER_FAILURES);
        }
    }

    pub fn fall_silent(&mut self) {
        self.is_silent = true;
    }

    /// Says whether to send a probe now. A link is not blamed for probes that we cannot afford.
    pub fn take_probe(&mut self, now: Time, can_afford: bool) -> bool {
        let Some(doubt) = self.doubt.take_if(|doubt| doubt.next_probe <= now) else { return false };
        match doubt.probes_left.checked_sub(1) {
            None => self.is_silent = true,
            Some(probes_left) => {
                self.doubt =
                    can_afford.then_some(Doubt { probes_left, next_probe: now + PROBE_GAP })
            }
        }
        self.doubt.is_some()
    }

    pub fn next_probe(&self) -> Time {
        self.doubt.map_or(Time::NEVER, |doubt| doubt.next_probe)
    }

    pub fn is_silent(&self) -> bool {
        self.is_silent
    }

    /// Whether the link is known to work, however many of its HELLOs collide.
    pub fn has_answered(&self, now: Time) -> bool {
        now < self.answered_until
    }
}
