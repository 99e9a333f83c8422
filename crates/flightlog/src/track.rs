//! One vehicle's fixes, as its log gives them.

use polsr_api::Position;
use serde::{Deserialize, Serialize};

use super::VehicleId;

const MEAN_EARTH_RADIUS_M: f64 = 6_371_008.8;

/// What altitudes are measured from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all(serialize = "snake_case", deserialize = "kebab-case"))]
pub enum Datum {
    #[serde(alias = "sea_level")]
    SeaLevel,
    #[serde(alias = "take_off")]
    TakeOff,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fix {
    /// On the log's own clock, which may start anywhere.
    pub t_s: f64,
    /// Unix time.
    pub utc_s: Option<f64>,
    pub position: Position,
}

impl Fix {
    /// `None` for what is off the globe, and for the 0,0 that devices report before a fix.
    pub(super) fn new(
        t_s: f64,
        utc_s: Option<f64>,
        [lat, lon]: [f64; 2],
        alt_m: Option<f64>,
    ) -> Option<Self> {
        // Over 300 years, and small enough that a difference keeps its microseconds.
        const LONGEST_S: f64 = 1e10;
        let position = Position::new(lat, lon, alt_m).or_else(|_| Position::new(lat, lon, None));
        let utc_s = utc_s.filter(|utc_s| (0.0..LONGEST_S).contains(utc_s));
        let fix = Self { t_s, utc_s, position: position.ok()? };
        (t_s.abs() < LONGEST_S && [lat, lon] != [0.0; 2]).then_some(fix)
    }
}

#[derive(Debug, Clone)]
pub struct Track {
    /// The MAVLink system id, or a table's id that could be one.
    pub vehicle: Option<u8>,
    /// What a table or a KML file calls the vehicle.
    pub(super) name: Option<String>,
    pub datum: Datum,
    /// In file order, and never empty.
    pub(super) fixes: Vec<Fix>,
    /// Each fix's Unix time on the vehicle's clock, where the log was stamped by another.
    pub(super) onboard_utc_s: Option<Vec<f64>>,
}

impl Track {
    pub fn new(fixes: Vec<Fix>) -> Option<Self> {
        let track =
            Self { vehicle: None, name: None, datum: Datum::SeaLevel, fixes, onboard_utc_s: None };
        (!track.fixes.is_empty()).then_some(track)
    }

    /// `None` in a log that cannot hold several vehicles.
    pub fn id(&self) -> Option<VehicleId> {
        self.name.clone().or_else(|| Some(self.vehicle?.to_string())).map(VehicleId)
    }

    pub fn fixes(&self) -> &[Fix] {
        &self.fixes
    }

    pub fn first(&self) -> Fix {
        self.fixes[0]
    }

    pub fn last(&self) -> Fix {
        self.fixes[self.fixes.len() - 1]
    }

    /// Horizontal, from fix to fix, so it includes the receiver's jitter.
    pub fn path_length_m(&self) -> f64 {
        let legs = self.fixes.array_windows();
        legs.fold(0.0, |sum_m, [from, to]| sum_m + ground_distance_m(from.position, to.position))
    }
}

/// The haversine formula.
pub fn ground_distance_m(from: Position, to: Position) -> f64 {
    let haversine = |angle_deg: f64| (angle_deg.to_radians() / 2.0).sin().powi(2);
    let narrowing = from.lat.to_radians().cos() * to.lat.to_radians().cos();
    let central = haversine(to.lat - from.lat) + narrowing * haversine(to.lon - from.lon);
    2.0 * MEAN_EARTH_RADIUS_M * central.sqrt().min(1.0).asin()
}

pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The median of an even spread of at most 65,536 of them, so that a long log needs no copy.
pub fn rough_median(values: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    // Odd, lest it keep in step with values that alternate.
    let stride = (values.clone().count() / 65_536 + 1) | 1;
    median(values.step_by(stride))
}
