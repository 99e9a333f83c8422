//! What the readers of tables, subtitles and XML share. They gather numbers as the file wrote
//! them, and settle units and meanings once all are in, without a second copy.

mod degrees;
mod finish;
mod heights;
mod vehicles;

use std::{collections::HashMap, fmt::Display};

use anyhow::{Result, anyhow, ensure};

pub use self::{degrees::Hints, heights::Level};
use super::{Assumptions, Fix, assume::remedy, calendar::Stamp, damage::Damage};

/// They take 1.1 GB, and last 23 days at 10 Hz.
pub const MOST_FIXES: usize = 20_000_000;

/// No larger than the [`Fix`] that takes its place.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    pub line: u32,
    pub time: f64,
    pub utc_s: Option<f64>,
    pub lat_lon: [f64; 2],
    /// NaN if there is none.
    pub alt: f64,
    /// A table's fix status, and its receiver's place in the order of preference.
    pub status: i8,
    pub receiver: u8,
}

const _: () = assert!(size_of::<Reading>() == size_of::<Fix>());

impl Reading {
    pub fn new(
        line: u64,
        (time, utc_s): (f64, Option<f64>),
        lat_lon: [f64; 2],
        alt: Option<f64>,
    ) -> Self {
        let (line, alt) = (line.try_into().unwrap_or(u32::MAX), alt.unwrap_or(f64::NAN));
        Self { line, time, utc_s, lat_lon, alt, status: i8::MAX, receiver: 0 }
    }
}

struct Vehicle {
    name: Option<String>,
    readings: Vec<Reading>,
}

pub struct Export<'a> {
    pub assume: &'a Assumptions,
    /// What the file calls a record: a row, a point or a subtitle.
    noun: &'static str,
    vehicles: Vec<Vehicle>,
    places: HashMap<String, usize>,
    has_too_many_vehicles: bool,
    room: usize,
    /// Records with no position, or with the 0,0 of a receiver that has none.
    pub unplaced: usize,
    /// Those since the last that had one.
    pub unplaced_at_end: usize,
    pub damage: Damage,
    pub warnings: Vec<String>,
}

impl<'a> Export<'a> {
    pub fn new(noun: &'static str, assume: &'a Assumptions) -> Self {
        Self {
            assume,
            noun,
            vehicles: Vec::new(),
            places: HashMap::new(),
            has_too_many_vehicles: false,
            room: MOST_FIXES,
            unplaced: 0,
            unplaced_at_end: 0,
            damage: Damage::default(),
            warnings: Vec::new(),
        }
    }

    /// `vehicle` comes from [`Self::vehicle`] or [`Self::new_vehicle`].
    pub fn add(&mut self, vehicle: usize, reading: Reading) -> Result<()> {
        if reading.lat_lon == [0.0; 2] {
            self.note_unplaced();
            return Ok(());
        }
        self.unplaced_at_end = 0;
        self.room = self.room.checked_sub(1).ok_or_else(too_many_fixes)?;
        push(&mut self.vehicles[vehicle].readings, reading)
    }

    pub fn note_unplaced(&mut self) {
        self.unplaced += 1;
        self.unplaced_at_end += 1;
    }

    pub fn readings(&self) -> impl Iterator<Item = &Reading> + Clone {
        self.vehicles.iter().flat_map(|vehicle| &vehicle.readings)
    }

    pub fn tracks(&mut self) -> impl Iterator<Item = &mut Vec<Reading>> {
        self.vehicles.iter_mut().map(|vehicle| &mut vehicle.readings)
    }

    /// Warns of a guess, and names the `setting` that overrules it.
    pub fn guessed(&mut self, guess: impl Display, setting: &str) {
        let warning = format!("{guess}; if that is wrong, {}", remedy(setting));
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// What the file states, or else what the user gave with `flag`.
    pub fn known<T: PartialEq>(
        &mut self,
        stated: Option<T>,
        given: Option<T>,
        flag: &str,
    ) -> Option<T> {
        if stated.is_some() && given.is_some() && stated != given {
            self.warnings.push(format!("--{flag} is not used, as the file says otherwise"));
        }
        stated.or(given)
    }

    /// A stamp's time and Unix time, in the user's zone if it has none.
    pub fn instant(&self, stamp: Stamp) -> (f64, Option<f64>) {
        let zone_s = self.assume.utc_offset.filter(|_| !stamp.has_zone).unwrap_or(0.0);
        (stamp.seconds - zone_s, stamp.utc_s().map(|utc_s| utc_s - zone_s))
    }

    /// For dates that may be local.
    pub fn note_missing_zone(&mut self) {
        if self.assume.utc_offset.is_none() {
            self.guessed("the times have no zone and are taken as UTC", "utc-offset");
        }
    }
}

fn too_many_fixes() -> anyhow::Error {
    let millions = MOST_FIXES / 1_000_000;
    anyhow!("this log is over the limit of {millions} million fixes; split it, or thin it out")
}

/// Grows by small steps, and fails with a message where the system would abort the program.
pub fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    ensure!(items.len() < MOST_FIXES, too_many_fixes());
    ensure!(
        items.len() < items.capacity() || items.try_reserve_exact(items.len() / 8 + 16).is_ok(),
        "there is no memory for more than {} fixes; split the log, or thin it out",
        items.len()
    );
    items.push(item);
    Ok(())
}

/// A number with a decimal point or comma, in a format that never groups thousands.
pub fn decimal(text: &str) -> Option<f64> {
    let text = text.trim();
    text.parse().or_else(|_| text.replace(',', ".").parse()).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fix_that_would_pass_the_limit_is_refused() {
        let assume = Assumptions::default();
        let mut export = Export { room: 2, ..Export::new("row", &assume) };
        let outcomes = ["a", "b", "a"].map(|name| {
            let vehicle = export.vehicle(name);
            let added = export.add(vehicle, Reading::new(1, (0.0, None), [1.0; 2], None));
            added.map_err(|error| error.to_string())
        });
        assert!(matches!(outcomes, [Ok(()), Ok(()), Err(error)] if error.contains("20 million")));
    }
}
