//! Where a mission is flown: its home, metres from there, and the ground below.

use anyhow::{Result, ensure};
use nalgebra::{Vector2, Vector3};
use polsr_api::Position;
use polsr_core::geo::LocalFrame;

use super::{
    mission::{Action, Altitude, Firmware, Item, Mission, Place, Target},
    notes::Notes,
};

/// East, north and up.
pub type Point = Vector3<f64>;
use crate::{Datum, track::ground_distance_m};

/// A home this far from the first waypoint is left over from another site.
const STALE_HOME_M: f64 = 100_000.0;
/// Near enough for how far the ground falls below the plane at home.
const EARTH_RADIUS_M: f64 = 6.371e6;
const FURTHEST_M: f64 = 500_000.0;
const HIGHEST_M: f64 = 50_000.0;
const DEEPEST_M: f64 = -10_000.0;

/// The ground's metres above sea level at a latitude and a longitude, where they are known.
pub type Ground<'a> = &'a dyn Fn(f64, f64) -> Option<f64>;

pub struct Site<'a> {
    ground: Ground<'a>,
    /// At home, and at sea level.
    frame: LocalFrame,
    /// Home's height above sea level.
    ground_m: Option<f64>,
}

impl<'a> Site<'a> {
    /// `None` if nothing in the mission has a latitude and longitude.
    pub fn of(mission: &Mission, ground: Ground<'a>, notes: &mut Notes) -> Result<Option<Self>> {
        let mut placed =
            mission.items.iter().filter_map(|item| match item.action.target()?.place? {
                Place::Global(position) => Some((item, position)),
                _ => None,
            });
        // ArduPilot ignores a take-off's position, so that says nothing against a home.
        let ignores_take_off = mission.home.is_some() && mission.firmware == Firmware::ArduPilot;
        let first = placed
            .find(|(item, _)| !ignores_take_off || !matches!(item.action, Action::TakeOff { .. }))
            .map(|(item, position)| (item.number, position));
        let home = match (mission.home, first) {
            (None, None) => return Ok(None),
            (None, Some((number, first))) => {
                notes.general(format!("home is not set; taking off under item {number}"));
                first
            }
            (Some(home), Some((number, first)))
                if ground_distance_m(home, first) > STALE_HOME_M =>
            {
                let km = ground_distance_m(home, first) / 1e3;
                notes.general(format!("home is {km:.0} km away; taking off under item {number}"));
                first
            }
            (Some(home), _) => home,
        };
        let frame = LocalFrame::at(Position::new(home.lat, home.lon, None)?);
        // A ground station writes 0 where it has no terrain data.
        let is_meant = |alt_m: &f64| *alt_m != 0.0;
        let ground_m = (home.alt_m.filter(is_meant))
            .or_else(|| ground(home.lat, home.lon).filter(|ground_m| ground_m.is_finite()))
            .or_else(|| {
                home.alt_m.or_else(|| guess_ground_m(&mission.items, notes)).filter(is_meant)
            });
        ensure!(
            ground_m.is_none_or(|ground_m| (-1000.0..=9000.0).contains(&ground_m)),
            "home is not between -1000 and 9000 m above sea level; check its altitude"
        );
        Ok(Some(Self { ground, frame, ground_m }))
    }

    /// How far the ground at a place is above home, if both are known.
    pub fn relief_m(&self, place: Vector2<f64>) -> Option<f64> {
        let (home_m, below) = (self.ground_m?, self.position(place.push(0.0)).ok()?);
        let relief_m = (self.ground)(below.lat, below.lon)? - home_m;
        (DEEPEST_M..=HIGHEST_M).contains(&relief_m).then_some(relief_m)
    }

    pub fn datum(&self) -> Datum {
        if self.ground_m.is_some() { Datum::SeaLevel } else { Datum::TakeOff }
    }

    /// Where an aircraft that is `here` goes.
    pub fn locate(&self, target: Target, here: Point) -> Result<Point> {
        let across = match target.place {
            None => here.xy(),
            Some(Place::Global(position)) => {
                // The far side of the Earth lies close to home on the plane.
                let offset_m = self.frame.offset_m(position);
                within_reach(offset_m.norm())?;
                offset_m.xy()
            }
            Some(Place::FromHome(offset_m)) => offset_m.into(),
            Some(Place::FromAircraft(offset_m)) => here.xy() + Vector2::from(offset_m),
        };
        within_reach(across.norm())?;
        let up_m = match target.altitude {
            None => here.z,
            Some(Altitude::SeaLevel(alt_m)) => alt_m - self.ground_m.unwrap_or(0.0),
            Some(Altitude::Home(up_m)) => up_m,
            Some(Altitude::Terrain(up_m) | Altitude::Ground(up_m)) => {
                self.relief_m(across).unwrap_or(0.0) + up_m
            }
            Some(Altitude::Aircraft(up_m)) => here.z + up_m,
        };
        ensure!(
            (DEEPEST_M..=HIGHEST_M).contains(&up_m),
            "it is over 50 km above home or 10 km below; check its altitude"
        );
        Ok(across.push(up_m))
    }

    /// With its altitude from the [`Site::datum`].
    pub fn position(&self, point: Point) -> Result<Position> {
        let sag_m = point.xy().norm_squared() / (2.0 * EARTH_RADIUS_M);
        let below = self.frame.position(point.xy().push(-sag_m))?;
        Ok(Position::new(below.lat, below.lon, Some(self.ground_m.unwrap_or(0.0) + point.z))?)
    }
}

pub fn within_reach(distance_m: f64) -> Result<()> {
    ensure!(
        distance_m <= FURTHEST_M,
        "it is over {} km from home; check its latitude and longitude",
        FURTHEST_M / 1e3
    );
    Ok(())
}

/// Where items are above sea level and home is not: as if the first of them were level with the
/// item before it, or else the lowest were on the ground.
fn guess_ground_m(items: &[Item], notes: &mut Notes) -> Option<f64> {
    let altitudes =
        items.iter().filter_map(|item| match (item.action, item.action.target()?.altitude?) {
            // Most autopilots ignore a landing's altitude, so many plans leave it at 0.
            (Action::Land { .. }, Altitude::SeaLevel(0.0)) => None,
            (_, altitude) => Some(altitude),
        });
    let (mut height_m, mut ground_m) = (None, None::<f64>);
    for altitude in altitudes {
        match (altitude, height_m, ground_m) {
            (Altitude::Home(up_m) | Altitude::Terrain(up_m) | Altitude::Ground(up_m), _, None) => {
                height_m = Some(up_m)
            }
            (Altitude::SeaLevel(alt_m), Some(up_m), None) => ground_m = Some(alt_m - up_m),
            (Altitude::SeaLevel(alt_m), None, _) => {
                ground_m = Some(ground_m.map_or(alt_m, |lowest_m| lowest_m.min(alt_m)));
            }
            _ => {}
        }
    }
    let ground_m = ground_m?;
    notes.general(format!("home has no altitude; taking it for {ground_m:.0} m above sea level"));
    Some(ground_m)
}
