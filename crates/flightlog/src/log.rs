//! What a reader gives.

use super::{Fix, Format, Track};

#[derive(Debug)]
pub struct FlightLog {
    pub format: Format,
    /// One a vehicle, in order of id. There is at least one.
    pub tracks: Vec<Track>,
    /// What could not be read, or had to be assumed. They do not name the file.
    pub warnings: Vec<String>,
}

impl FlightLog {
    pub(crate) fn of_one_vehicle(format: Format, fixes: Vec<Fix>, warnings: Vec<String>) -> Self {
        Self { format, tracks: Vec::from_iter(Track::new(fixes)), warnings }
    }
}
