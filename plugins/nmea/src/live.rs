//! Turns a live stream into fixes. Each goes out as its sentence arrives, when the rest of its
//! epoch is still on the wire, so the epochs before it fill the gaps.

use std::{net::SocketAddr, time::Duration};

use polsr_api::{Fix, FixSink, Velocity};
use polsr_port::{Outcome, Protocol};

use crate::{Decoder, Epoch};

/// How long an altitude or a velocity stands in for a missing one, on the receiver's clock.
const CARRY_OVER: Duration = Duration::from_secs(3);
const DAY: Duration = Duration::from_secs(24 * 3600);

#[derive(Debug)]
pub struct Live {
    sink: FixSink,
    decoder: Decoder,
    alt_m: Recent<f64>,
    velocity: Recent<Velocity>,
    sent: Option<(Duration, Fix)>,
    /// The last bytes, since a line ending may be split between reads.
    tail: [u8; 5],
    has_lines: bool,
}

impl Live {
    pub fn new(sink: FixSink) -> Self {
        let decoder = Decoder::default();
        Self {
            sink,
            decoder,
            alt_m: Recent(None),
            velocity: Recent(None),
            sent: None,
            tail: [0; _],
            has_lines: false,
        }
    }

    /// Sends the fixes in `bytes`, and returns whether there were any.
    fn feed(&mut self, bytes: &[u8]) -> bool {
        let mut newest = None;
        self.decoder.feed(bytes, |Epoch { time_of_day, mut position, velocity, .. }| {
            position.alt_m = self.alt_m.update(position.alt_m, time_of_day);
            let velocity = self.velocity.update(velocity, time_of_day);
            // An epoch that has only gained a date is no fresher than it was.
            let stamped = Some((time_of_day, Fix { position, velocity }));
            if stamped != self.sent {
                (self.sent, newest) = (stamped, stamped);
            }
        });
        newest.inspect(|(_, fix)| self.sink.send(*fix)).is_some()
    }
}

/// Datagrams are read as one stream, since a serial-to-UDP bridge splits sentences anywhere.
impl Protocol for Live {
    fn receive(&mut self, bytes: &[u8], _: Option<SocketAddr>) -> Outcome {
        let mid_message = !bytes.ends_with(b"\n");
        for &byte in if self.has_lines { &[] } else { bytes } {
            self.tail.rotate_left(1);
            self.tail[4] = byte;
            self.has_lines |= matches!(self.tail, [b'*', _, _, b'\r', b'\n']);
        }
        Outcome { gave_fix: self.feed(bytes), mid_message, reply: Vec::new() }
    }

    /// The standard says so, but we also take sentences that have no line ending.
    fn speaks_in_lines(&self) -> bool {
        self.has_lines
    }
}

/// The last value reported, and its time of day.
#[derive(Debug)]
struct Recent<T>(Option<(T, Duration)>);

impl<T: Copy> Recent<T> {
    /// Returns `reported`, or else the last value while that is recent.
    fn update(&mut self, reported: Option<T>, now: Duration) -> Option<T> {
        if let Some(value) = reported {
            self.0 = Some((value, now));
        }
        // Time that runs backwards has passed midnight. A log played again looks a day old.
        self.0.take_if(|(_, then)| {
            now.checked_sub(*then).unwrap_or((now + DAY).saturating_sub(*then)) > CARRY_OVER
        });
        self.0.map(|(value, _)| value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frozen_receiver_gives_no_fresh_fixes_even_while_its_clock_runs() {
        let frozen = b"$GPGGA,120000,4630.0,N,00630.0,E,1,08,0.9,1,M,,M,,*45\r\n";
        let (sink, mut fixes) = FixSink::channel();
        let mut live = Live::new(sink);
        assert!(live.feed(frozen));
        fixes.mark_unchanged();
        for tick in [b"$GPZDA,120001,31,12,2016,,*4E\r\n", b"$GPZDA,120002,31,12,2016,,*4D\r\n"] {
            live.feed(tick);
            live.feed(frozen);
        }
        assert!(!fixes.has_changed().unwrap());
    }
}
