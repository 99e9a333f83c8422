//! Bytes to epochs, with no I/O: frame the sentences, read each, and merge those of one instant.

mod calendar;
mod epoch;
mod frame;
mod merge;
mod report;
mod skip;
mod tidy;

pub use self::{
    epoch::Epoch,
    frame::sentence,
    skip::{Cause, Skipped},
};
use self::{
    frame::{Checksum, Framer},
    merge::Merger,
    report::Report,
};

/// Decodes a stream that may begin anywhere and hold anything between its sentences.
#[derive(Debug, Default)]
pub struct Decoder {
    framer: Framer,
    merger: Merger,
    takes_unchecked: bool,
}

impl Decoder {
    /// One that also takes a line with no checksum, as some loggers write them.
    pub fn lenient() -> Self {
        Self { takes_unchecked: true, ..Self::default() }
    }

    /// Takes the next bytes, and calls `on_epoch` whenever a sentence begins an epoch or adds to
    /// it. A call with the same time of day as the one before supersedes it.
    pub fn feed(&mut self, bytes: &[u8], mut on_epoch: impl FnMut(Epoch)) {
        self.feed_and_explain(bytes, |outcome| outcome.into_iter().for_each(&mut on_epoch));
    }

    /// As [`Self::feed`], and also tells of each sentence that could have given a fix, and did not.
    pub fn feed_and_explain(&mut self, bytes: &[u8], mut tell: impl FnMut(Result<Epoch, Skipped>)) {
        for &byte in bytes {
            let Some((sentence, mut checksum)) = self.framer.push(byte) else { continue };
            if checksum == Checksum::Missing && self.takes_unchecked {
                checksum = Checksum::Right;
            }
            let report = (checksum == Checksum::Right).then(|| Report::parse(sentence)).flatten();
            if !matches!(report, Some(Report::Fix { .. }))
                && let Some(skipped) = Skipped::of(sentence, checksum)
            {
                tell(Err(skipped));
            }
            if let Some(epoch) = report.and_then(|report| self.merger.add(report)) {
                tell(Ok(epoch));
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
