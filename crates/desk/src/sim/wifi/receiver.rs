//! What one radio makes of the signals that reach it. Powers are multiples of the noise.
//!
//! It locks on to a frame whose start it can make out, and all that comes later is interference,
//! however strong.

use std::time::Duration;

use polsr_core::time::Time;

use super::rates::Rate;
use crate::sim::NodeIndex;

/// The time that it takes to notice a signal. Frames that start this close together contend as one.
pub const DETECTION: Duration = Duration::from_micros(4);
/// Power that holds the channel even when it cannot be decoded: −82 dBm, over noise of −94.
const SENSED_POWER: f64 = 15.8;

/// A signal, as its preamble describes it.
#[derive(Clone, Copy)]
pub struct Preamble {
    pub rate: Rate,
    pub duration: Duration,
    /// The frames of an aggregate, which arrive or not one by one. They are taken to be alike in size.
    pub frames: usize,
}

#[derive(Default)]
pub struct Receiver {
    /// The bit errors to expect in each frame of the signal that it is locked on to.
    errors: Vec<f64>,
    power: f64,
    signals: u32,
    lock: Option<Lock>,
}

struct Lock {
    sender: NodeIndex,
    power: f64,
    signal: Preamble,
    started: Time,
    counted_until: Time,
}

impl Receiver {
    pub fn senses_carrier(&self) -> bool {
        self.lock.is_some() || self.power > SENSED_POWER
    }

    /// The radio has begun to send.
    pub fn go_deaf(&mut self) {
        self.lock = None;
    }

    pub fn signal_begins(
        &mut self,
        now: Time,
        sender: NodeIndex,
        power: f64,
        signal: Preamble,
        is_deaf: bool,
    ) {
        self.count_errors(now);
        self.power += power;
        self.signals += 1;
        if is_deaf || self.lock.as_ref().is_some_and(|lock| now - lock.started > DETECTION) {
            return;
        }
        let counted_until = now + signal.rate.preamble();
        let new = Lock { sender, power, signal, started: now, counted_until };
        let strongest = self.lock.take().filter(|old| old.power >= power).unwrap_or(new);
        if self.snr(strongest.power) >= strongest.signal.rate.lock_snr {
            self.errors.clear();
            self.errors.resize(strongest.signal.frames, 0.0);
            self.lock = Some(strongest);
        }
    }

    /// The chance that each of its frames was decoded, if it was the signal locked on to.
    pub fn signal_ends(
        &mut self,
        now: Time,
        sender: NodeIndex,
        power: f64,
    ) -> Option<impl Iterator<Item = f64>> {
        self.count_errors(now);
        self.signals -= 1;
        // Rounding must not pile up.
        self.power = if self.signals == 0 { 0.0 } else { self.power - power };
        self.lock.take_if(|lock| lock.sender == sender)?;
        Some(self.errors.iter().map(|errors| (-errors).exp()))
    }

    fn snr(&self, power: f64) -> f64 {
        power / (1.0 + (self.power - power).max(0.0))
    }

    fn count_errors(&mut self, now: Time) {
        let snr = self.lock.as_ref().map(|lock| self.snr(lock.power));
        if let Some((lock, snr)) = self.lock.as_mut().zip(snr)
            && lock.counted_until < now
        {
            let Preamble { rate, duration, frames } = lock.signal;
            let each = (duration - rate.preamble()) / frames as u32;
            let mut begins = lock.started + rate.preamble();
            for errors in &mut self.errors {
                let ends = begins + each;
                *errors += rate.errors(snr, now.min(ends) - lock.counted_until.max(begins));
                begins = ends;
            }
            lock.counted_until = now;
        }
    }
}
