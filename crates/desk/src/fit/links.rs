//! Gathers recorded HELLOs and signal levels into one series for each link.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::IpAddr,
    path::{Path, PathBuf},
};

use anyhow::Result;
use polsr_core::{
    olsr::{Observation, Reading},
    time::Time,
};
use polsr_flightlog::read_recording;
use polsr_text::recording::Record;

use super::signal::{Level, Receiver};

/// The longest range that a scenario takes. Beyond it a position must be wrong.
pub const LONGEST_M: f64 = 200_000.0;
/// How long before a HELLO its distance still roughly held.
const LEAD_IN_S: f64 = 3.0;
/// Two minutes at the usual rate, which is long beside the memory of shadowing.
const STRETCH_HELLOS: usize = 240;

#[derive(Debug, Clone, Copy)]
pub struct Hello {
    pub t_s: f64,
    pub distance_m: f64,
    pub heard: bool,
    /// False for one that ends a long silence, or comes just before the end. It got its distance
    /// only because the link came back, so it tells of the shadowing then, and not of delivery.
    pub counts: bool,
}

#[derive(Debug, Default)]
pub struct Links {
    series: Vec<Vec<Hello>>,
    /// The interfaces that recorded, and the neighbour that each series is from.
    recorders: BTreeSet<IpAddr>,
    senders: Vec<IpAddr>,
    pub receivers: Vec<Receiver>,
    pub warnings: Vec<String>,
}

impl Links {
    pub fn read(paths: &[PathBuf]) -> Result<Self> {
        let (mut links, mut seen) = (Self::default(), BTreeSet::new());
        for path in paths {
            // The same HELLOs twice would pass for twice the evidence.
            if path.canonicalize().is_ok_and(|real| !seen.insert(real)) {
                continue;
            }
            let warnings = links.read_one(path)?;
            links.warnings.extend(warnings);
        }
        Ok(links)
    }

    fn read_one(&mut self, path: &Path) -> Result<Vec<String>> {
        let mut by_link = BTreeMap::<_, Vec<_>>::new();
        let mut by_radio = BTreeMap::<_, Vec<_>>::new();
        let warnings = read_recording(path, |part, record| match record {
            Record::Interface { address, .. } => drop(self.recorders.insert(address)),
            Record::Hello(hello) => {
                by_link.entry((part, hello.interface, hello.neighbour)).or_default().push(hello);
            }
            Record::Radio(reading) => {
                by_radio.entry((part, reading.interface)).or_default().push(reading)
            }
            _ => {}
        })?;
        by_link.into_values().for_each(|observations| self.add(observations));
        by_radio.into_values().for_each(|readings| self.add_readings(readings));
        Ok(warnings)
    }

    /// Adds what one radio's driver said.
    pub fn add_readings(&mut self, mut readings: Vec<Reading>) {
        readings.sort_by_key(|reading| (reading.neighbour, reading.at));
        let level = |reading: &Reading| {
            let (t_s, distance_m) = ((reading.at - Time::ZERO).as_secs_f64(), reading.distance_m?);
            // The daemon makes no forecast from levels that it does not believe.
            reading.radio.signal_forecast_dbm?;
            Some(Level { t_s, distance_m, dbm: reading.radio.signal_dbm? })
        };
        let links = readings.chunk_by(|a, b| a.neighbour == b.neighbour);
        self.receivers.push(links.map(|link| link.iter().filter_map(level).collect()).collect());
    }

    /// Adds what one node saw of one neighbour.
    pub fn add(&mut self, mut observations: Vec<Observation>) {
        observations.sort_by_key(|observation| observation.at);
        let mut next_known = None;
        let backwards = observations.iter().rev().filter_map(|observation| {
            let t_s = (observation.at - Time::ZERO).as_secs_f64();
            let known_m = observation.distance_m.filter(|&distance_m| distance_m <= LONGEST_M);
            next_known = known_m.map(|distance_m| (t_s, distance_m)).or(next_known);
            let (_, distance_m) = next_known.filter(|(next_s, _)| next_s - t_s <= LEAD_IN_S)?;
            Some(Hello { t_s, distance_m, heard: observation.heard, counts: known_m.is_some() })
        });
        let mut series: Vec<_> = backwards.collect();
        series.reverse();
        if let Some(first) = observations.first().filter(|_| !series.is_empty()) {
            self.senders.push(first.neighbour);
            self.series.push(series);
        }
    }

    pub fn each(&self) -> impl Iterator<Item = &[Hello]> {
        self.series.iter().map(Vec::as_slice)
    }

    /// Everything, or else evenly spread stretches that hold about `most` HELLOs.
    pub fn thinned(&self, most: usize) -> Vec<&[Hello]> {
        match self.each().map(<[_]>::len).sum::<usize>().div_ceil(most) {
            0 | 1 => self.each().collect(),
            step => {
                self.each().flat_map(|link| link.chunks(STRETCH_HELLOS)).step_by(step).collect()
            }
        }
    }

    /// How often each link's shadowing was seen: from 1 to 2, if both ends of every link recorded.
    pub fn repeats(&self) -> f64 {
        let mutual = self.senders.iter().filter(|sender| self.recorders.contains(sender)).count();
        1.0 + mutual as f64 / self.senders.len().max(1) as f64
    }
}
