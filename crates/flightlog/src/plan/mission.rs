//! A mission as every format gives it: a home, an aircraft, and numbered things to do.

use anyhow::{Result, ensure};
use polsr_api::Position;

pub use super::notes::Number;
use super::{notes::Notes, speed::SPEEDS_MPS};

/// MAVLink numbers items in 16 bits.
const MOST_ITEMS: usize = 65_535;

#[derive(Debug, Default)]
pub struct Mission {
    /// `None` if it is unset, which ground stations write as 0,0.
    pub home: Option<Position>,
    pub firmware: Firmware,
    pub airframe: Airframe,
    /// The ground station's estimates, which the aircraft never gets.
    pub cruise_mps: Option<f64>,
    pub hover_mps: Option<f64>,
    pub has_rally_points: bool,
    /// The least height of a return, above home.
    pub return_height_m: Option<f64>,
    pub hovers_after_return: bool,
    /// The file holds more than these items.
    pub is_partial: bool,
    /// In order of number. Where a waypoint does several things, they share its number.
    pub items: Vec<Item>,
}

impl Mission {
    pub fn push(&mut self, number: Number, action: Action) -> Result<()> {
        ensure!(self.items.len() < MOST_ITEMS, "a mission holds at most {MOST_ITEMS} items");
        self.items.push(Item { number, action });
        Ok(())
    }

    /// For formats that give each leg a speed. `None` is the aircraft's own.
    pub fn push_speed(
        &mut self,
        number: Number,
        mps: Option<f64>,
        notes: &mut Notes,
    ) -> Result<()> {
        let usable = mps.filter(|mps| SPEEDS_MPS.contains(mps));
        if usable != mps {
            notes.item(number, "the speed is not from 0.1 to 100 m/s; left out");
        }
        self.push(number, Action::Speed { axis: Axis::Forward, mps: usable })
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Firmware {
    #[default]
    ArduPilot,
    Px4,
    Inav,
    Dji,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Airframe {
    /// It hovers, except where a loiter has a radius.
    #[default]
    Unstated,
    Rotor,
    Wing,
    Vtol,
    /// Rovers, boats and airships, which cruise but can stop.
    Other,
}

#[derive(Debug, Clone, Copy)]
pub struct Item {
    pub number: Number,
    pub action: Action,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Action {
    TakeOff {
        to: Target,
        is_vtol: bool,
    },
    Waypoint {
        at: Target,
        hold_s: f64,
        is_spline: bool,
    },
    Loiter {
        at: Target,
        circle: Circle,
        until: Until,
    },
    /// On the present course.
    ChangeAltitude(Target),
    /// Down by at most `depth_m`, and up again.
    PlacePayload {
        at: Target,
        depth_m: Option<f64>,
    },
    Land {
        at: Target,
        is_vtol: bool,
    },
    Return,
    Delay {
        seconds: f64,
    },
    /// `None` goes back to the aircraft's own.
    Speed {
        axis: Axis,
        mps: Option<f64>,
    },
    Transition {
        to_wing: bool,
    },
    SetHome(Target),
    /// `None` repeats for ever.
    Jump {
        to: JumpTarget,
        repeats: Option<u32>,
    },
    Tag(u32),
    /// It may move the aircraft, cannot be flown, and has been warned of.
    LeftOut,
    /// It works the payload or the like.
    Nothing,
}

impl Action {
    /// Where it sends the aircraft.
    pub fn target(&self) -> Option<Target> {
        match *self {
            Self::TakeOff { to: at, .. }
            | Self::Waypoint { at, .. }
            | Self::Loiter { at, .. }
            | Self::ChangeAltitude(at)
            | Self::PlacePayload { at, .. }
            | Self::Land { at, .. } => Some(at),
            _ => None,
        }
    }

    pub fn moves(&self) -> bool {
        self.target().is_some() || *self == Self::Return
    }
}

/// What it leaves open stays as it is.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Target {
    pub place: Option<Place>,
    pub altitude: Option<Altitude>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Place {
    Global(Position),
    /// Metres east and north.
    FromHome([f64; 2]),
    FromAircraft([f64; 2]),
}

/// In metres above what each names.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Altitude {
    SeaLevel(f64),
    Home(f64),
    /// All along the leg.
    Terrain(f64),
    /// At the waypoint alone, with a straight leg to it.
    Ground(f64),
    Aircraft(f64),
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Circle {
    /// `None` leaves it to the autopilot.
    pub radius_m: Option<f64>,
    pub is_anticlockwise: bool,
    /// It goes on round until it faces the next waypoint.
    pub leaves_on_course: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Until {
    Seconds(f64),
    Turns(f64),
    Altitude,
    Forever,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    Forward,
    Up,
    Down,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum JumpTarget {
    Item(Number),
    Tag(u32),
}
