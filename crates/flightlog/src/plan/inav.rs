//! The XML mission of INAV and MultiWii, as INAV's configurator and mwp save it.

use anyhow::{Context, Result, bail};
use polsr_api::Position;
use polsr_text::quote;

use super::{
    element::Element,
    mission::{
        Action, Airframe, Altitude, Circle, Firmware, JumpTarget, Mission, Number, Place, Target,
        Until,
    },
    notes::Notes,
};

/// An item's flags: the last of its mission, and one that lies wherever home is.
const LAST: f64 = 165.0;
const AT_HOME: f64 = 72.0;
/// INAV takes anything less for its own speed.
const SLOWEST_CM_S: f64 = 50.0;

pub fn recognises(head: &str) -> bool {
    let head = head.trim_start().to_ascii_lowercase();
    head.starts_with('<')
        && (head.contains("<mission>") || head.contains("<missionitem"))
        && !["<gpx", "<kml"].iter().any(|root| head.contains(root))
}

pub fn read(text: &str, notes: &mut Notes) -> Result<Mission> {
    let root = Element::parse(text)?;
    let mut mission =
        Mission { firmware: Firmware::Inav, airframe: Airframe::Rotor, ..Mission::default() };
    if let Some(meta) = root.find("mwp").or(root.find("meta")) {
        mission.home = home(meta).with_context(|| format!("line {}", meta.line))?;
    }
    let mut items = root.all("missionitem").zip(1..);
    for (item, number) in items.by_ref() {
        let at_line = || format!("line {}", item.line);
        add(item, number, &mut mission, notes).with_context(at_line)?;
        if item.number("flag").with_context(at_line)? == Some(LAST) {
            break;
        }
    }
    if items.next().is_some() {
        notes.general("the file holds several missions, and only the first is flown");
        mission.is_partial = true;
    }
    Ok(mission)
}

fn home(meta: &Element) -> Result<Option<Position>> {
    Ok(match (meta.number("home-y")?, meta.number("home-x")?) {
        (Some(lat), Some(lon)) if [lat, lon] != [0.0; 2] => Some(Position::new(lat, lon, None)?),
        _ => None,
    })
}

fn add(item: &Element, number: Number, mission: &mut Mission, notes: &mut Notes) -> Result<()> {
    let first = item.number("parameter1")?.unwrap_or(0.0);
    let second = item.number("parameter2")?.unwrap_or(0.0);
    let waypoint = |hold_s: f64| {
        anyhow::Ok(Action::Waypoint {
            at: target(item)?,
            hold_s: hold_s.max(0.0),
            is_spline: false,
        })
    };
    let name = item.text("action").context("action is missing; save the plan again")?;
    // The speed is that of the leg to the item.
    let (cm_s, actions) = match name.to_ascii_uppercase().as_str() {
        "WAYPOINT" => (first, vec![waypoint(0.0)?]),
        "POSHOLD_TIME" => (second, vec![waypoint(first)?]),
        "POSHOLD_UNLIM" => {
            let (at, circle) = (target(item)?, Circle::default());
            (0.0, vec![Action::Loiter { at, circle, until: Until::Forever }])
        }
        "LAND" => {
            (first, vec![waypoint(0.0)?, Action::Land { at: Target::default(), is_vtol: false }])
        }
        "RTH" => {
            mission.hovers_after_return = first == 0.0;
            (0.0, vec![Action::Return])
        }
        "JUMP" => {
            let repeats = (second != -1.0).then_some(second as u32);
            return mission
                .push(number, Action::Jump { to: JumpTarget::Item(first as u32), repeats });
        }
        "SET_POI" | "SET_HEAD" => return mission.push(number, Action::Nothing),
        _ => {
            let note = format!("{} is unknown and may move the aircraft; left out", quote(name));
            notes.item(number, note);
            return mission.push(number, Action::LeftOut);
        }
    };
    mission.push_speed(number, (cm_s >= SLOWEST_CM_S).then_some(cm_s / 100.0), notes)?;
    actions.into_iter().try_for_each(|action| mission.push(number, action))
}

fn target(item: &Element) -> Result<Target> {
    let place = match [item.required("lat")?, item.required("lon")?] {
        _ if item.number("flag")? == Some(AT_HOME) => Place::FromHome([0.0; 2]),
        // The last item has no flag to spare, so its 0,0 alone says so.
        [0.0, 0.0] if item.number("flag")? == Some(LAST) => Place::FromHome([0.0; 2]),
        [0.0, 0.0] => bail!("the waypoint lies at 0,0; give it a place"),
        [lat, lon] => Place::Global(Position::new(lat, lon, None)?),
    };
    // The other bits work the payload.
    let is_above_sea = item.number("parameter3")?.is_some_and(|bits| bits as i64 & 1 == 1);
    let above = if is_above_sea { Altitude::SeaLevel } else { Altitude::Home };
    Ok(Target { place: Some(place), altitude: Some(above(item.required("alt")?)) })
}
