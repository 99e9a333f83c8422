//! Bytes to epochs, with no I/O: frame the sentences, read each, and merge those of one instant.

mod calendar;
mod frame;
mod merge;
mod report;
mod tidy;

use std::time::Duration;

use chrono::NaiveDate;
use polsr_api::{Position, Velocity};

pub use self::frame::sentence;
use self::{frame::Framer, merge::Merger, report::Report};

/// What a receiver said about one instant at which it had a fix.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Epoch {
    /// Since midnight UTC. It passes 24 hours during a leap second.
    pub time_of_day: Duration,
    /// From RMC, else ZDA, and carried forwards over midnight. It is `None` until the receiver
    /// first gives one, and is not corrected for GPS week rollover.
    pub date: Option<NaiveDate>,
    pub position: Position,
    pub velocity: Option<Velocity>,
}

/// Decodes a stream that may begin anywhere and hold anything between its sentences.
#[derive(Debug, Default)]
pub struct Decoder {
    framer: Framer,
    merger: Merger,
}

impl Decoder {
    /// Takes the next bytes, and calls `on_epoch` whenever a sentence begins an epoch or adds to
    /// it. A call with the same time of day as the one before supersedes it.
    pub fn feed(&mut self, bytes: &[u8], mut on_epoch: impl FnMut(Epoch)) {
        for &byte in bytes {
            if let Some(sentence) = self.framer.push(byte)
                && let Some(report) = Report::parse(sentence)
                && let Some(epoch) = self.merger.add(report)
            {
                on_epoch(epoch);
            }
        }
    }
}

/// The finished epochs of a whole log, in file order.
pub fn decode_log(bytes: &[u8]) -> Vec<Epoch> {
    let mut epochs = Vec::<Epoch>::new();
    Decoder::default().feed(bytes, |epoch| {
        epochs.pop_if(|last| last.time_of_day == epoch.time_of_day);
        epochs.push(epoch);
    });
    epochs
}
