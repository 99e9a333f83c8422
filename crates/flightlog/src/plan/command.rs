//! What a MAVLink mission item does to the flight, by its MAV_CMD and MAV_FRAME.

use anyhow::{Context, Result, ensure};
use polsr_api::Position;

use super::{
    mission::{
        Action, Altitude, Axis, Circle, Firmware, JumpTarget, Mission, Number, Place, Target, Until,
    },
    notes::Notes,
    speed::SPEEDS_MPS,
};

pub const NAV_WAYPOINT: u16 = 16;
const NAV_LOITER_UNLIM: u16 = 17;
const NAV_LOITER_TURNS: u16 = 18;
const NAV_LOITER_TIME: u16 = 19;
const NAV_RETURN_TO_LAUNCH: u16 = 20;
pub const NAV_LAND: u16 = 21;
const NAV_TAKEOFF: u16 = 22;
const NAV_CONTINUE_AND_CHANGE_ALT: u16 = 30;
pub const NAV_LOITER_TO_ALT: u16 = 31;
const NAV_ARC_WAYPOINT: u16 = 36;
const NAV_SPLINE_WAYPOINT: u16 = 82;
const NAV_VTOL_TAKEOFF: u16 = 84;
pub const NAV_VTOL_LAND: u16 = 85;
const NAV_DELAY: u16 = 93;
const NAV_PAYLOAD_PLACE: u16 = 94;
pub const DO_JUMP: u16 = 177;
pub const DO_CHANGE_SPEED: u16 = 178;
pub const DO_SET_HOME: u16 = 179;
const JUMP_TAG: u16 = 600;
const DO_JUMP_TAG: u16 = 601;
const DO_VTOL_TRANSITION: u16 = 3000;

pub const FRAME_GLOBAL: u16 = 0;
const FRAME_LOCAL_NED: u16 = 1;
const FRAME_MISSION: u16 = 2;
pub const FRAME_RELATIVE: u16 = 3;
const FRAME_LOCAL_ENU: u16 = 4;
pub const FRAME_GLOBAL_INT: u16 = 5;
const FRAME_RELATIVE_INT: u16 = 6;
const FRAME_OFFSET_NED: u16 = 7;
pub const FRAME_TERRAIN: u16 = 10;
const FRAME_TERRAIN_INT: u16 = 11;

const WIDEST_LOITER_M: f64 = 10_000.0;

#[derive(Debug, Clone, Copy)]
pub struct Command {
    pub number: Number,
    pub id: u16,
    pub frame: u16,
    /// NaN where unset.
    pub params: [f64; 7],
}

impl Command {
    pub fn add_to(self, mission: &mut Mission, notes: &mut Notes) -> Result<()> {
        let action = self.action(mission.firmware, notes);
        let action = action.with_context(|| format!("item {}", self.number))?;
        mission.push(self.number, action.unwrap_or(Action::LeftOut))
    }

