//! Tells a dead link from a lossy one, sooner than its HELLOs' validity can.
//!
//! When a link that carries traffic misses a HELLO, we ask its other end for a sign of life, a few
//! times and by unicast. An idle link is judged by how many HELLOs in a row it misses.

use std::time::Duration;

use crate::time::Time;

/// Longer than the slowest frame holds the channel, so that one collision cannot take two probes.
const PROBE_GAP: Duration = Duration::from_millis(30);
const PROBES: u8 = 4;
/// The accepted chance that a living link misses so many HELLOs in a row that it seems silent.
const FALSE_ALARM: f64 = 1e-4;
const FEWEST_MISSES: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Liveness {
    Alive,
    InDoubt {
        probes_left: u8,
        next_probe: Time,
    },
    /// The link is a last resort until we hear from it. It is not given up: on an overloaded channel
    /// a living link can seem silent, and a poor route is better than none.
    Silent,
}

impl Liveness {
    pub fn doubt(&mut self, now: Time) {
        if *self == Self::Alive {
            *self = Self::InDoubt { probes_left: PROBES, next_probe: now };
        }
    }

    /// Takes a run of `misses` on a link that usually delivers this share of its HELLOs.
    pub fn note_misses(&mut self, misses: u32, usual_lq: f64) {
        let needed = FALSE_ALARM.ln() / (1.0 - usual_lq.clamp(0.01, 0.99)).ln();
        if f64::from(misses) >= needed.max(FEWEST_MISSES) {
            *self = Self::Silent;
        }
    }

    /// Says whether to send a probe now. A link is not blamed for probes that we cannot afford.
    pub fn take_probe(&mut self, now: Time, can_afford: bool) -> bool {
        let Self::InDoubt { probes_left, next_probe } = *self else { return false };
        if now < next_probe {
            return false;
        }
        *self = match probes_left.checked_sub(1) {
            None => Self::Silent,
            Some(probes_left) if can_afford => {
                Self::InDoubt { probes_left, next_probe: now + PROBE_GAP }
            }
            Some(_) => Self::Alive,
        };
        matches!(self, Self::InDoubt { .. })
    }

    pub fn deadline(self) -> Time {
        match self {
            Self::InDoubt { next_probe, .. } => next_probe,
            Self::Alive | Self::Silent => Time::NEVER,
        }
    }
}
