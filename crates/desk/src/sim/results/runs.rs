//! When each run of a flow dropped out or was strained.

use std::{collections::BTreeSet, ops::Range};

use crate::sim::{OUTAGE_LOSS, tally::Counts};

/// A router that loses more than this in a second escapes an outage only by luck.
const STRAINED_LOSS: f64 = OUTAGE_LOSS / 2.0;

/// What is kept of each run of a flow.
#[derive(Debug, Default)]
pub struct RunRecord {
    /// As (run, seconds).
    pub outages: Vec<(u32, Range<usize>)>,
    /// The seconds that were strained in any run.
    pub strained: BTreeSet<usize>,
}

impl RunRecord {
    pub fn add(&mut self, run: u32, seconds: &[Counts]) {
        let mut end = 0;
        for spell in seconds.chunk_by(|a, b| a.is_outage() == b.is_outage()) {
            end += spell.len();
            self.outages.extend(spell[0].is_outage().then(|| (run, end - spell.len()..end)));
        }
        let is_strained = |&second: &usize| seconds[second].loss() > Some(STRAINED_LOSS);
        self.strained.extend((0..seconds.len()).filter(is_strained));
    }
}
