//! Mission plans to tracks. A reader makes a [`mission::Mission`] of the file, `sequence` follows
//! its jumps, and `pilot` flies what they give.

mod aircraft;
mod command;
mod element;
mod inav;
mod itinerary;
mod litchi;
mod mission;
mod notes;
mod path;
mod pilot;
mod qgc;
mod sequence;
mod site;
mod speed;
#[cfg(test)]
mod tests;
mod wpl;
mod wpml;

use std::io::Read;

use anyhow::{Result, bail, ensure};
use polsr_text::{Decoded, Window};

pub use self::{
    itinerary::{Itinerary, Leg, Role, Waypoint},
    site::Ground,
    speed::PlanSpeed,
};
use super::{FlightLog, Format};

const LIMIT_BYTES: u64 = 16 << 20;

/// A log, or the log that flying a plan would leave.
#[derive(Debug)]
pub struct Input {
    pub log: FlightLog,
    /// Only a plan has one, which goes with its one track.
    pub itinerary: Option<Itinerary>,
}

/// The format of the plan that starts with these bytes, if it is one.
pub fn recognise(head: &[u8]) -> Option<Format> {
    let text = decode(head).ok()?;
    if wpl::recognises(&text) {
        Some(Format::Waypoints)
    } else if qgc::recognises(&text) {
        Some(Format::Plan)
    } else if wpml::recognises(&text) {
        Some(Format::Wpml)
    } else if inav::recognises(&text) {
        Some(Format::InavMission)
    } else {
        litchi::recognises(&text).then_some(Format::LitchiMission)
    }
}

/// Only the waylines of a KMZ have a `template`.
pub fn read(
    format: Format,
    source: impl Read,
    template: Option<&[u8]>,
    speed: Option<PlanSpeed>,
    ground: Ground,
) -> Result<Input> {
    let text = decode(source)?;
    let mut notes = notes::Notes::default();
    let mission = match format {
        Format::Waypoints => wpl::read(&text, &mut notes),
        Format::LitchiMission => litchi::read(&text, &mut notes),
        Format::InavMission => inav::read(&text, &mut notes),
        Format::Wpml => wpml::read(&text, template.map(decode).transpose()?.as_deref(), &mut notes),
        _ => qgc::read(&text, &mut notes),
    }?;
    let flown = pilot::fly(&mission, speed, ground, &mut notes)?;
    let warnings = notes.into_warnings();
    let Some((track, itinerary)) = flown else {
        let causes: String = warnings.iter().map(|warning| format!("\n{warning}")).collect();
        bail!("this plan has nothing to fly; add waypoints to its mission{causes}");
    };
    let mut log = FlightLog::of_one_vehicle(format, Vec::new(), warnings);
    log.tracks.push(track);
    Ok(Input { log, itinerary: Some(itinerary) })
}

/// Only names and comments go beyond ASCII, so a legacy code page does no harm.
fn decode(source: impl Read) -> Result<String> {
    let (mut source, mut bytes) = (source.take(LIMIT_BYTES + 1), Vec::new());
    Decoded::new(Window::new(&mut source))?.read_to_end(&mut bytes)?;
    ensure!(source.limit() > 0, "this plan is over the limit of 16 MiB; split the mission");
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
