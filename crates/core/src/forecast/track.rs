//! A Kalman filter for where a neighbour is relative to us, and how that is changing.
//!
//! It gives a velocity even when the receivers report none, and a distance for HELLOs that never
//! arrived. The model is constant velocity, alike on each axis, so the axes share one covariance.

use std::time::Duration;

use nalgebra::{Matrix2, Matrix2x3, Vector2};

use crate::{geo::Separation, time::Time};

/// The variance that turning adds to the velocity each second, in (m/s)².
const MANOEUVRE: f64 = 16.0;
/// Measurement variances. A receiver's error mostly drifts, so from fix to fix it is small.
const POSITION_NOISE_M2: f64 = 4.0;
const VELOCITY_NOISE_M2PS2: f64 = 0.25;
const UNKNOWN_VELOCITY_M2PS2: f64 = 900.0;
/// A position this many standard deviations from the prediction is a jump, and starts a new track.
const JUMP_SIGMAS: f64 = 8.0;
/// A course is forecast to be kept for about this long, as on six real flights by hand.
const COURSE_S: f64 = 6.0;
/// How long a prediction holds without news.
const MAX_COAST: Duration = Duration::from_secs(5);

const POSITION: usize = 0;
const VELOCITY: usize = 1;

#[derive(Debug, Clone, Copy)]
pub struct Track {
    /// A row for position and one for velocity; a column for each axis.
    state: Matrix2x3<f64>,
    covariance: Matrix2<f64>,
    updated: Time,
}

impl Track {
    /// Brings `previous` up to date, or starts afresh if it is too old or too far off.
    pub fn follow(previous: Option<Self>, now: Time, seen: &Separation) -> Self {
        let predicted =
            previous.filter(|track| track.is_current(now)).map(|track| track.predict(now));
        let mut track = match predicted.filter(|track| track.explains(seen)) {
            Some(track) => track.measure(POSITION, seen.offset_m, POSITION_NOISE_M2),
            None => Self {
                state: Matrix2x3::from_rows(&[seen.offset_m.transpose(), Default::default()]),
                covariance: Matrix2::from_diagonal(&Vector2::new(
                    POSITION_NOISE_M2,
                    UNKNOWN_VELOCITY_M2PS2,
                )),
                updated: now,
            },
        };
        if let Some(velocity_mps) = seen.velocity_mps {
            track = track.measure(VELOCITY, velocity_mps, VELOCITY_NOISE_M2PS2);
        }
        track
    }

    pub fn is_current(&self, now: Time) -> bool {
        now - self.updated <= MAX_COAST
    }

    pub fn distance_m(&self, at: Time) -> f64 {
        let held_s = COURSE_S * (1.0 - (-(at - self.updated).as_secs_f64() / COURSE_S).exp());
        (self.state.row(POSITION) + self.state.row(VELOCITY) * held_s).norm()
    }

    fn predict(self, now: Time) -> Self {
        let t = (now - self.updated).as_secs_f64();
        let step = Matrix2::new(1.0, t, 0.0, 1.0);
        let noise = Matrix2::new(t * t * t / 3.0, t * t / 2.0, t * t / 2.0, t) * MANOEUVRE;
        Self {
            state: step * self.state,
            covariance: step * self.covariance * step.transpose() + noise,
            updated: now,
        }
    }

    fn explains(&self, seen: &Separation) -> bool {
        let surprise_m = (seen.offset_m.transpose() - self.state.row(POSITION)).norm();
        surprise_m
            <= JUMP_SIGMAS * (self.covariance[(POSITION, POSITION)] + POSITION_NOISE_M2).sqrt()
    }

    fn measure(mut self, row: usize, value: nalgebra::Vector3<f64>, variance: f64) -> Self {
        let gain = self.covariance.column(row) / (self.covariance[(row, row)] + variance);
        self.state += gain * (value.transpose() - self.state.row(row));
        self.covariance -= gain * self.covariance.row(row);
        self
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector3;

    use super::*;

    /// Of the next 2 s, how long a course counts for: 6 (1 − e^(−2/6)).
    const HELD_S: f64 = 1.7008;

    fn at(seconds: f64) -> Time {
        Time::ZERO + Duration::from_secs_f64(seconds)
    }

    /// Follows a neighbour that is `east_m` away at each half second.
    fn follow(east_m: impl IntoIterator<Item = f64>, speed_mps: Option<f64>) -> Track {
        let hellos = east_m.into_iter().zip(0..);
        let track = hellos.fold(None, |track, (east_m, beat)| {
            let seen = Separation {
                offset_m: Vector3::x() * east_m,
                velocity_mps: speed_mps.map(|v| Vector3::x() * v),
            };
            Some(Track::follow(track, at(0.5 * f64::from(beat)), &seen))
        });
        track.unwrap()
    }

    #[test]
    fn a_reported_velocity_is_believed_at_once() {
        assert!(
            (follow([100.0], Some(-20.0)).distance_m(at(2.0)) - (100.0 - 20.0 * HELD_S)).abs()
                < 0.1
        );
    }

    #[test]
    fn without_one_the_velocity_is_learned_from_positions() {
        let track = follow([100.0, 110.0, 120.0, 130.0, 140.0], None);
        assert!((track.distance_m(at(4.0)) - (140.0 + 20.0 * HELD_S)).abs() < 1.0);
    }

    #[test]
    fn a_jump_is_not_taken_for_speed() {
        let track = follow([100.0, 100.0, 100.0, 100.0, 600.0], None);
        assert_eq!(track.distance_m(at(4.0)), 600.0);
    }
}
