//! Tells a dead link from a lossy one, sooner than HELLOs can.
//!
//! When a link that we route over misses a HELLO, we ask its other end for a sign of life, many
//! times in quick succession. The lossier the link usually is, the more often we ask.

use std::time::Duration;

use crate::time::Time;

const PROBE_GAP: Duration = Duration::from_millis(20);
/// The accepted chance that a living link loses every probe.
const FALSE_ALARM: f64 = 1e-5;
/// At least this many, which gives a busy neighbour a fifth of a second to answer.
const MIN_PROBES: f64 = 10.0;
/// A link that would need more is left to its HELLOs.
const MAX_PROBES: f64 = 40.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Liveness {
    Alive,
    InDoubt { probes_left: u8, next_probe: Time },
    Silent,
}

impl Liveness {
    /// Starts probing a link on which a probe and its answer both get through with `round_trip`.
    pub fn doubt(&mut self, now: Time, round_trip: f64) {
        let needed = FALSE_ALARM.ln() / (1.0 - round_trip.clamp(0.01, 0.99)).ln();
        if *self == Self::Alive && needed <= MAX_PROBES {
            *self = Self::InDoubt { probes_left: needed.max(MIN_PROBES) as u8, next_probe: now };
        }
    }

    /// Says whether to send a probe now. Gives up on the link once the last has gone unanswered.
    pub fn take_probe(&mut self, now: Time) -> bool {
        match *self {
            Self::InDoubt { probes_left, next_probe } if next_probe <= now => {
                *self = probes_left.checked_sub(1).map_or(Self::Silent, |probes_left| {
                    Self::InDoubt { probes_left, next_probe: now + PROBE_GAP }
                });
                probes_left > 0
            }
            _ => false,
        }
    }

    pub fn deadline(self) -> Time {
        match self {
            Self::InDoubt { next_probe, .. } => next_probe,
            Self::Alive | Self::Silent => Time::NEVER,
        }
    }
}
