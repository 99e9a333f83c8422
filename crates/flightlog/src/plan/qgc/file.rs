//! The keys of a `.plan` that bear on the flight, in all the versions that QGroundControl has saved.

use serde::{Deserialize, Deserializer, de::IgnoredAny};

/// Latitude, longitude and altitude. QGroundControl writes NaN as `null`.
pub type Coordinate = [Option<f64>; 3];

/// To QGroundControl every number is a double, so scripts get away with `16.0`.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
pub struct Whole(pub u16);

impl TryFrom<f64> for Whole {
    type Error = &'static str;

    fn try_from(number: f64) -> Result<Self, Self::Error> {
        let whole = number as u16;
        (f64::from(whole) == number)
            .then_some(Self(whole))
            .ok_or("expected a whole number up to 65535")
    }
}

/// Mission Planner writes `null` for a list that it does not use.
fn list<'de, D: Deserializer<'de>, T: Deserialize<'de>>(input: D) -> Result<Vec<T>, D::Error> {
    Option::deserialize(input).map(Option::unwrap_or_default)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a plan")]
pub struct PlanFile {
    pub ground_station: Option<String>,
    pub mission: Option<MissionObject>,
    pub rally_points: Option<RallyPoints>,
    /// Only the `.mission` files of before 2017 have them here.
    pub items: Option<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(expecting = "rally points")]
pub struct RallyPoints {
    #[serde(default, deserialize_with = "list")]
    pub points: Vec<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a mission")]
pub struct MissionObject {
    pub planned_home_position: Option<Coordinate>,
    pub firmware_type: Option<Whole>,
    pub vehicle_type: Option<Whole>,
    pub cruise_speed: Option<f64>,
    pub hover_speed: Option<f64>,
    #[serde(default, deserialize_with = "list")]
    pub items: Vec<ItemObject>,
}

/// The keys of every kind of item together, since serde loses an error's line in a tagged enum.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a mission item")]
pub struct ItemObject {
    pub command: Option<Whole>,
    pub frame: Option<Whole>,
    #[serde(default, deserialize_with = "list")]
    pub params: Vec<Option<f64>>,
    /// The last three parameters, in older files.
    pub coordinate: Option<Coordinate>,
    pub do_jump_id: Option<f64>,
    pub auto_continue: Option<bool>,

    pub complex_item_type: Option<String>,
    #[serde(rename = "TransectStyleComplexItem")]
    pub transects: Option<Box<Transects>>,

    pub landing_approach_coordinate: Option<Coordinate>,
    pub land_coordinate: Option<Coordinate>,
    pub altitudes_are_relative: Option<bool>,
    /// The older names of the approach and of whether it is relative.
    pub loiter_coordinate: Option<Coordinate>,
    pub loiter_altitude_relative: Option<bool>,
    pub loiter_radius: Option<f64>,
    pub loiter_clockwise: Option<bool>,
    pub use_loiter_to_alt: Option<bool>,
    pub use_do_change_speed: Option<bool>,
    pub final_approach_speed: Option<f64>,
    pub stop_taking_photos: Option<bool>,
    #[serde(rename = "stopVideoPhotos")]
    pub stop_taking_video: Option<bool>,

    #[serde(default, deserialize_with = "list")]
    pub polygon: Vec<[f64; 2]>,
    #[serde(rename = "CameraCalc")]
    pub camera: Option<Camera>,
    #[serde(rename = "EntranceAltitude")]
    pub entrance_altitude: Option<f64>,
    #[serde(rename = "ScanBottomAlt")]
    pub scan_bottom_alt: Option<f64>,
    #[serde(rename = "StructureHeight")]
    pub structure_height: Option<f64>,
    #[serde(rename = "Layers")]
    pub layers: Option<Whole>,
    #[serde(rename = "StartFromTop")]
    pub start_from_top: Option<bool>,
}

/// What surveys and corridor scans share.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase", expecting = "a survey's transects")]
pub struct Transects {
    #[serde(default, deserialize_with = "list")]
    pub items: Vec<ItemObject>,
    #[serde(default, deserialize_with = "list")]
    pub visual_transect_points: Vec<[f64; 2]>,
    pub camera_calc: Option<Camera>,
    pub follow_terrain: Option<bool>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "PascalCase", expecting = "a camera's settings")]
pub struct Camera {
    pub distance_to_surface: Option<f64>,
    pub distance_to_surface_relative: Option<bool>,
    pub distance_mode: Option<Whole>,
    pub adjusted_footprint_frontal: Option<f64>,
}
