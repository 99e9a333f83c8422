//! Surveys, corridor scans and landing patterns, as the items that QGroundControl uploads for them.
//! Each says whether the file holds enough to fly it.

use anyhow::Result;
use polsr_text::quote;

use super::{
    List,
    file::{Coordinate, ItemObject, Transects, Whole},
};
use crate::plan::command::{
    DO_CHANGE_SPEED, FRAME_GLOBAL, FRAME_RELATIVE, FRAME_TERRAIN, NAV_LAND, NAV_LOITER_TO_ALT,
    NAV_VTOL_LAND, NAV_WAYPOINT,
};

impl List<'_> {
    pub(super) fn transects(&mut self, kind: &str, transects: &Transects) -> Result<bool> {
        if !transects.items.is_empty() {
            return transects.items.iter().try_for_each(|item| self.simple(item)).map(|()| true);
        }
        let drawn = &transects.visual_transect_points;
        let Some(camera) = transects.camera_calc.filter(|_| !drawn.is_empty()) else {
            return Ok(false);
        };
        let Some(alt_m) = camera.distance_to_surface else { return Ok(false) };
        let frame = match (camera.distance_mode, camera.distance_to_surface_relative) {
            _ if transects.follow_terrain == Some(true) => FRAME_TERRAIN,
            (Some(Whole(3 | 4)), _) => FRAME_TERRAIN,
            (Some(Whole(2)), _) | (None, Some(false)) => FRAME_GLOBAL,
            _ => FRAME_RELATIVE,
        };
        let note = format!(
            "the pattern {} lacks its items; flown along its drawn lines, whose waypoints may be \
             numbered otherwise in the ground station",
            quote(kind)
        );
        self.notes.item(self.next, note);
        self.is_count_lost = true;
        drawn.iter().try_for_each(|&[lat, lon]| self.waypoint(frame, [lat, lon, alt_m]))?;
        Ok(true)
    }

    pub(super) fn landing(&mut self, item: &ItemObject, is_vtol: bool) -> Result<bool> {
        let (Some(approach), Some(touchdown)) =
            (item.landing_approach_coordinate.or(item.loiter_coordinate), item.land_coordinate)
        else {
            return Ok(false);
        };
        let is_set = |flag: Option<bool>| flag == Some(true);
        let is_absolute =
            item.altitudes_are_relative.or(item.loiter_altitude_relative) == Some(false);
        let frame = if is_absolute { FRAME_GLOBAL } else { FRAME_RELATIVE };

        // DO_LAND_START.
        self.skip(1)?;
        if is_set(item.use_do_change_speed) {
            let mps = item.final_approach_speed.unwrap_or(-1.0);
            self.add(DO_CHANGE_SPEED, frame, [0.0, mps, -1.0, 0.0, 0.0, 0.0, 0.0])?;
        }
        self.skip(
            2 * u32::from(is_set(item.stop_taking_photos))
                + u32::from(is_set(item.stop_taking_video)),
        )?;
        let [lat, lon, alt_m] = numbers(approach);
        if item.use_loiter_to_alt == Some(false) {
            self.waypoint(frame, [lat, lon, alt_m])?;
        } else {
            let turn = if item.loiter_clockwise == Some(false) { -1.0 } else { 1.0 };
            let radius_m = turn * item.loiter_radius.unwrap_or(1.0);
            self.add(NAV_LOITER_TO_ALT, frame, [1.0, radius_m, 0.0, 1.0, lat, lon, alt_m])?;
        }
        let [lat, lon, alt_m] = numbers(touchdown);
        let land = if is_vtol { NAV_VTOL_LAND } else { NAV_LAND };
        self.add(land, frame, [0.0, 0.0, 0.0, 0.0, lat, lon, alt_m])?;
        Ok(true)
    }

    pub(super) fn waypoint(&mut self, frame: u16, [lat, lon, alt_m]: [f64; 3]) -> Result<()> {
        self.add(NAV_WAYPOINT, frame, [0.0, 0.0, 0.0, 0.0, lat, lon, alt_m])
    }
}

fn numbers(coordinate: Coordinate) -> [f64; 3] {
    coordinate.map(|number| number.unwrap_or(f64::NAN))
}
