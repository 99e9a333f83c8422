//! A modelled receiver: the truth, plus a slowly drifting error.

use polsr_api::{Fix, Velocity};
use polsr_core::geo::LocalFrame;
use polsr_text::ranged;
use serde::Deserialize;

use super::{
    Vector,
    faults::FaultKind,
    random::{Drift, Rng, gaussian_vector},
};

/// The position error's correlation time.
const DRIFT_S: f64 = 30.0;

/// A scenario's `[gps]` table.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GpsModel {
    #[serde(deserialize_with = "rate")]
    pub rate_hz: f64,
    /// The standard deviation on each axis.
    #[serde(deserialize_with = "ranged::between::<_, _, 0, 1000>")]
    pub error_m: f64,
    #[serde(deserialize_with = "ranged::between::<_, _, 0, 100>")]
    pub velocity_error_mps: f64,
}

impl Default for GpsModel {
    fn default() -> Self {
        Self { rate_hz: 5.0, error_m: 2.0, velocity_error_mps: 0.1 }
    }
}

fn rate<'de, D: serde::Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    ranged::number(input, 0.1..=10.0)
}

#[derive(Debug)]
pub struct Receiver {
    model: GpsModel,
    rng: Rng,
    drift: Drift,
    /// In standard deviations.
    error: Vector,
    last: Option<Fix>,
}

impl Receiver {
    pub fn new(model: GpsModel, mut rng: Rng) -> Self {
        let error = gaussian_vector(&mut rng);
        Self { model, rng, drift: Drift::new(1.0 / model.rate_hz, DRIFT_S), error, last: None }
    }

    /// One epoch's report. Call it at the model's rate.
    pub fn report(
        &mut self,
        frame: &LocalFrame,
        (mut place, velocity): (Vector, Vector),
        faults: impl Iterator<Item = FaultKind>,
    ) -> Option<Fix> {
        self.error =
            self.error * self.drift.kept + gaussian_vector(&mut self.rng) * self.drift.fresh;
        let velocity = velocity + gaussian_vector(&mut self.rng) * self.model.velocity_error_mps;
        for fault in faults {
            match fault {
                FaultKind::GpsLoss => return None,
                FaultKind::GpsFreeze => return self.last,
                FaultKind::GpsJump { offset_m } => place += offset_m,
                FaultKind::Fail | FaultKind::Block { .. } => {}
            }
        }
        let velocity =
            Some(Velocity { east_mps: velocity.x, north_mps: velocity.y, up_mps: velocity.z });
        let position = frame.position(place + self.error * self.model.error_m).ok();
        self.last = position.map(|position| Fix { position, velocity });
        self.last
    }
}
