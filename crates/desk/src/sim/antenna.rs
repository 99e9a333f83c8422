//! A half-wave dipole on an airframe that banks: what its pattern, its polarisation and the airframe
//! take from a link.

use std::f64::consts::FRAC_PI_2;

use serde::Deserialize;

use super::{Vector, mobility::Trajectory};

const GRAVITY_MPS2: f64 = 9.81;
/// Slower than this it is a copter, which also leans into its drag.
const COPTER_MPS: f64 = 16.0;
const COPTER_DRAG_PER_S: f64 = 0.2;
/// Reflections fill a dipole's nulls, and leave this much of a crossed polarisation's amplitude.
const DEEPEST_NULL_DB: f64 = 20.0;
const LEAST_ALIGNMENT: f64 = 0.18;
/// An airframe's shadow deepens to this between two angles above its wings.
const AIRFRAME_DB: f64 = 12.0;
const SHADOW_DEG: [f64; 2] = [10.0, 25.0];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Antenna {
    /// In the clear.
    Mast,
    /// Under the airframe, which hides what is above.
    Belly,
}

/// An antenna at one instant.
#[derive(Debug, Clone, Copy)]
pub struct Dipole {
    antenna: Antenna,
    axis: Vector,
}

impl Dipole {
    /// Along the airframe's lift, which balances weight, acceleration and drag.
    pub fn on(antenna: Antenna, trajectory: &Trajectory, t_s: f64) -> Self {
        let [before, now, after] = [-0.5, 0.0, 0.5].map(|by_s| trajectory.place(t_s + by_s));
        let (velocity, acceleration) = (after - before, 4.0 * (before + after - 2.0 * now));
        let drag_per_s = if velocity.norm() < COPTER_MPS { COPTER_DRAG_PER_S } else { 0.0 };
        let lift = acceleration + drag_per_s * velocity + GRAVITY_MPS2 * Vector::z();
        Self { antenna, axis: unit(lift) }
    }

    fn loss_db(self, towards: Vector) -> f64 {
        let rise = towards.dot(&self.axis).clamp(-0.999, 0.999);
        let gain = (FRAC_PI_2 * rise).cos() / (1.0 - rise * rise).sqrt();
        let [clear_deg, hidden_deg] = SHADOW_DEG;
        let hidden = match self.antenna {
            Antenna::Mast => 0.0,
            Antenna::Belly => (rise.asin().to_degrees() - clear_deg) / (hidden_deg - clear_deg),
        };
        (-20.0 * gain.log10()).min(DEEPEST_NULL_DB) + AIRFRAME_DB * hidden.clamp(0.0, 1.0)
    }

    fn polarisation(self, along: Vector) -> Vector {
        unit(self.axis - along.dot(&self.axis) * along)
    }
}

/// `offset_m` leads from the first end to the second. An end without a dipole loses nothing.
pub fn loss_db(ends: [Option<Dipole>; 2], offset_m: Vector) -> f64 {
    let line = unit(offset_m);
    match ends {
        [None, None] => 0.0,
        [Some(a), None] => a.loss_db(line),
        [None, Some(b)] => b.loss_db(-line),
        [Some(a), Some(b)] => {
            let alignment = a.polarisation(line).dot(&b.polarisation(line)).abs();
            a.loss_db(line) + b.loss_db(-line) - 20.0 * alignment.max(LEAST_ALIGNMENT).log10()
        }
    }
}

fn unit(vector: Vector) -> Vector {
    vector.try_normalize(0.0).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at_rest(antenna: Antenna) -> Option<Dipole> {
        Some(Dipole::on(antenna, &Trajectory::Fixed(Vector::zeros()), 0.0))
    }

    #[test]
    fn level_dipoles_lose_nothing_sideways_and_much_overhead() {
        let ends = [at_rest(Antenna::Mast), at_rest(Antenna::Belly)];
        assert!(loss_db(ends, Vector::x() * 300.0).abs() < 1e-9);
        // At 45°, cos(π/2 · sin 45°) / cos 45° is −4.04 dB at each end.
        assert!((loss_db(ends, Vector::new(100.0, 0.0, 100.0)) - 8.08).abs() < 0.01);
        assert!((loss_db(ends, Vector::new(100.0, 0.0, -100.0)) - 20.08).abs() < 0.01);
    }

    #[test]
    fn a_wing_in_a_turn_hides_the_inside_and_crosses_its_polarisation_ahead() {
        // 22 m/s round 60 m is 39° of bank. At time 0 it is east of the centre, flying north.
        let turn =
            Trajectory::Circle { centre: Vector::zeros(), radius_m: 60.0, rate_rad_s: 22.0 / 60.0 };
        let ends = [Some(Dipole::on(Antenna::Belly, &turn, 0.0)), at_rest(Antenna::Mast)];
        let losses_db =
            [-Vector::x(), Vector::x(), Vector::y()].map(|to| loss_db(ends, to).round());
        assert_eq!(losses_db, [15.0, 3.0, 2.0]);
    }
}
