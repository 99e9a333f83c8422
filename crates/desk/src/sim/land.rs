//! The ground under a scenario, in its own frame.

use std::{path::PathBuf, sync::Arc};

use polsr_core::geo::LocalFrame;
use polsr_terrain::{Point, Terrain};

use super::{Radio, Vector};

/// No antenna is lower than this. A height from a log or a tile can be metres off.
pub const LOWEST_ANTENNA_M: f64 = 2.0;

#[derive(Debug, Clone)]
pub struct Land {
    pub terrain: Arc<Terrain>,
    /// `None` for a scenario's own hills.
    pub folder: Option<PathBuf>,
    pub frame: LocalFrame,
    pub frequency_mhz: f64,
}

/// A radio's place, made ready for many links.
#[derive(Debug, Clone, Copy, Default)]
pub struct Station {
    pub place: Vector,
    /// `None` without terrain.
    point: Option<Point>,
}

impl Station {
    pub fn new(place: Vector, land: Option<&Land>) -> Self {
        let point = land.and_then(|land| {
            let point = land.point(place)?;
            let ground_m = land.terrain.ground_m(point.lat, point.lon).unwrap_or(f64::MIN);
            Some(Point { alt_m: point.alt_m.max(ground_m + LOWEST_ANTENNA_M), ..point })
        });
        Self { place, point }
    }

    /// That of the link, before shadowing.
    pub fn margin_db(&self, other: &Self, radio: &Radio, land: Option<&Land>) -> f64 {
        let loss_db = land.and_then(|land| self.loss_db(other, land));
        radio.margin_db((self.place - other.place).norm()) - loss_db.unwrap_or(0.0)
    }

    fn loss_db(&self, other: &Self, land: &Land) -> Option<f64> {
        Some(land.terrain.loss_db(self.point?, other.point?, land.frequency_mhz))
    }
}

impl Land {
    fn point(&self, place: Vector) -> Option<Point> {
        let position = self.frame.position(place).ok()?;
        Some(Point { lat: position.lat, lon: position.lon, alt_m: position.alt_m? })
    }

    /// What the ground takes from a link.
    pub fn loss_db(&self, ends: [Vector; 2]) -> Option<f64> {
        let [from, to] = ends.map(|end| Station::new(end, Some(self)));
        from.loss_db(&to, self)
    }

    /// Negative under the ground, and `None` where that is not known.
    pub fn height_m(&self, place: Vector) -> Option<f64> {
        let Point { lat, lon, alt_m } = self.point(place)?;
        Some(alt_m - self.terrain.ground_m(lat, lon)?)
    }

    /// The place straight above or below that is `height_m` over the ground.
    pub fn at_height(&self, place: Vector, height_m: f64) -> Option<Vector> {
        Some(place + Vector::z() * (height_m - self.height_m(place)?))
    }

    pub fn name(&self) -> String {
        match &self.folder {
            Some(folder) => format!("the terrain in {}", folder.display()),
            None => "the scenario's hills".into(),
        }
    }
}
