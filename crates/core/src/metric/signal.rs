//! Forecasts a link's signal from its measured level and its motion.
//!
//! A level is a curve of distance, plus an offset of the link's own that comes of antennas and
//! power, plus shadowing that passes in seconds.

use std::time::Duration;

use super::{Collisions, PathLoss};
use crate::time::Time;

/// Smooths the fading of single frames.
const SMOOTHING_S: f64 = 0.3;
/// Shadowing is forgotten at this pace. Real links show 2 to 7 s.
const SHADOWING_S: f64 = 4.0;
/// What lasts this long is the link's own.
const USUAL_S: f64 = 20.0;
/// The share of a rise in the level that is believed, since a link is left if it does not last.
const RISE_CREDIT: f64 = 0.3;
/// The steady level lags by this much on a quiet channel, and by this much more on a crowded one.
const LEAST_SLACK_DB: f64 = 0.3;
const MORE_SLACK_DB: f64 = 2.0;
/// Where collisions take this share of the HELLOs, it follows half of a fade.
const CROWDED: f64 = 0.05;
/// It follows at least what a fade has beyond this.
const DEEPEST_IGNORED_DB: f64 = 6.0;
/// How long a forecast holds without a reading.
const MAX_COAST: Duration = Duration::from_secs(5);
/// Closer than this, a distance is mostly GPS error.
const NEAREST_M: f64 = 10.0;
/// A distance that changes by more than this, and this speed, has jumped.
const JUMP_M: f64 = 20.0;
const JUMP_MPS: f64 = 100.0;
/// A level that stays the same over this many decades of distance, or a quarter, is stuck.
const STUCK_DECADES: f64 = 0.1;

#[derive(Debug, Clone, Copy)]
pub struct SignalTrack {
    updated: Time,
    reported_dbm: f64,
    smoothed_dbm: f64,
    /// What the link is priced by.
    steady_dbm: f64,
    distance_m: Option<f64>,
    /// The recent mean of the level, and how far beyond its mean distance the link is now.
    mean_dbm: f64,
    decades_from_mean: f64,
    /// How long those means reach back.
    span_s: f64,
    /// How far the link has stretched and shrunk since the reported level last changed.
    decades_unchanged: f64,
}

impl SignalTrack {
    pub fn new(now: Time, dbm: f64, distance_m: Option<f64>) -> Self {
        Self {
            updated: now,
            reported_dbm: dbm,
            smoothed_dbm: dbm,
            steady_dbm: dbm,
            distance_m,
            mean_dbm: dbm,
            decades_from_mean: 0.0,
            span_s: SMOOTHING_S,
            decades_unchanged: 0.0,
        }
    }

    /// Takes a reading, and teaches `path_loss` with it.
    pub fn record(
        &mut self,
        now: Time,
        dbm: f64,
        distance_m: Option<f64>,
        path_loss: &mut PathLoss,
    ) {
        let elapsed_s = (now - self.updated).as_secs_f64();
        let stretch = self.decades_to(distance_m, elapsed_s);
        let expected_dbm = self.smoothed_dbm - path_loss.slope_db() * stretch;
        self.smoothed_dbm = dbm + (expected_dbm - dbm) * (-elapsed_s / SMOOTHING_S).exp();
        self.decades_from_mean += stretch;
        self.decades_unchanged =
            if dbm == self.reported_dbm { self.decades_unchanged + stretch.abs() } else { 0.0 };

        // A reading after a silence stands for no more time than any other.
        let weight_s = elapsed_s.min(1.0);
        path_loss.note_level(weight_s, dbm, dbm - expected_dbm);
        if let Some(distance_m) = distance_m.filter(|_| !self.is_stuck()) {
            path_loss.note_point(weight_s, distance_m.max(NEAREST_M), dbm);
            path_loss.note_change(weight_s, self.decades_from_mean, dbm - self.mean_dbm);
        }
        self.span_s = (self.span_s + weight_s).min(USUAL_S);
        let gain = weight_s / self.span_s;
        self.mean_dbm += gain * (dbm - self.mean_dbm);
        self.decades_from_mean -= gain * self.decades_from_mean;
        (self.updated, self.reported_dbm, self.distance_m) = (now, dbm, distance_m);
        self.steady_dbm -= path_loss.slope_db() * stretch;
        path_loss.note_deviation(weight_s, self.smoothed_dbm - self.usual_dbm(path_loss));
    }

    /// Lets the steady level follow the last reading. A new next hop starts at a slow rate, which a
    /// crowded channel has no room for, so there it pays to sit out a shallow fade.
    pub fn settle(&mut self, collisions: Collisions, path_loss: &PathLoss) {
        let agility = collisions.blame(CROWDED);
        let usual_dbm = self.usual_dbm(path_loss);
        let shadowing_db = self.smoothed_dbm - usual_dbm;
        let share = match self.distance_m {
            None => 1.0,
            Some(_) if shadowing_db < 0.0 => agility,
            Some(_) => agility * RISE_CREDIT,
        };
        let aim_dbm = usual_dbm + share * shadowing_db - agility * path_loss.fade_margin_db();
        let slack_db = LEAST_SLACK_DB + (1.0 - agility) * MORE_SLACK_DB;
        self.steady_dbm = self
            .steady_dbm
            .clamp(aim_dbm - slack_db, aim_dbm + slack_db)
            .min(self.smoothed_dbm + DEEPEST_IGNORED_DB);
    }

    fn usual_dbm(&self, path_loss: &PathLoss) -> f64 {
        self.mean_dbm - path_loss.slope_db() * self.decades_from_mean
    }

