//! Flight logs and mission plans to tracks. Each log format has a reader that streams it and keeps
//! only the fixes.
//!
//! This crate is internal: its Rust API is not among polsr's compatibility promises.

mod assume;
mod binary;
mod calendar;
mod csv;
mod damage;
mod dataflash;
mod detect;
mod export;
mod finish;
mod flight;
mod format;
#[cfg(any(fuzzing, test))]
pub mod fuzz;
mod gpsd;
mod gpx;
mod jump;
mod kml;
mod kmz;
mod log;
mod nmea;
mod plan;
mod recording;
mod rollover;
mod rtklib;
mod sift;
mod sources;
mod srt;
#[cfg(test)]
mod tests;
mod tlog;
mod track;
mod ulog;
mod vehicle_id;
mod xml;

use std::{fs::File, io::Read, path::Path};

use anyhow::{Context, Result, bail, ensure};

pub use self::{
    assume::Assumptions,
    flight::{Faults, Flight},
    format::Format,
    log::FlightLog,
    plan::{Ground, Input, Itinerary, Leg, PlanSpeed, Role, Waypoint},
    recording::read_recording,
    track::{Datum, Fix, Track, median},
    vehicle_id::VehicleId,
};

/// Memory follows a log's fixes, so an endless one must be stopped.
const LIMIT_BYTES: u64 = 2 << 30;
const TOO_LARGE: &str =
    "this log is over the limit of 2 GiB; split it, or export only its GPS track";

/// Fails unless the file holds at least one fix with a time, or a plan with something to fly.
pub fn open(path: &Path, assume: &Assumptions, speed: Option<PlanSpeed>) -> Result<Input> {
    open_over(path, assume, speed, &|_, _| None)
}

/// As [`open`], with a plan flown over this ground. A height above terrain follows it along the
/// leg, a landing ends on it, and a home with no altitude stands on it. Where the ground is
/// unknown, it is taken to be level with home, and a height above terrain gets a warning.
/// A log is read as by [`open`].
pub fn open_over(
    path: &Path,
    assume: &Assumptions,
    speed: Option<PlanSpeed>,
    ground: Ground,
) -> Result<Input> {
    let name = path.display();
    if path.is_dir() {
        bail!("{name} is a directory; name a log inside it");
    }
    let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
    ensure!(!file.metadata().is_ok_and(|file| file.len() > LIMIT_BYTES), "{name}: {TOO_LARGE}");
    read_input_over(file, assume, speed, ground).with_context(|| name.to_string())
}

/// As [`open`], for the log alone.
pub fn read(path: &Path, assume: &Assumptions) -> Result<FlightLog> {
    Ok(open(path, assume, None)?.log)
}

/// As [`open`], from any stream. It never seeks.
#[cfg(any(fuzzing, test))]
fn read_input(source: impl Read, assume: &Assumptions, speed: Option<PlanSpeed>) -> Result<Input> {
    read_input_over(source, assume, speed, &|_, _| None)
}

fn read_input_over(
    mut source: impl Read,
    assume: &Assumptions,
    speed: Option<PlanSpeed>,
    ground: Ground,
) -> Result<Input> {
    let mut head = Vec::new();
    source.by_ref().take(format::HEAD_BYTES as u64).read_to_end(&mut head)?;
    let source = head.as_slice().chain(source);
    if head.starts_with(kmz::MAGIC) {
        let kmz::Kmz { main, template } = kmz::unpack(source)?;
        let format = plan::recognise(&main[..main.len().min(format::HEAD_BYTES)]);
        return read_plan_or_log(format, &main[..], template.as_deref(), assume, speed, ground);
    }
    read_plan_or_log(plan::recognise(&head), source, None, assume, speed, ground)
}

/// As a plan of this format, or else as a log.
fn read_plan_or_log(
    plan: Option<Format>,
    source: impl Read,
    template: Option<&[u8]>,
    assume: &Assumptions,
    speed: Option<PlanSpeed>,
    ground: Ground,
) -> Result<Input> {
    match plan {
        Some(format) => plan::read(format, source, template, speed, ground),
        None => Ok(Input { log: read_at_most(source, LIMIT_BYTES, assume)?, itinerary: None }),
    }
}

/// A log from any stream, with nothing assumed.
pub fn read_from(source: impl Read) -> Result<FlightLog> {
    read_at_most(source, LIMIT_BYTES, &Assumptions::default())
}

fn read_at_most(source: impl Read, limit_bytes: u64, assume: &Assumptions) -> Result<FlightLog> {
    let mut source = source.take(limit_bytes + 1);
    let log = detect::read_any(&mut source, assume)?;
    ensure!(source.limit() > 0, TOO_LARGE);
    log.finish()
}
