//! Flight logs to tracks. Each format has a reader that streams it and keeps only the fixes.

mod binary;
mod calendar;
mod csv;
mod damage;
mod dataflash;
mod flight;
mod format;
mod gpsd;
mod gpx;
mod nmea;
mod recording;
#[cfg(test)]
mod tests;
mod tlog;
mod track;
mod ulog;

use std::{fs::File, io::Read, path::Path};

use anyhow::{Context, Result, bail};

#[cfg(any(fuzzing, test))]
pub use self::format::read_as;
pub use self::{
    flight::{Faults, Flight},
    format::Format,
    recording::read_records,
    track::{Datum, Fix, Track},
};

#[derive(Debug)]
pub struct FlightLog {
    pub format: Format,
    /// One a vehicle, in order of system id. There is at least one.
    pub tracks: Vec<Track>,
    /// What could not be read, or had to be assumed. They do not name the file.
    pub warnings: Vec<String>,
}

impl FlightLog {
    fn of_one_vehicle(format: Format, fixes: Vec<Fix>, warnings: Vec<String>) -> Self {
        Self { format, tracks: Vec::from_iter(Track::new(fixes)), warnings }
    }
}

/// Fails unless the file holds at least one fix with a time.
pub fn read(path: &Path) -> Result<FlightLog> {
    let name = path.display();
    if path.is_dir() {
        bail!("{name} is a directory; name a log inside it");
    }
    let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
    read_from(file).with_context(|| name.to_string())
}

/// As [`read`], from any stream. It never seeks.
pub fn read_from(source: impl Read) -> Result<FlightLog> {
    let log = format::read_any(source)?;
    if log.tracks.is_empty() {
        let causes: String = log.warnings.iter().map(|warning| format!("\n{warning}")).collect();
        bail!(
            "this {} log has no GPS fix; use one recorded after the receiver found its \
             position{causes}",
            log.format.name()
        );
    }
    Ok(log)
}
