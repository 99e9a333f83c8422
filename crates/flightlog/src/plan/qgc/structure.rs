//! A structure scan: laps around a building, one above another. The file holds only its outline.

use anyhow::{Context, Result, ensure};
use nalgebra::Vector2;
use polsr_api::Position;
use polsr_core::geo::LocalFrame;

use super::{List, file::ItemObject};
use crate::plan::command::FRAME_RELATIVE;

const MOST_CORNERS: usize = 10_000;

impl List<'_> {
    /// Says whether the file holds enough to fly it.
    pub(super) fn structure_scan(&mut self, item: &ItemObject) -> Result<bool> {
        let Some((distance_m, entrance_m, layers_m)) = heights(item) else { return Ok(false) };
        let lap =
            around(&item.polygon, distance_m).with_context(|| format!("item {}", self.next))?;
        let [first, rest @ ..] = lap.as_slice() else { return Ok(false) };
        let fly_to = |list: &mut Self, corner: &Position, alt_m| {
            list.waypoint(FRAME_RELATIVE, [corner.lat, corner.lon, alt_m])
        };
        // The items that are skipped point the camera, and start and stop it.
        fly_to(self, first, entrance_m)?;
        self.skip(1)?;
        for alt_m in layers_m {
            fly_to(self, first, alt_m)?;
            self.skip(1)?;
            rest.iter().chain([first]).try_for_each(|corner| fly_to(self, corner, alt_m))?;
            self.skip(1)?;
        }
        self.skip(1)?;
        fly_to(self, first, entrance_m)?;
        Ok(true)
    }
}

/// The distance from the walls, the height of the way in and out, and that of each lap.
fn heights(item: &ItemObject) -> Option<(f64, f64, Vec<f64>)> {
    let camera = item.camera?;
    let layer_m = camera.adjusted_footprint_frontal?;
    let (edge_m, step_m) = match item.start_from_top? {
        true => (item.structure_height?, -layer_m),
        false => (item.scan_bottom_alt?, layer_m),
    };
    let layers_m = (0..item.layers?.0).map(|layer| edge_m + step_m * (f64::from(layer) + 0.5));
    Some((camera.distance_to_surface?, item.entrance_altitude?, layers_m.collect()))
}

/// The corners of a polygon whose sides have moved outwards. Empty if it is no polygon.
fn around(polygon: &[[f64; 2]], distance_m: f64) -> Result<Vec<Position>> {
    ensure!(polygon.len() <= MOST_CORNERS, "the outline has over {MOST_CORNERS} corners");
    let outline = polygon.iter().map(|&[lat, lon]| Position::new(lat, lon, None));
    let outline = outline.collect::<Result<Vec<_>, _>>()?;
    let [origin, _, _, ..] = outline[..] else { return Ok(Vec::new()) };
    let frame = LocalFrame::at(origin);
    let corners: Vec<_> = outline.iter().map(|&corner| frame.offset_m(corner).xy()).collect();
    let corner = |index: usize| corners[index % corners.len()];
    let area: f64 = (0..corners.len()).map(|index| corner(index).perp(&corner(index + 1))).sum();
    let outward = |side: usize| {
        let along = (corner(side + 1) - corner(side)).try_normalize(1e-6).unwrap_or_default();
        Vector2::new(along.y, -along.x) * area.signum()
    };
    let moved = (0..corners.len()).map(|index| {
        let (before, after) = (outward(index + corners.len() - 1), outward(index));
        // The floor keeps a needle's point from flying off.
        let mitre = (before + after) / (1.0 + before.dot(&after)).max(0.01);
        Ok(frame.position((corner(index) + mitre * distance_m).push(0.0))?)
    });
    moved.collect()
}