    fn action(&self, firmware: Firmware, notes: &mut Notes) -> Result<Option<Action>> {
        let [first, second, third, ..] = self.params;
        // Unlike a comparison, `max` takes NaN for 0.
        let amount = first.max(0.0);
        let mut at =
            |action: &dyn Fn(Target) -> Action| Ok(self.target(firmware, notes)?.map(action));
        let mut loiter = |radius_m: f64, on_course: f64, until| {
            let circle = circle(radius_m, on_course)?;
            at(&|at| Action::Loiter { at, circle, until })
        };
        let repeats = (second != -1.0).then_some(second as u32);
        let action = match self.id {
            NAV_LOITER_UNLIM => return loiter(third, 0.0, Until::Forever),
            NAV_LOITER_TURNS => return loiter(third, second, Until::Turns(amount)),
            NAV_LOITER_TIME => return loiter(third, second, Until::Seconds(amount)),
            NAV_LOITER_TO_ALT => return loiter(second, first, Until::Altitude),
            NAV_WAYPOINT | NAV_SPLINE_WAYPOINT => {
                let is_spline = self.id == NAV_SPLINE_WAYPOINT;
                return at(&|at| Action::Waypoint { at, hold_s: amount, is_spline });
            }
            NAV_ARC_WAYPOINT => {
                let action = at(&|at| Action::Waypoint { at, hold_s: 0.0, is_spline: false });
                notes.item(self.number, "NAV_ARC_WAYPOINT is flown as a straight line");
                return action;
            }
            NAV_TAKEOFF | NAV_VTOL_TAKEOFF => {
                return at(&|to| Action::TakeOff { to, is_vtol: self.id == NAV_VTOL_TAKEOFF });
            }
            NAV_LAND | NAV_VTOL_LAND => {
                return at(&|at| Action::Land { at, is_vtol: self.id == NAV_VTOL_LAND });
            }
            NAV_CONTINUE_AND_CHANGE_ALT => {
                return at(&|to| Action::ChangeAltitude(Target { place: None, ..to }));
            }
            NAV_PAYLOAD_PLACE => {
                let depth_m = (first > 0.0).then_some(first);
                return at(&|at| Action::PlacePayload { at, depth_m });
            }
            DO_SET_HOME if first == 1.0 => Action::SetHome(Target::default()),
            DO_SET_HOME => return at(&Action::SetHome),
            NAV_RETURN_TO_LAUNCH => Action::Return,
            NAV_DELAY if first < 0.0 => {
                let note = "NAV_DELAY waits for a time of day, which a plan lacks; left out";
                notes.item(self.number, note);
                Action::Nothing
            }
            NAV_DELAY => Action::Delay { seconds: amount },
            DO_CHANGE_SPEED => self.speed(notes),
            DO_VTOL_TRANSITION => Action::Transition { to_wing: first == 4.0 },
            DO_JUMP => Action::Jump { to: JumpTarget::Item(first as Number), repeats },
            DO_JUMP_TAG => Action::Jump { to: JumpTarget::Tag(first as u32), repeats },
            JUMP_TAG => Action::Tag(first as u32),
            other => left_out(other).map_or(Action::Nothing, |note| {
                notes.item(self.number, note);
                Action::LeftOut
            }),
        };
        Ok(Some(action))
    }

    fn speed(&self, notes: &mut Notes) -> Action {
        let [kind, mps, ..] = self.params;
        let axis = match kind {
            2.0 => Axis::Up,
            3.0 => Axis::Down,
            _ => Axis::Forward,
        };
        if SPEEDS_MPS.contains(&mps) {
            return Action::Speed { axis, mps: Some(mps) };
        } else if mps == -2.0 {
            return Action::Speed { axis, mps: None };
        } else if mps > 0.0 {
            notes.item(self.number, "DO_CHANGE_SPEED is not from 0.1 to 100 m/s; left out");
        } else if self.params[2] > 0.0 {
            notes.item(self.number, "DO_CHANGE_SPEED sets a throttle and no speed; left out");
        }
        Action::Nothing
    }

    /// `None`, with a note, in a frame that turns with the aircraft or is unknown.
    fn target(&self, firmware: Firmware, notes: &mut Notes) -> Result<Option<Target>> {
        let [.., x, y, z] = self.params;
        let local = |place: fn([f64; 2]) -> Place, [east, north]: [f64; 2], altitude| Target {
            place: (!east.is_nan() && !north.is_nan()).then(|| place([east, north])),
            altitude: (!z.is_nan()).then_some(altitude),
        };
        // ArduPilot takes an altitude of 0 for the present one.
        let has_altitude = !z.is_nan() && (z != 0.0 || firmware == Firmware::Px4);
        let altitude = match self.frame {
            FRAME_LOCAL_NED => return Ok(Some(local(Place::FromHome, [y, x], Altitude::Home(-z)))),
            FRAME_LOCAL_ENU => return Ok(Some(local(Place::FromHome, [x, y], Altitude::Home(z)))),
            FRAME_OFFSET_NED => {
                return Ok(Some(local(Place::FromAircraft, [y, x], Altitude::Aircraft(-z))));
            }
            FRAME_GLOBAL | FRAME_GLOBAL_INT => Altitude::SeaLevel(z),
            FRAME_RELATIVE | FRAME_RELATIVE_INT => Altitude::Home(z),
            FRAME_TERRAIN | FRAME_TERRAIN_INT => Altitude::Terrain(z),
            FRAME_MISSION => {
                if has_altitude {
                    notes.item(self.number, "no altitude frame; flown as height above home");
                }
                Altitude::Home(z)
            }
            other => {
                let note = format!("a position in frame {other} cannot be flown; left out");
                notes.item(self.number, note);
                return Ok(None);
            }
        };
        let place = self.position()?.map(Place::Global);
        Ok(Some(Target { place, altitude: has_altitude.then_some(altitude) }))
    }

