//! Learns what a signal level delivers on one interface: where HELLOs end, and where a stream slows.
//!
//! Radios disagree on what a dBm is, so no level is given. Each is turned into the distance at
//! which a standard radio would show it, and [`RangeLearner`] finds the edges among those.

use super::{Collisions, PathLoss, RangeLearner, Reach, path_loss::USUAL_SLOPE_DB};

/// The standard radio shows this at 1 m, which fits −25 to −113 dBm into the learner's bands.
const STANDARD_DBM: f64 = -3.0;
/// Where HELLOs are taken to end when nothing has a position and no edge has been seen.
const LAST_GUESS_DBM: f64 = -92.0;
/// Under this rate a full frame takes over twice the airtime that it does at the fastest.
const FAST_MBPS: f64 = 11.5;
/// The bitrates may move the stream's reach by this factor from what the HELLOs' edge suggests.
const MOST_CORRECTION: f64 = 2.0;

/// How far a link reaches, and its stream, on the scale of [`standard_m`].
#[derive(Debug, Clone, Copy)]
pub struct Ranges {
    pub hello_m: f64,
    pub stream_m: f64,
}

#[derive(Debug, Default)]
pub struct Levels {
    pub path_loss: PathLoss,
    pub hellos: RangeLearner,
    fast_rates: RangeLearner,
    first_mbps: Option<f64>,
    /// A driver that only ever gives one bitrate does not know it.
    rates_vary: bool,
}

/// The distance at which the standard radio would show a level.
pub fn standard_m(dbm: f64) -> f64 {
    10_f64.powf((STANDARD_DBM - dbm) / USUAL_SLOPE_DB)
}

/// The inverse of [`standard_m`].
pub fn standard_dbm(distance_m: f64) -> f64 {
    STANDARD_DBM - USUAL_SLOPE_DB * distance_m.log10()
}

impl Levels {
    pub fn record_hello(&mut self, dbm: f64, heard: bool, collisions: Collisions) {
        self.hellos.record(standard_m(dbm), heard, collisions);
    }

    /// Takes the bitrate of a link that has traffic.
    pub fn record_bitrate(&mut self, dbm: f64, mbps: f64, collisions: Collisions) {
        self.rates_vary |= *self.first_mbps.get_or_insert(mbps) != mbps;
        if self.rates_vary {
            self.fast_rates.record(standard_m(dbm), mbps > FAST_MBPS, collisions);
        }
    }

    /// Until the levels show an edge, it is put at the level of `likely_range_m`, a true distance.
    /// Until the bitrates do, the stream reaches a share `stream_reach` of that.
    pub fn ranges(&self, likely_range_m: f64, stream_reach: f64) -> Ranges {
        let guess_dbm = self.path_loss.level_at_dbm(likely_range_m).unwrap_or(LAST_GUESS_DBM);
        let hello_m = self.hellos.reach().or_at_least_m(standard_m(guess_dbm));
        let guess_m = stream_reach * hello_m;
        let stream_m = match self.fast_rates.reach() {
            Reach::Edge { range_m } => range_m,
            Reach::AtLeast { distance_m } => distance_m.max(guess_m),
        };
        let stream_m = match self.hellos.edge_m() {
            Some(_) => stream_m.clamp(guess_m / MOST_CORRECTION, guess_m * MOST_CORRECTION),
            None => stream_m,
        };
        Ranges { hello_m, stream_m }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The level sinks from `top_dbm` by 40 dB. HELLOs end 35 dB down, and fast rates 21 dB down.
    fn sink(top_dbm: f64, rate: impl Fn(f64) -> f64) -> [f64; 2] {
        let mut levels = Levels::default();
        for lost_db in (0..400).map(|step| f64::from(step) / 10.0) {
            levels.record_hello(top_dbm - lost_db, lost_db < 35.0, Collisions::NONE);
            levels.record_bitrate(top_dbm - lost_db, rate(lost_db), Collisions::NONE);
        }
        let Ranges { hello_m, stream_m } = levels.ranges(500.0, 0.28);
        [hello_m, stream_m]
            .map(|metres| (USUAL_SLOPE_DB * (metres / standard_m(top_dbm)).log10()).round())
    }

    #[test]
    fn both_edges_are_found_whatever_the_radio_calls_them() {
        for top_dbm in [-45.0, -55.0, -65.0] {
            assert_eq!(sink(top_dbm, |lost_db| (54.0 - 2.0 * lost_db).max(1.0)), [35.0, 21.0]);
        }
    }

    #[test]
    fn a_constant_bitrate_teaches_nothing() {
        assert_eq!(sink(-55.0, |_| 54.0), [35.0, 23.0]); // 35 + 22 log 0.28
        assert_eq!(sink(-55.0, |_| 1.0), [35.0, 23.0]);
    }
}
