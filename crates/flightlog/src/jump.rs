//! Moves that no aircraft could make.

use polsr_api::Position;

use super::track::ground_distance_m;

/// A move is a jump if it is longer than this speed and allowance explain.
const TOP_SPEED_MPS: f64 = 120.0;
const ALLOWANCE_M: f64 = 30.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    /// Since the first point.
    pub t_s: f64,
    pub position: Position,
}

pub fn jump_m(from: Point, to: Point) -> Option<f64> {
    let climb_m = from.position.alt_m.zip(to.position.alt_m).map_or(0.0, |(from, to)| to - from);
    let distance_m = ground_distance_m(from.position, to.position).hypot(climb_m);
    (distance_m > ALLOWANCE_M + TOP_SPEED_MPS * (to.t_s - from.t_s)).then_some(distance_m)
}
