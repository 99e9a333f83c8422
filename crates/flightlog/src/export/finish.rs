//! Makes a log of the settled readings, and says what was left out.

use anyhow::{Result, bail};

use super::{Export, Level, MOST_FIXES, Reading, Vehicle};
use crate::{
    Fix, FlightLog, Format, Track,
    assume::remedy,
    flight::count,
    sources::{OVERRUN_INTERVALS, ends_untimed},
};

impl Export<'_> {
    /// The readings must by now be in seconds, decimal degrees and metres.
    pub fn into_log(mut self, format: Format, level: Level) -> Result<FlightLog> {
        let placed = MOST_FIXES - self.room;
        if self.unplaced > 0 {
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
