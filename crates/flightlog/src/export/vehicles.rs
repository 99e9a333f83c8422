//! Keeps the vehicles of one file apart.

use std::ops::Range;

use anyhow::{Result, ensure};

use super::{Export, Vehicle};
use crate::{assume::remedy, calendar::DAY_S, vehicle_id::composed};

/// As many as a scenario holds.
const MOST_VEHICLES: usize = 1000;
const LONGEST_NAME_CHARS: usize = 100;

impl Export<'_> {
    /// The one that has this name, which may be empty.
    pub fn vehicle(&mut self, name: &str) -> usize {
        if name.is_empty() && self.vehicles.first().is_some_and(|first| first.name.is_none()) {
            return 0;
        }
        let name = composed(name);
        let name = &name[..name.char_indices().nth(LONGEST_NAME_CHARS).map_or(name.len(), |c| c.0)];
        if let Some(&place) = self.places.get(name) {
            return place;
        }
        if self.vehicles.len() == MOST_VEHICLES {
            self.has_too_many_vehicles = true;
        } else {
            self.places.insert(name.to_owned(), self.vehicles.len());
            let name = (!name.is_empty()).then(|| name.to_owned());
            self.vehicles.push(Vehicle { name, readings: Vec::new() });
        }
        self.vehicles.len() - 1
    }

    /// One more, which gets a number if its name is missing or taken.
    pub fn new_vehicle(&mut self, name: &str) -> usize {
        let name: String = composed(name).chars().take(LONGEST_NAME_CHARS - 10).collect();
        let number = self.vehicles.len() + 1;
        match name.as_str() {
            "" => self.vehicle(&number.to_string()),
            name if self.places.contains_key(name) => self.vehicle(&format!("{name} ({number})")),
            name => self.vehicle(name),
        }
    }

    /// For names that surely are vehicles'. Puts them in order.
    pub fn keep_apart(&mut self) -> Result<()> {
        ensure!(
            !self.has_too_many_vehicles,
            "this log is over the limit of {MOST_VEHICLES} vehicles; if it has just one, {}",
            remedy("column vehicle=none")
        );
        self.vehicles.sort_by_cached_key(|Vehicle { name, .. }| {
            (name.as_ref().and_then(|name| name.parse().ok()).unwrap_or(u64::MAX), name.clone())
        });
        Ok(())
    }

    /// For names that may be of legs or flights. One vehicle cannot fly two at once, so they are
    /// joined unless most overlap. Returns whether they stay apart.
    pub fn join_unless_concurrent(&mut self) -> bool {
        let spans = self.vehicles.iter().filter_map(|Vehicle { readings, .. }| {
            let (first, last) = (readings.first()?, readings.last()?);
            // One that holds a week rollover would seem to overlap all others.
            let dated_s = first.utc_s.zip(last.utc_s).map_or(0.0, |(from, to)| (to - from).abs());
            (dated_s < 365.0 * DAY_S).then(|| first.time.min(last.time)..first.time.max(last.time))
        });
        let spans: Vec<_> = spans.collect();
        let overlaps = |a: &Range<f64>, b: &Range<f64>| {
            let shared = a.end.min(b.end) - a.start.max(b.start);
            shared > (a.end - a.start).min(b.end - b.start) / 2.0
        };
        // Each overlaps itself.
        let concurrent =
            spans.iter().filter(|a| spans.iter().filter(|b| overlaps(a, b)).count() > 1);
        if 2 * concurrent.count() > spans.len() && !self.has_too_many_vehicles {
            return true;
        }
        let parts = self.vehicles.drain(..).map(|vehicle| vehicle.readings);
        let joined = parts.reduce(|mut joined, mut part| {
            joined.append(&mut part);
            joined
        });
        let mut readings = joined.unwrap_or_default();
        if !readings.is_sorted_by_key(|reading| reading.line) {
            readings.sort_unstable_by_key(|reading| reading.line);
        }
        self.vehicles.push(Vehicle { name: None, readings });
        false
    }
}
