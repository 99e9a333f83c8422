//! Works out what altitudes are measured from.

use std::ops::Range;

use super::Export;
use crate::Datum;

/// A barometer that was zeroed at take-off first reads within this.
const ZEROED_M: f64 = 1.0;
/// Above take-off, an aircraft on the ground reads within this, as its sensors drift.
const LANDED_M: Range<f64> = -15.0..5.0;

/// What the file says of it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Level {
    Stated(Datum),
    /// The format's rule, which some programs break.
    Usual(Datum),
    /// Called an altitude, which by custom is above sea level.
    Altitude,
    /// Called something that is used for both.
    Open,
}

impl Export<'_> {
    pub(super) fn settle_datum(&mut self, level: Level) -> Datum {
        let stated = if let Level::Stated(datum) = level { Some(datum) } else { None };
        if let Some(datum) = self.known(stated, self.assume.datum, "datum") {
            return datum;
        }
        let altitudes_m = self.readings().map(|reading| reading.alt).filter(|alt| !alt.is_nan());
        let Some(lowest_m) = altitudes_m.clone().reduce(f64::min) else { return Datum::SeaLevel };
        let climbs = altitudes_m.fold(lowest_m, f64::max) > LANDED_M.end;
        let starts_at_zero = self.vehicles.iter().any(|vehicle| {
            let first = vehicle.readings.iter().find(|reading| !reading.alt.is_nan());
            first.is_some_and(|first| first.alt.abs() <= ZEROED_M)
        });
        let (datum, guess) = match level {
            Level::Stated(datum) | Level::Usual(datum) => return datum,
            Level::Altitude if !(starts_at_zero && climbs) => return Datum::SeaLevel,
            Level::Altitude => (Datum::TakeOff, "start at 0 and are taken as above take-off"),
            Level::Open if starts_at_zero || LANDED_M.contains(&lowest_m) => {
                (Datum::TakeOff, "are taken as above take-off")
            }
            Level::Open => (Datum::SeaLevel, "are taken as above sea level"),
        };
        self.guessed(format!("the altitudes {guess}"), "datum");
        datum
    }
}
