//! Counts the sentences that gave no fix.

use anyhow::Result;
use polsr_nmea::{Cause, Skipped};

use crate::{
    Fix,
    sources::{LeftOut, NOT_MEASURED, UNREADABLE, ends_early, ends_untimed},
};

const DAY_S: f64 = 24.0 * 3600.0;

#[derive(Default)]
pub struct Skips {
    left_out: LeftOut,
    /// The second of the last fix.
    fixed_s: Option<f64>,
    /// The estimated sentences of one second. They cost nothing if another gives a fix.
    pending: usize,
    /// Since the last fix: the last time of day that was heard, and how many sentences.
    end_s: Option<f64>,
    since_fix: usize,
}

impl Skips {
    pub fn note_fix(&mut self, time_of_day_s: f64) {
        self.fixed_s = Some(time_of_day_s.floor());
        if self.end_s == self.fixed_s {
            self.pending = 0;
        }
        self.count_pending();
        (self.end_s, self.since_fix) = (None, 0);
    }

    pub fn add(&mut self, Skipped { cause, time_of_day }: Skipped) {
        match cause {
            Cause::WrongChecksum => return self.left_out.add("with a wrong checksum"),
            Cause::NoChecksum => return self.left_out.add("with no checksum"),
            Cause::NoQuality => self.left_out.add("whose fix quality is empty or unknown"),
            Cause::NoTime => self.left_out.add("with no time"),
            Cause::Unreadable => self.left_out.add(UNREADABLE),
            Cause::NoFix => self.left_out.add_no_fix(),
            Cause::NotMeasured => {}
        }
        let time_s = time_of_day.map(|time| time.as_secs_f64());
        if time_s.is_some() && time_s == self.fixed_s {
            return;
        }
        if time_s != self.end_s {
            self.count_pending();
        }
        self.pending += usize::from(cause == Cause::NotMeasured);
        (self.end_s, self.since_fix) = (time_s.or(self.end_s), self.since_fix + 1);
    }

    fn count_pending(&mut self) {
        (0..std::mem::take(&mut self.pending)).for_each(|_| self.left_out.add(NOT_MEASURED));
    }

    pub fn warnings(mut self, fixes: &[Fix]) -> Result<Vec<String>> {
        self.count_pending();
        let mut warnings = self.left_out.warnings(fixes.len(), "sentence")?;
        let Some(last) = fixes.last() else { return Ok(warnings) };
        let overrun_s = self.end_s.map(|end_s| (end_s - last.t_s).rem_euclid(DAY_S));
        // A receiver that restarts counts from some other time.
        warnings.extend(match overrun_s.filter(|&overrun_s| overrun_s < DAY_S / 2.0) {
            Some(overrun_s) => ends_early(fixes.iter().map(|fix| fix.t_s), last.t_s + overrun_s),
            None => ends_untimed(self.since_fix, "sentence"),
        });
        Ok(warnings)
    }
}
