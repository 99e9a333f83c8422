//! How an aircraft is flying at a point of its mission: on its wings or not, and how fast.

use super::{
    mission::{Action, Airframe, Axis, Circle, Firmware, Mission},
    path::Pace,
    speed::PlanSpeed,
};

/// QGroundControl's, for a plan that gives none.
const CRUISE_MPS: f64 = 15.0;
const HOVER_MPS: f64 = 5.0;
/// ArduCopter's own.
const ARDUCOPTER_MPS: f64 = 10.0;
/// ArduCopter's and ArduPlane's. No plan holds the aircraft's own.
const CLIMB_MPS: f64 = 2.5;
const SINK_MPS: f64 = 1.5;
const LOITER_RADIUS_M: f64 = 60.0;

pub struct Aircraft<'a> {
    mission: &'a Mission,
    airframe: Airframe,
    on_wings: bool,
    /// The user's, which overrides all others.
    steady: Option<PlanSpeed>,
    /// What the mission has set so far.
    forward_mps: Option<f64>,
    climb_mps: Option<f64>,
    sink_mps: Option<f64>,
}

impl<'a> Aircraft<'a> {
    pub fn new(mission: &'a Mission, steady: Option<PlanSpeed>) -> Self {
        let has_vtol_items = mission.items.iter().any(|item| {
            matches!(
                item.action,
                Action::TakeOff { is_vtol: true, .. }
                    | Action::Land { is_vtol: true, .. }
                    | Action::Transition { .. }
            )
        });
        let airframe = match mission.airframe {
            Airframe::Unstated | Airframe::Wing if has_vtol_items => Airframe::Vtol,
            stated => stated,
        };
        let mut aircraft = Self {
            mission,
            airframe,
            on_wings: airframe == Airframe::Wing,
            steady,
            forward_mps: None,
            climb_mps: None,
            sink_mps: None,
        };
        aircraft.take_off(false);
        aircraft
    }

    pub fn can_hover(&self) -> bool {
        self.airframe != Airframe::Wing
    }

    /// ArduPilot ignores a take-off's position.
    pub fn takes_off_in_place(&self) -> bool {
        self.mission.firmware == Firmware::ArduPilot
    }

    /// It returns when its mission ends, where others stay.
    pub fn is_arduplane(&self) -> bool {
        self.mission.firmware == Firmware::ArduPilot
            && matches!(self.airframe, Airframe::Wing | Airframe::Vtol)
    }

    pub fn on_wings(&self) -> bool {
        self.on_wings
    }

    /// After a plain take-off, PX4 keeps a VTOL hovering and ArduPilot does not.
    pub fn take_off(&mut self, is_vtol: bool) {
        self.transition(is_vtol || self.mission.firmware == Firmware::ArduPilot);
    }

    pub fn transition(&mut self, to_wing: bool) {
        if self.airframe == Airframe::Vtol {
            // A speed that was set for the wings does not suit a hover.
            self.forward_mps.take_if(|_| self.on_wings && !to_wing);
            self.on_wings = to_wing;
        }
    }

    pub fn set_speed(&mut self, axis: Axis, mps: Option<f64>) {
        match axis {
            Axis::Forward => self.forward_mps = mps,
            Axis::Up => self.climb_mps = mps,
            Axis::Down => self.sink_mps = mps,
        }
    }

    fn is_cruising(&self) -> bool {
        self.on_wings || self.airframe == Airframe::Other
    }

    /// `None` if neither the user nor an item sets one.
    pub fn given_mps(&self) -> Option<f64> {
        self.steady.map(|speed| speed.mps).or(self.forward_mps)
    }

    /// The ground station's, with its key in the file.
    pub fn estimate(&self) -> Option<(f64, &'static str)> {
        match self.is_cruising() {
            true => Some((self.mission.cruise_mps?, "cruiseSpeed")),
            false => Some((self.mission.hover_mps?, "hoverSpeed")),
        }
    }

    /// With the rates at which it climbs and sinks.
    pub fn pace(&self) -> Pace {
        let usual_mps = match self.estimate() {
            Some((mps, _)) => mps,
            None if self.is_cruising() => CRUISE_MPS,
            None if self.mission.firmware == Firmware::ArduPilot && !self.is_arduplane() => {
                ARDUCOPTER_MPS
            }
            None => HOVER_MPS,
        };
        Pace {
            speed_mps: self.given_mps().unwrap_or(usual_mps),
            climb_mps: self.climb_mps.unwrap_or(CLIMB_MPS),
            sink_mps: self.sink_mps.unwrap_or(SINK_MPS),
        }
    }

    /// From one place to another. A wing cannot slow down for a slope.
    pub fn travel_pace(&self, is_vertical: bool) -> Pace {
        let pace = self.pace();
        if self.steady.is_some() || (self.on_wings && !is_vertical) {
            Pace { climb_mps: f64::INFINITY, sink_mps: f64::INFINITY, ..pace }
        } else {
            pace
        }
    }

    /// `None` if it hovers.
    pub fn loiter_radius_m(&self, circle: Circle, counts_turns: bool) -> Option<f64> {
        if self.on_wings {
            Some(circle.radius_m.unwrap_or(LOITER_RADIUS_M))
        } else {
            circle.radius_m.filter(|_| counts_turns || self.airframe == Airframe::Unstated)
        }
    }
}