    /// Without its altitude. `None` for the 0,0 or NaN that stands for "here".
    pub fn position(&self) -> Result<Option<Position>> {
        let [.., lat, lon, _] = self.params;
        if lat.is_nan() || lon.is_nan() || [lat, lon] == [0.0; 2] {
            return Ok(None);
        }
        // Some scripts write MISSION_ITEM_INT's integers as they are.
        let is_scaled = [lat, lon].iter().all(|angle| angle.fract() == 0.0 && angle.abs() > 1e4);
        let scale = if is_scaled { 1e7 } else { 1.0 };
        Ok(Some(Position::new(lat / scale, lon / scale, None)?))
    }
}

/// ArduPilot writes a radius of 1 or -1 to give only the direction.
fn circle(radius_m: f64, on_course: f64) -> Result<Circle> {
    let size_m = Some(radius_m.abs()).filter(|&size_m| size_m > 1.0);
    ensure!(
        size_m.is_none_or(|size_m| size_m <= WIDEST_LOITER_M),
        "the loiter's radius is over {WIDEST_LOITER_M} m"
    );
    Ok(Circle {
        radius_m: size_m,
        is_anticlockwise: radius_m < 0.0,
        leaves_on_course: on_course > 0.0,
    })
}

/// Why a command that is not flown matters. `None` only for those known to leave the track alone.
fn left_out(id: u16) -> Option<String> {
    let name = match id {
        // Conditions hold back the commands after them, and not the aircraft.
        112 | 114 | 115 | 4501 => return None,
        // Markers, fences and rally points.
        95 | 159 | 188 | 189 | 191 | 240 | 300 | 5000..=5005 | 5100 => return None,
        // Cameras, gimbals, servos, payloads and settings.
        80 | 180..=184 | 187 | 194..=207 | 209..=212 | 214..=223 | 260 | 400..=534 => return None,
        1000 | 1001 | 2000..=2800 | 31005..=31014 | 42600 => return None,
        23 => "NAV_LAND_LOCAL",
        24 => "NAV_TAKEOFF_LOCAL",
        25 => "NAV_FOLLOW",
        32 => "DO_FOLLOW",
        33 => "DO_FOLLOW_REPOSITION",
        34 => "DO_ORBIT",
        35 => "DO_FIGURE_EIGHT",
        81 => "NAV_PATHPLANNING",
        83 => "NAV_ALTITUDE_WAIT",
        92 => "NAV_GUIDED_ENABLE",
        113 => "CONDITION_CHANGE_ALT",
        176 => "DO_SET_MODE",
        185 => "DO_FLIGHTTERMINATION",
        186 => "DO_CHANGE_ALTITUDE",
        190 => "DO_RALLY_LAND",
        192 => "DO_REPOSITION",
        193 => "DO_PAUSE_CONTINUE",
        208 => "DO_PARACHUTE",
        213 => "NAV_SET_YAW_SPEED",
        224 => "DO_SET_MISSION_CURRENT",
        252 => "OVERRIDE_GOTO",
        30001 => "PAYLOAD_PREPARE_DEPLOY",
        31000..=31004 => "WAYPOINT_USER",
        42702 => "NAV_SCRIPT_TIME",
        42703 => "NAV_ATTITUDE_TIME",
        _ => return Some(format!("command {id} is unknown and may move the aircraft; left out")),
    };
    Some(format!("{name} (command {id}) can move the aircraft and cannot be flown; left out"))
}
