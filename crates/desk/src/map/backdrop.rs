//! What lies under the fleet on the map: the hills and the plans.

use std::path::Path;

use anyhow::{Context, Result};
use polsr_api::Position;
use polsr_core::geo::LocalFrame;
use polsr_flightlog::{Assumptions, Input};
use polsr_terrain::{Area, Terrain, USUAL_FREQUENCY_MHZ};
use serde::Serialize;

use super::picture::{Place, place_of};
use crate::sim::{Land, Relief, Vector};

/// A plan's line is thinned to about this many points.
const MOST_POINTS: usize = 2000;

#[derive(Debug, Default, Serialize)]
pub struct Backdrop {
    relief: Option<Relief>,
    plans: Vec<Line>,
}

#[derive(Debug, Serialize)]
struct Line {
    track: Vec<Place>,
    waypoints: Vec<Place>,
}

#[derive(Debug, Clone)]
pub struct Plan {
    pub track: Vec<Position>,
    waypoints: Vec<Position>,
}

impl Plan {
    /// With what the user should know of the file. A log serves too.
    pub fn read(path: &Path) -> Result<(Self, Vec<String>)> {
        let Input { log, itinerary } = polsr_flightlog::open(path, &Assumptions::default(), None)?;
        let track = log.tracks.into_iter().next();
        let points =
            track.with_context(|| format!("{} has no route", path.display()))?.into_flight().points;
        let step = points.len().div_ceil(MOST_POINTS).max(1);
        let track =
            points.iter().step_by(step).chain(points.last()).map(|it| it.position).collect();
        let waypoints =
            itinerary.iter().flat_map(|it| &it.waypoints).map(|it| it.position).collect();
        let warnings = log.warnings.iter().map(|it| format!("{}: {it}", path.display())).collect();
        Ok((Self { track, waypoints }, warnings))
    }
}

impl Backdrop {
    /// The hills are those of the box with these `corners`.
    pub fn new(
        frame: &LocalFrame,
        plans: &[Plan],
        land: Option<&Land>,
        corners: [Vector; 2],
    ) -> Self {
        let places = |all: &[Position]| all.iter().map(|&it| place_of(frame, it)).collect();
        let line =
            |plan: &Plan| Line { track: places(&plan.track), waypoints: places(&plan.waypoints) };
        Self {
            relief: land.map(|land| Relief::of(land, corners)),
            plans: plans.iter().map(line).collect(),
        }
    }
}

/// The box round these positions, less any that are further from the origin than a map can show.
pub fn corners(frame: &LocalFrame, positions: impl Iterator<Item = Position>) -> [Vector; 2] {
    const FURTHEST_M: f64 = 30_000.0;
    let places = positions.map(|it| frame.offset_m(it)).filter(|it| it.norm() < FURTHEST_M);
    places.fold([Vector::zeros(); 2], |[low, high], place| [low.inf(&place), high.sup(&place)])
}

/// The tiles under a box and round it, with what the user should know of them.
pub fn read_land(
    folder: &Path,
    frame: LocalFrame,
    [low, high]: [Vector; 2],
) -> Result<(Land, Vec<String>)> {
    let ends = [low, high].into_iter().flat_map(|it| frame.position(it)).map(|it| [it.lat, it.lon]);
    let margin_m = 200.0 + 0.35 * (high - low).xy().max();
    let area = Area::around(ends, margin_m).context("the nodes are nowhere on Earth")?;
    let (terrain, warnings) = Terrain::load(folder, area)?;
    let (terrain, folder) = (terrain.into(), Some(folder.into()));
    Ok((Land { terrain, folder, frame, frequency_mhz: USUAL_FREQUENCY_MHZ }, warnings))
}
