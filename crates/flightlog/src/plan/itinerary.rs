//! Which waypoints a planned flight is between, at each moment.

use polsr_api::Position;
use serde::Serialize;

use super::mission::Number;

#[derive(Debug, Clone)]
pub struct Itinerary {
    /// Those that are flown, each once and in order of number. Home is the first.
    pub waypoints: Vec<Waypoint>,
    /// Each with its start, in order of time.
    pub(super) legs: Vec<(f64, Leg)>,
    pub duration_s: f64,
    /// Where the aircraft is still in the air at the end, it flies the track from this time on
    /// again and again. If that is the end itself, it stays there.
    pub repeats_from_s: Option<f64>,
    /// The track lacks part of the plan: the flight is too long, a jump leads nowhere, or an item
    /// that may move the aircraft is left out. A warning says which.
    pub is_cut_short: bool,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Waypoint {
    /// As the ground station shows it. Home is 0.
    pub number: Number,
    pub role: Role,
    #[serde(flatten)]
    pub position: Position,
}

impl Waypoint {
    /// To the millimetre, which undoes the way there and back through metres from home.
    pub(super) fn new(number: Number, role: Role, mut position: Position) -> Self {
        let round = |value: f64, scale: f64| (value * scale).round() / scale;
        (position.lat, position.lon) = (round(position.lat, 1e8), round(position.lon, 1e8));
        position.alt_m = position.alt_m.map(|alt_m| round(alt_m, 1e3));
        Self { number, role, position }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Home,
    TakeOff,
    Waypoint,
    Loiter,
    Land,
    Return,
}

/// A hold or a loiter runs from a waypoint to itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
pub struct Leg {
    pub from: Number,
    pub to: Number,
}

impl Itinerary {
    /// `None` before the flight and after its landing.
    pub fn leg_at(&self, t_s: f64) -> Option<Leg> {
        let t_s = match self.repeats_from_s {
            _ if t_s <= self.duration_s => t_s,
            Some(from_s) if from_s < self.duration_s => {
                from_s + (t_s - from_s) % (self.duration_s - from_s)
            }
            stays_s => stays_s?,
        };
        let begun = self.legs.partition_point(|&(start_s, _)| start_s <= t_s);
        Some(self.legs[begun.checked_sub(1)?].1)
    }

    /// As in `home to 1 (take-off)`, `4 to 7` and `at 5 (loiter)`.
    pub fn describe(&self, Leg { from, to }: Leg) -> String {
        if from == to {
            format!("at {}", self.name(to))
        } else {
            format!("{} to {}", self.name(from), self.name(to))
        }
    }

    fn name(&self, number: Number) -> String {
        let found = self.waypoints.binary_search_by_key(&number, |waypoint| waypoint.number);
        match found.map_or(Role::Waypoint, |index| self.waypoints[index].role) {
            Role::Home => "home".into(),
            Role::Waypoint => number.to_string(),
            Role::TakeOff => format!("{number} (take-off)"),
            Role::Loiter => format!("{number} (loiter)"),
            Role::Land => format!("{number} (land)"),
            Role::Return => format!("{number} (return)"),
        }
    }
}
