//! Counts the positions that cannot be used, by cause, so that many are never dropped in silence.

use anyhow::{Result, bail};

use crate::flight::count;

pub const OUT_OF_RANGE: &str = "with a latitude or longitude out of range";
pub const NOT_MEASURED: &str = "with a dead-reckoned, hand-set or simulated position";
pub const ONLY_2D: &str = "with only a 2-D fix";
pub const UNREADABLE: &str = "with a time or position that cannot be read";

/// Fewer than this, or than this share, are routine.
const BULK: usize = 3;
const BULK_SHARE: f64 = 0.02;

#[derive(Debug, Default)]
pub struct LeftOut {
    /// Each cause reads on from a noun: "25 sentences with no checksum".
    causes: Vec<(&'static str, usize)>,
    no_fix: usize,
}

impl LeftOut {
    pub fn add(&mut self, cause: &'static str) {
        match self.causes.iter_mut().find(|(known, _)| *known == cause) {
            Some((_, number)) => *number += 1,
            None => self.causes.push((cause, 1)),
        }
    }

    /// A receiver said that it had none, which needs no warning.
    pub fn add_no_fix(&mut self) {
        self.no_fix += 1;
    }

    /// Fails if nothing was `kept`, unless a lack of fixes is the reason.
    pub fn warnings(&self, kept: usize, noun: &str) -> Result<Vec<String>> {
        let is_bulk = |number: usize| match kept {
            0 => number as f64 >= BULK_SHARE * self.no_fix as f64,
            _ => number >= BULK && number as f64 >= BULK_SHARE * kept as f64,
        };
        let bulk = self.causes.iter().filter(|&&(_, number)| is_bulk(number));
        let bulk: Vec<_> =
            bulk.map(|&(cause, number)| format!("{} {cause}", count(number, noun))).collect();
        if kept == 0 && !bulk.is_empty() {
            bail!("no position in this log can be used: it has {}", bulk.join(", and "));
        }
        Ok(bulk.into_iter().map(|what| format!("left out {what}")).collect())
    }
}
