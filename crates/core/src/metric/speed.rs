//! Relative speed: the averaged change in distance between HELLOs (equations 6 and 7).

use std::time::Duration;

use super::Metric;
use crate::time::Time;

/// HELLOs closer together than this were held up in a queue, and their arrival times mean nothing.
const MIN_SAMPLE_GAP: Duration = Duration::from_millis(25);
/// The share of the speed that goes with each HELLO that brings no distance.
const FADE: f64 = 0.2;
const NEGLIGIBLE_MPS: f64 = 0.01;

#[derive(Debug, Clone, Copy, Default)]
pub struct RelativeSpeed {
    last: Option<(Time, f64)>,
    average_mps: f64,
}

impl RelativeSpeed {
    /// Positive when the ends part.
    pub fn mps(&self) -> f64 {
        self.average_mps
    }

    pub fn distance_m(&self) -> Option<f64> {
        self.last.map(|(_, distance_m)| distance_m)
    }

    /// Takes the distance at a HELLO's arrival, which is `None` unless both ends have a fresh fix.
    pub fn record(&mut self, now: Time, distance_m: Option<f64>, metric: &Metric) {
        match (self.last, distance_m) {
            (Some((then, _)), Some(_)) if now - then < MIN_SAMPLE_GAP => return,
            (Some((then, before_m)), Some(distance_m)) => {
                let sample_mps = ((distance_m - before_m) / (now - then).as_secs_f64())
                    .clamp(-metric.max_speed_mps, metric.max_speed_mps);
                self.average_mps += metric.gamma * (sample_mps - self.average_mps);
            }
            (None, Some(_)) => {}
            (_, None) if self.average_mps.abs() < NEGLIGIBLE_MPS => self.average_mps = 0.0,
            (_, None) => self.average_mps *= 1.0 - FADE,
        }
        self.last = distance_m.map(|distance_m| (now, distance_m));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::metric::tests::{PAPER, assert_close};

    /// The speed after a HELLO every 0.5 s at each of `distances_m`.
    fn after(distances_m: impl IntoIterator<Item = Option<f64>>) -> f64 {
        let mut speed = RelativeSpeed::default();
        for (distance_m, beat) in distances_m.into_iter().zip(0..) {
            speed.record(Time::ZERO + Duration::from_millis(500) * beat, distance_m, &PAPER);
        }
        speed.mps()
    }

    fn steady(speed_mps: f64, hellos: u32) -> impl Iterator<Item = Option<f64>> {
        (0..=hellos).map(move |beat| Some(9000.0 + speed_mps * 0.5 * f64::from(beat)))
    }

    #[test]
    fn the_average_follows_equation_7() {
        // Samples of 10, 14 and −4 m/s give 0.4, 0.944 and 0.74624.
        assert_close(after([100.0, 105.0, 112.0, 110.0].map(Some)), 0.746_24);
        assert_close(after(steady(12.0, 25)), 7.675_239); // 12 · (1 − 0.96²⁵)
    }

    #[test]
    fn aircraft_closing_head_on_are_believed() {
        assert_close(after(steady(-35.0, 500)), -35.0);
    }

    #[test]
    fn a_position_jump_is_clamped_and_not_zeroed() {
        assert_close(after([Some(100.0), Some(11_000.0)]), 4.0); // γ · 100 m/s
    }

    #[test]
    fn without_fixes_the_speed_fades_to_zero() {
        assert_close(after(steady(10.0, 500).chain([None])), 8.0);
        assert_eq!(after(steady(10.0, 500).chain([None; 40])), 0.0);
    }

    #[test]
    fn no_sample_spans_a_time_without_fixes() {
        assert_eq!(after([Some(100.0), None, Some(400.0)]), 0.0);
    }
}
