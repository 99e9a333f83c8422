//! Makes a scenario of the recordings of one flight: its own nodes, ground station and streams.

use std::{ops::Range, path::PathBuf};

use polsr_flightlog::{Fix, Track};

use super::logs::LoggedFlight;
use crate::recorded::{Flight, Log, Member};

pub struct Cast {
    /// The ground station first, if its place is known.
    pub flights: Vec<LoggedFlight>,
    pub roles: Vec<Role>,
    /// The ground station's name, if it is not among the flights.
    pub placeless_ground: Option<String>,
    pub warnings: Vec<String>,
}

pub struct Role {
    pub streams: bool,
    /// An earlier release did not record it.
    pub kbps: Option<u32>,
    /// When it was switched off, from the start of its track.
    pub off_s: Vec<Range<f64>>,
}

impl Cast {
    /// `None` unless these are several recordings, of one node or of nodes that knew each other.
    pub fn of(paths: &[PathBuf]) -> Option<Self> {
        let flight = Flight::read(paths.get(1).map(|_| paths)?).ok()?;
        let recorded = Vec::from_iter(flight.members.iter().filter(|it| !it.recorded_s.is_empty()));
        let is_known = |member: &&Member| {
            flight.logs.iter().any(|log| log.routes.contains_key(&member.address))
        };
        if recorded.len() > 1 && !recorded.iter().any(is_known) {
            return None;
        }
        let mut warnings = flight.warnings.clone();
        let others = flight.members.iter().filter(|it| it.address != flight.ground);
        let (placed, placeless): (Vec<_>, Vec<_>) = flight
            .member(flight.ground)
            .into_iter()
            .chain(others)
            .partition(|it| !it.track.all().is_empty());
        warnings.extend(placeless.iter().map(|member| match member.address == flight.ground {
            true => format!(
                "{} has no position, so it is put where the first aircraft starts",
                member.label()
            ),
            false => format!("{} has no position, and is left out", member.label()),
        }));

        let aircraft = Vec::from_iter(placed.iter().filter(|it| it.address != flight.ground));
        let mut sources = Vec::from_iter(
            flight.sources().map(|(member, kbps)| (member.address, Some(kbps as u32))),
        );
        sources.retain(|(address, _)| aircraft.iter().any(|it| it.address == *address));
        if sources.is_empty() {
            let flown = Vec::from_iter(aircraft.iter().filter(|it| it.has_flown()));
            let guessed = if flown.is_empty() { vec![aircraft.last()?] } else { flown };
            let names = Vec::from_iter(guessed.iter().map(|it| it.label())).join(", ");
            warnings.push(format!(
                "no stream was recorded, so one is sent from {names} to {}",
                flight.label(flight.ground)
            ));
            sources = guessed.iter().map(|it| (it.address, None)).collect();
        }
        let role = |member: &&Member| {
            let source = sources.iter().find(|(address, _)| *address == member.address);
            let first_s = member.track.all()[0].0;
            let pauses =
                member.recorded_s.array_windows().map(|[a, b]| a.end - first_s..b.start - first_s);
            Role {
                streams: source.is_some(),
                kbps: source.and_then(|it| it.1),
                off_s: pauses.collect(),
            }
        };
        Some(Self {
            flights: placed.iter().map(|member| logged(member, &flight)).collect::<Option<_>>()?,
            roles: placed.iter().map(role).collect(),
            placeless_ground: (aircraft.len() == placed.len()).then(|| flight.label(flight.ground)),
            warnings,
        })
    }
}

fn logged(member: &Member, flight: &Flight) -> Option<LoggedFlight> {
    let start_s = flight.start_utc_s.unwrap_or(0.0);
    let fix = |t_s: f64, position| Fix { t_s, utc_s: Some(start_s + t_s), position };
    let mut fixes =
        Vec::from_iter(member.track.all().iter().map(|&(t_s, it)| fix(t_s, it.position)));
    // A node with no log of its own tells its place only now and then, and is on until it is lost.
    let last = *fixes.last()?;
    let is_there = |(log, own_s): (&Log, f64)| {
        log.routes.get(&member.address).and_then(|it| it.at(own_s)).is_some_and(Option::is_some)
    };
    if member.recorded_s.is_empty() && flight.logs_at(flight.duration_s - 1.0).any(is_there) {
        fixes.push(fix(flight.duration_s, last.position));
    }
    let mut flown = LoggedFlight::of_track(member.label(), Track::new(fixes)?);
    if member.recorded_s.len() != 1 {
        flown.forget_warnings();
    }
    Some(flown)
}
