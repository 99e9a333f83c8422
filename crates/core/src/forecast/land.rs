//! The terrain as a radio meets it, between places that aircraft are expected at.

use std::sync::Arc;

use nalgebra::Vector3;
use polsr_api::Position;
use polsr_terrain::{Point, Terrain};

/// Heights and altitudes are each wrong by metres, and no antenna is under the ground.
const LEAST_HEIGHT_M: f64 = 4.0;
/// An aircraft that is heading for the ground is taken to level off at this share of its height.
const KEPT_HEIGHT: f64 = 0.5;

#[derive(Debug, Clone)]
pub struct Land {
    pub terrain: Arc<Terrain>,
    pub frequency_mhz: f64,
}

impl Land {
    pub fn loss_db(&self, from: Point, to: Point) -> f64 {
        self.terrain.loss_db(from, to, self.frequency_mhz)
    }

    /// Where some moves east, north and up lead from `start`, if it has an altitude. Unless they
    /// `are_planned`, they keep well off the ground.
    pub fn points<const N: usize>(
        &self,
        start: Position,
        moves_m: [Vector3<f64>; N],
        are_planned: bool,
    ) -> Option<[Point; N]> {
        let start = Point { lat: start.lat, lon: start.lon, alt_m: start.alt_m? };
        let ground_m = self.terrain.ground_m(start.lat, start.lon);
        let height_m = ground_m.filter(|_| !are_planned).map_or(0.0, |m| start.alt_m - m);
        let least_m = (KEPT_HEIGHT * height_m).max(LEAST_HEIGHT_M);
        let above = |point: Point, ground_m: Option<f64>| Point {
            alt_m: ground_m.map_or(point.alt_m, |m| point.alt_m.max(m + least_m)),
            ..point
        };
        Some(moves_m.map(|move_m| {
            if move_m == Vector3::zeros() {
                return above(start, ground_m);
            }
            let point = start.moved(move_m.into());
            above(point, self.terrain.ground_m(point.lat, point.lon))
        }))
    }

    /// The loss between two nodes at each of their points. Ends that stay put cost one look.
    pub fn losses_db<const N: usize>(&self, one: &[Point; N], other: &[Point; N]) -> [f64; N] {
        let mut loss_db = 0.0;
        std::array::from_fn(|at| {
            if at == 0 || (one[at], other[at]) != (one[at - 1], other[at - 1]) {
                loss_db = self.loss_db(one[at], other[at]);
            }
            loss_db
        })
    }
}

/// Between losses that are each for one of some `seconds`, and level beyond them.
pub fn loss_at_db(seconds: &[usize], losses_db: &[f64], at_s: f64) -> f64 {
    let after =
        seconds.partition_point(|&second| second as f64 <= at_s).clamp(1, seconds.len() - 1);
    let [from_s, to_s] = [seconds[after - 1] as f64, seconds[after] as f64];
    let share = ((at_s - from_s) / (to_s - from_s)).clamp(0.0, 1.0);
    losses_db[after - 1] + share * (losses_db[after] - losses_db[after - 1])
}
