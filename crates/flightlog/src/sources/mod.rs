//! One vehicle's receivers and estimates, gathered as a log is read, and made into one track.

mod ending;
mod fill;
mod left_out;
mod source;
mod splice;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use anyhow::Result;
use polsr_api::Position;

use self::source::Source;
pub use self::{
    ending::{LogEnd, OVERRUN_INTERVALS, ends_early, ends_untimed},
    left_out::{LeftOut, NOT_MEASURED, ONLY_2D, OUT_OF_RANGE, UNREADABLE},
    source::Kind,
};
use super::{Fix, flight::count};

/// ArduPilot's estimate drifts about 0,0 until it takes a fix. There is no land near there.
const NEAR_ZERO_DEG: f64 = 1.0;
const SILENT_S: f64 = 3.0;

/// Among sources of one kind, the lowest number is preferred.
pub type Key = (Kind, u16);

/// What one record says.
#[derive(Debug, Clone, Copy)]
pub enum Reading {
    Fix(Fix),
    NoFix,
    /// It has a position that cannot be used, for this cause.
    Unusable(&'static str),
}

impl Reading {
    /// Of a record whose fix type is counted as in MAVLink: 2 is 2-D, and anything higher 3-D.
    pub fn of_fix_type(fix_type: f64, read: impl FnOnce() -> Option<Self>) -> Self {
        match fix_type {
            3.0.. => read().unwrap_or(Self::Unusable(UNREADABLE)),
            2.0.. => Self::Unusable(ONLY_2D),
            _ => Self::NoFix,
        }
    }

    pub fn at(t_s: f64, utc_s: Option<f64>, [lat, lon]: [f64; 2], alt_m: Option<f64>) -> Self {
        match Fix::new(t_s, utc_s, [lat, lon], alt_m) {
            Some(fix) => Self::Fix(fix),
            None if [lat, lon] == [0.0; 2] || lat.is_nan() => Self::NoFix,
            None if Position::new(lat, lon, None).is_err() => Self::Unusable(OUT_OF_RANGE),
            None => Self::Unusable(UNREADABLE),
        }
    }
}

#[derive(Debug, Default)]
pub struct Sources<T = ()> {
    sources: BTreeMap<Key, Source<T>>,
    pub left_out: LeftOut,
    /// Estimates made while no receiver had a fix.
    blind_estimates: usize,
    pub end: LogEnd,
}

impl<T: Copy> Sources<T> {
    pub fn add(&mut self, key: Key, name: impl FnOnce() -> String, reading: Reading, extra: T) {
        let (kind, _) = key;
        let fix = match reading {
            Reading::Fix(fix) if kind == Kind::Estimate && !self.vouch_for(&fix) => {
                self.blind_estimates += 1;
                None
            }
            Reading::Fix(fix) => Some(fix),
            Reading::NoFix => {
                self.left_out.add_no_fix();
                None
            }
            Reading::Unusable(cause) => {
                self.left_out.add(cause);
                None
            }
        };
        if kind != Kind::Estimate && fix.is_none() {
            self.note_lack_of_fix();
        }
        let new = || Source { name: name(), kind, fixes: Vec::new(), fixed_s: None };
        let source = self.sources.entry(key).or_insert_with(new);
        source.fixed_s = fix.map(|fix| fix.t_s);
        source.fixes.extend(fix.map(|fix| (fix, extra)));
    }

    /// An estimate counts unless the receivers say that they have no fix.
    fn vouch_for(&self, estimate: &Fix) -> bool {
        let Position { lat, lon, .. } = estimate.position;
        lat.abs().max(lon.abs()) >= NEAR_ZERO_DEG
            && (self.receivers().next().is_none()
                || self.receivers().any(|it| it.fixed_s.is_some()))
    }

    fn note_lack_of_fix(&mut self) {
        let is_first_word = self.receivers().next().is_none();
        let now_s = self.end.time_s();
        for source in self.sources.values_mut() {
            if is_first_word {
                // So the estimates until now had no fix either.
                self.blind_estimates += source.fixes.drain(..).len();
            }
            // A receiver that has fallen silent does not outweigh one that speaks.
            source
                .fixed_s
                .take_if(|&mut then_s| now_s.is_some_and(|now_s| now_s - then_s > SILENT_S));
        }
    }

    pub fn has_fixes(&self) -> bool {
        self.sources.values().any(|source| !source.fixes.is_empty())
    }

    /// Empty if no receiver had a fix. Fails if there were positions, and none can be used.
    pub fn into_fixes(self, noun: &str, warnings: &mut Vec<String>) -> Result<Vec<(Fix, T)>> {
        let read = self.sources.values().map(|source| source.fixes.len()).sum();
        warnings.extend(self.left_out.warnings(read, noun)?);
        let sources = self.sources.into_values().filter(|source| !source.fixes.is_empty());
        let fixes = splice::splice(sources.collect(), warnings);
        let ending = self
            .end
            .time_s()
            .and_then(|end_s| ends_early(fixes.iter().map(|(fix, _)| fix.t_s), end_s));
        if self.blind_estimates > 0 && (fixes.is_empty() || ending.is_some()) {
            let estimates = count(self.blind_estimates, "estimate");
            warnings.push(format!("left out {estimates} that the autopilot made without a fix"));
        }
        warnings.extend(ending);
        Ok(fixes)
    }

    fn receivers(&self) -> impl Iterator<Item = &Source<T>> {
        self.sources.values().filter(|source| source.kind != Kind::Estimate)
    }
}

impl Sources {
    /// As [`Self::into_fixes`], for a reader that keeps nothing else.
    pub fn into_plain_fixes(self, noun: &str, warnings: &mut Vec<String>) -> Result<Vec<Fix>> {
        Ok(self.into_fixes(noun, warnings)?.into_iter().map(|(fix, ())| fix).collect())
    }
}
