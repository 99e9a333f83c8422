//! What the readers of tables, subtitles and XML share. They gather numbers as the file wrote
//! them, and settle units and meanings once all are in, without a second copy.

mod degrees;
mod heights;
mod vehicles;

use std::{collections::HashMap, fmt::Display};

use anyhow::{Result, anyhow, bail, ensure};

use self::vehicles::Vehicle;
pub use self::{degrees::Hints, heights::Level};
use super::{
    Assumptions, Fix, FlightLog, Format, Track,
    assume::remedy,
    calendar::Stamp,
    damage::Damage,
    flight::count,
    sources::{OVERRUN_INTERVALS, ends_untimed},
};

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

    /// The readings must by now be in seconds, decimal degrees and metres.
    pub fn into_log(mut self, format: Format, level: Level) -> Result<FlightLog> {
        let placed = MOST_FIXES - self.room;
        let is_bulk = self.unplaced >= 3 && self.unplaced * 10 >= placed + self.unplaced;
        if is_bulk || (placed == 0 && self.unplaced > 0) {
            let (unplaced, all) = (self.unplaced, count(placed + self.unplaced, self.noun));
            self.warnings.push(format!("left out {unplaced} of {all}, with no position or 0,0"));
        }
        // In a table of many sensors, most rows have no position.
        let usual = (self.unplaced - self.unplaced_at_end) / placed.max(1);
        if placed > 0 && self.unplaced_at_end > OVERRUN_INTERVALS as usize * usual {
            self.warnings.extend(ends_untimed(self.unplaced_at_end, self.noun));
        }
        let third = self.readings().nth(2).map(|reading| reading.lat_lon);
        if let Some(place @ [lat, lon]) = third
            && lat.fract() == 0.0
            && lon.fract() == 0.0
            && self.readings().all(|reading| reading.lat_lon == place)
        {
            self.warnings.push(format!("every position is {lat}, {lon}; export the decimals too"));
        }
        let datum = self.settle_datum(level);
        let (mut tracks, mut lost_altitudes) = (Vec::new(), 0);
        for Vehicle { name, readings } in self.vehicles {
            // This reuses the readings' memory.
            let fixes = readings.into_iter().filter_map(|reading| {
                let Reading { time, utc_s, lat_lon: [lat, lon], alt, .. } = reading;
                let fix = Fix::new(time, utc_s, [lat, lon], Some(alt));
                match fix {
                    Some(fix) if fix.position.alt_m.is_none() && !alt.is_nan() => {
                        lost_altitudes += 1;
                    }
                    Some(_) => {}
                    None => self.damage.at_line(reading.line.into(), || out_of_range(reading)),
                }
                fix
            });
            tracks.extend(Track::new(fixes.collect()).map(|mut track| {
                track.vehicle = name.as_ref().and_then(|name| name.parse().ok());
                (track.name, track.datum) = (name, datum);
                track
            }));
        }
        if lost_altitudes > 0 {
            let (lost, remedy) = (count(lost_altitudes, "altitude"), remedy("alt-unit"));
            self.warnings
                .push(format!("left out {lost} out of range; if the unit is wrong, {remedy}"));
        }
        let is_damaged = self.damage.places() > 0;
        let warnings = [self.damage.warnings(), self.warnings].concat();
        if tracks.is_empty() && is_damaged {
            bail!("no {} has a fix that can be read: {}", self.noun, warnings[0]);
        }
        Ok(FlightLog { format, tracks, warnings })
    }
}

fn out_of_range(Reading { time, lat_lon: [lat, lon], .. }: Reading) -> String {
    if Fix::new(0.0, None, [lat, lon], None).is_some() {
        format!("the time {time:?} s is out of range; {}", remedy("clock"))
    } else {
        format!("{lat:?}, {lon:?} is out of range; use decimal degrees, or {}", remedy("degrees"))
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
