//! QGroundControl's `.plan`: JSON, in which a pattern such as a survey stands for many items.
//! Mission Planner's JSON is the same, with 0 or `null` for all that it does not set.

mod file;
mod patterns;
mod structure;

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};
use polsr_api::Position;
use polsr_text::quote;

use self::file::{ItemObject, MissionObject, PlanFile, Whole};
use super::{
    command::Command,
    mission::{Action, Airframe, Firmware, JumpTarget, Mission, Number},
    notes::Notes,
    speed::SPEEDS_MPS,
};

const MAV_AUTOPILOT_ARDUPILOTMEGA: u16 = 3;
/// An object of two bytes takes hundreds in memory, so the file's size is no limit on that.
const MOST_OBJECTS: usize = 100_000;

pub fn recognises(head: &str) -> bool {
    let keys = ["\"fileType\"", "\"groundStation\"", "\"plannedHomePosition\"", "\"SimpleItem\""];
    // A comment above it is no JSON, but deserves an error that gives its line.
    let mut first_lines = head.trim_start().lines().take(3);
    first_lines.any(|line| line.trim_start().starts_with('{'))
        && keys.iter().any(|key| head.contains(key))
}

pub fn read(text: &str, notes: &mut Notes) -> Result<Mission> {
    let objects = memchr::memchr_iter(b'{', text.as_bytes()).count();
    ensure!(objects <= MOST_OBJECTS, "this plan has more items than a mission can hold");
    let text = text.trim_end_matches(|c: char| c.is_whitespace() || c == '\x1a');
    let file: PlanFile = serde_json::from_str(text).map_err(describe)?;
    let Some(object) = file.mission else {
        ensure!(
            file.items.is_none(),
            "this is an old .mission file; open it in QGroundControl and save it as a .plan"
        );
        bail!("this plan has no mission, so nothing to fly; add waypoints and save it again");
    };
    let mut mission = settings(&object, notes)?;
    if file.ground_station.is_some_and(|name| name.replace(' ', "") == "MissionPlanner") {
        mission.firmware = Firmware::ArduPilot;
    }
    mission.has_rally_points = file.rally_points.is_some_and(|rally| !rally.points.is_empty());

    let mut list = List { mission, notes, next: 1, is_count_lost: false, jump_ids: HashMap::new() };
    for item in &object.items {
        match item.complex_item_type.as_deref().filter(|kind| !kind.is_empty()) {
            None => list.simple(item)?,
            Some(kind) => list.pattern(kind, item)?,
        }
    }
    Ok(list.finish())
}

/// serde quotes the file, at any length.
fn describe(error: serde_json::Error) -> anyhow::Error {
    let (line, column) = (error.line(), error.column());
    let problem = match error.to_string().rsplit_once(" at line ") {
        _ if error.is_eof() => "the file is cut off".into(),
        Some((problem, _)) if problem.len() <= 120 => polsr_text::names::printable(problem),
        _ => "this value is not of the right kind".into(),
    };
    anyhow::anyhow!("line {line}, column {column}: {problem}; save the plan again")
}

/// The mission without its items.
fn settings(object: &MissionObject, notes: &mut Notes) -> Result<Mission> {
    let home = match object.planned_home_position {
        Some([Some(lat), Some(lon), alt_m]) if [lat, lon] != [0.0; 2] => {
            Some(Position::new(lat, lon, alt_m).context("plannedHomePosition")?)
        }
        _ => None,
    };
    let mut speed = |key: &str, mps: Option<f64>| {
        let usable = mps.filter(|mps| SPEEDS_MPS.contains(mps));
        if usable != mps && mps != Some(0.0) {
            notes.general(format!("{key} is not from 0.1 to 100 m/s; left out"));
        }
        usable
    };
    Ok(Mission {
        home,
        firmware: match object.firmware_type {
            Some(Whole(MAV_AUTOPILOT_ARDUPILOTMEGA)) => Firmware::ArduPilot,
            _ => Firmware::Px4,
        },
        // By MAV_TYPE.
        airframe: match object.vehicle_type.map(|Whole(kind)| kind) {
            None | Some(0) => Airframe::Unstated,
            Some(1 | 16 | 17 | 28) => Airframe::Wing,
            Some(2..=4 | 13..=15 | 29 | 35 | 43) => Airframe::Rotor,
            Some(19..=25 | 47) => Airframe::Vtol,
            Some(_) => Airframe::Other,
        },
        cruise_mps: speed("cruiseSpeed", object.cruise_speed),
        hover_mps: speed("hoverSpeed", object.hover_speed),
        ..Mission::default()
    })
}

/// Numbers items as QGroundControl does: by their order, with every item inside a pattern counted.
struct List<'a> {
    mission: Mission,
    notes: &'a mut Notes,
    next: Number,
    /// The file does not show how many items the last pattern makes.
    is_count_lost: bool,
    /// A jump names its target by an id, which was the target's number when the plan was saved.
    jump_ids: HashMap<u32, Number>,
}

impl List<'_> {
    fn simple(&mut self, item: &ItemObject) -> Result<()> {
        let jump_id = item.do_jump_id.map(|id| id as u32).filter(|&id| id != 0);
        if std::mem::take(&mut self.is_count_lost) {
            self.next = self.next.max(jump_id.unwrap_or(0).min(u16::MAX.into()));
        }
        let number = self.next;
        let given = item.params.iter().chain(item.coordinate.iter().flatten());
        let given: Vec<_> = given.map(|param| param.unwrap_or(f64::NAN)).take(8).collect();
        let (Some(Whole(id)), Some(Whole(frame)), Ok(params)) =
            (item.command, item.frame, given.try_into())
        else {
            bail!("item {number} needs a command, a frame and 7 params; save the plan again");
        };
        if item.auto_continue == Some(false) && self.mission.firmware == Firmware::Px4 {
            self.notes.item(number, "the aircraft waits here for the pilot; flown without a wait");
        }
        self.jump_ids.entry(jump_id.unwrap_or(number)).or_insert(number);
        self.add(id, frame, params)
    }

    fn pattern(&mut self, kind: &str, item: &ItemObject) -> Result<()> {
        let is_flown = match (kind, &item.transects) {
            (_, Some(transects)) => self.transects(kind, transects)?,
            ("fwLandingPattern", _) => self.landing(item, false)?,
            ("vtolLandingPattern", _) => self.landing(item, true)?,
            ("StructureScan", _) => self.structure_scan(item)?,
            _ => false,
        };
        if !is_flown {
            let note = format!(
                "the pattern {} moves the aircraft, and the file does not say how; left out. Save \
                 the plan again in a newer QGroundControl",
                quote(kind)
            );
            self.notes.item(self.next, note);
            self.is_count_lost = true;
            self.mission.push(self.next, Action::LeftOut)?;
            self.next += 1;
        }
        Ok(())
    }

    fn add(&mut self, id: u16, frame: u16, params: [f64; 7]) -> Result<()> {
        Command { number: self.next, id, frame, params }.add_to(&mut self.mission, self.notes)?;
        self.next += 1;
        Ok(())
    }

    /// Counts items that leave the track alone.
    fn skip(&mut self, count: u32) -> Result<()> {
        for _ in 0..count {
            self.mission.push(self.next, Action::Nothing)?;
            self.next += 1;
        }
        Ok(())
    }

    fn finish(mut self) -> Mission {
        for item in &mut self.mission.items {
            if let Action::Jump { to: JumpTarget::Item(id), .. } = &mut item.action {
                // No item has the number 0.
                *id = self.jump_ids.get(id).copied().unwrap_or(0);
            }
        }
        self.mission
    }
}