    /// The level to price the link by, `at` a time when it will be `distance_m` long.
    pub fn steady_dbm(&self, at: Time, distance_m: Option<f64>, path_loss: &PathLoss) -> f64 {
        self.steady_dbm
            - path_loss.slope_db() * self.decades_to(distance_m, (at - self.updated).as_secs_f64())
    }

    /// The last reading, unless it is stale.
    pub fn reported_dbm(&self, now: Time) -> Option<f64> {
        (now - self.updated <= MAX_COAST).then_some(self.reported_dbm)
    }

    pub fn is_usable(&self, now: Time) -> bool {
        self.reported_dbm(now).is_some() && !self.is_stuck()
    }

    fn is_stuck(&self) -> bool {
        self.decades_unchanged > STUCK_DECADES
    }

    /// The level expected `at` a time when the link will be `distance_m` long.
    pub fn forecast_dbm(&self, at: Time, distance_m: Option<f64>, path_loss: &PathLoss) -> f64 {
        if self.distance_m.is_none() {
            // Shadowing cannot be told from motion.
            return self.smoothed_dbm;
        }
        let (ahead_s, slope_db) = ((at - self.updated).as_secs_f64(), path_loss.slope_db());
        let usual_dbm = self.usual_dbm(path_loss);
        let shadowing_db = (self.smoothed_dbm - usual_dbm) * (-ahead_s / SHADOWING_S).exp();
        usual_dbm + shadowing_db - slope_db * self.decades_to(distance_m, ahead_s)
    }

    /// Zero if either distance is unknown, or one of them must be wrong.
    fn decades_to(&self, distance_m: Option<f64>, elapsed_s: f64) -> f64 {
        match self.distance_m.zip(distance_m) {
            Some((from_m, to_m)) if (to_m - from_m).abs() <= JUMP_M + JUMP_MPS * elapsed_s => {
                (to_m.max(NEAREST_M) / from_m.max(NEAREST_M)).log10()
            }
            _ => 0.0,
        }
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    pub fn at(seconds: f64) -> Time {
        Time::ZERO + Duration::from_secs_f64(seconds)
    }

    /// Reads a link twice a second. `course` gives its distance and level at each time.
    pub fn follow(seconds: u32, course: impl Fn(f64) -> (f64, f64)) -> (SignalTrack, PathLoss) {
        let (distance_m, dbm) = course(0.0);
        let (mut track, mut path_loss) =
            (SignalTrack::new(Time::ZERO, dbm, Some(distance_m)), PathLoss::default());
        for t_s in (1..=2 * seconds).map(|beat| f64::from(beat) / 2.0) {
            let (distance_m, dbm) = course(t_s);
            track.record(at(t_s), dbm, Some(distance_m), &mut path_loss);
        }
        (track, path_loss)
    }

    /// At 10 m/s from 20 m.
    pub fn outward(slope_db: f64) -> impl Fn(f64) -> (f64, f64) {
        move |t_s| (20.0 + 10.0 * t_s, -20.0 - slope_db * (20.0 + 10.0 * t_s).log10())
    }

    #[test]
    fn a_parting_link_is_forecast_along_its_own_slope() {
        for slope_db in [17.0, 30.0] {
            let (track, path_loss) = follow(30, outward(slope_db));
            let (distance_m, dbm) = outward(slope_db)(40.0);
            let forecast_dbm = track.forecast_dbm(at(40.0), Some(distance_m), &path_loss);
            assert!((forecast_dbm - dbm).abs() < 0.7, "{forecast_dbm} is not {dbm}");
        }
    }

    #[test]
    fn a_fresh_fade_is_expected_to_pass_and_a_lasting_one_to_stay() {
        let forecast_after = |fade_s: f64| {
            let course = |t_s| (100.0, if t_s > 120.0 - fade_s { -80.0 } else { -70.0 });
            let (track, path_loss) = follow(120, course);
            track.forecast_dbm(at(122.0), Some(100.0), &path_loss)
        };
        assert!((-77.0..-75.0).contains(&forecast_after(1.0)));
        assert!(forecast_after(80.0) < -79.8);
    }

    #[test]
    fn the_price_follows_a_shallow_fade_only_on_a_quiet_channel_and_a_deep_one_on_any() {
        let mut crowded = Collisions::NONE;
        crowded.survey([].into_iter(), [0.5; 3].into_iter());
        let fall_db = |fade_db: f64, collisions| {
            let (mut track, path_loss) =
                follow(60, |t_s| (100.0, if t_s > 59.0 { -70.0 - fade_db } else { -70.0 }));
            track.settle(collisions, &path_loss);
            (-70.0 - track.steady_dbm(at(60.0), Some(100.0), &path_loss)).round()
        };
        assert_eq!(
            [fall_db(4.0, Collisions::NONE), fall_db(4.0, crowded), fall_db(15.0, crowded)],
            [4.0, 0.0, 8.0]
        );
    }

    #[test]
    fn a_position_that_jumps_does_not_move_the_forecast() {
        let (track, path_loss) = follow(30, |t_s| (if t_s < 29.0 { 100.0 } else { 900.0 }, -70.0));
        assert!(track.is_usable(at(30.0)));
        assert_eq!(track.forecast_dbm(at(32.0), Some(900.0), &path_loss), -70.0);
    }

    #[test]
    fn a_level_that_is_stale_or_ignores_the_distance_is_not_used() {
        assert!(!follow(10, outward(22.0)).0.is_usable(at(16.0)));
        assert!(!follow(10, outward(0.0)).0.is_usable(at(10.0)));
    }
}
