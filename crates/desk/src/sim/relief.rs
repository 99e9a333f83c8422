//! The ground's heights, for a map to shade.

use serde::Serialize;

use super::{Land, Vector};

/// A grid in the frame of the nodes' places.
#[derive(Debug, Serialize)]
pub struct Relief {
    /// Of the first height, in metres east and north.
    corner: [f64; 2],
    step_m: f64,
    /// Metres up, by rows from the south; `None` where it is not known.
    rows: Vec<Vec<Option<f32>>>,
}

impl Relief {
    const STEPS: f64 = 200.0;

    /// Over the box with these corners, and somewhat beyond.
    pub fn of(land: &Land, [low, high]: [Vector; 2]) -> Self {
        let margin = Vector::repeat((0.3 * (high - low).xy().max()).max(100.0));
        let (corner, span) = (low - margin, high - low + 2.0 * margin);
        let step_m = span.xy().max() / Self::STEPS;
        let steps = |from_m: f64, span_m: f64| {
            (0..=(span_m / step_m) as u32).map(move |step| from_m + step_m * f64::from(step))
        };
        let up_m = |east_m, north_m| {
            Some(
                (land.at_height(Vector::new(east_m, north_m, 0.0), 0.0)?.z * 10.0).round() as f32
                    / 10.0,
            )
        };
        let row = |north_m| steps(corner.x, span.x).map(|east_m| up_m(east_m, north_m)).collect();
        Self {
            corner: corner.xy().into(),
            step_m,
            rows: steps(corner.y, span.y).map(row).collect(),
        }
    }
}
