//! Lays flight logs and plans side by side, in time and in space.

use std::{
    collections::HashSet,
    ops::Range,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use polsr_api::Position;
use polsr_core::geo::LocalFrame;
use polsr_flightlog::{Assumptions, Datum, Flight, Input, Itinerary, PlanSpeed, Track, VehicleId};

use super::{
    Adjustments, Alignment, Node, NodePlan,
    file::{LogTable, MAX_DURATION_S},
};
use crate::sim::{
    Land, Vector,
    mobility::{Mobility, Trajectory, Waypoint},
};

const ALIGN_BY_START: &str = "to fly the logs as if they had started together, pass --align start, or put align = \"start\" in the scenario";

/// One vehicle's flight, and where the scenario wants it.
#[derive(Clone)]
pub struct LoggedFlight {
    /// The file's name, with the vehicle if it holds several.
    pub label: String,
    path: PathBuf,
    warnings: Vec<String>,
    vehicle: Option<VehicleId>,
    flight: Flight,
    /// Only a plan has one.
    itinerary: Option<Itinerary>,
    datum: Datum,
    offset_m: Vector,
    /// The flight time of its first fix.
    start_s: f64,
}

impl LoggedFlight {
    /// Every vehicle in a file.
    pub fn read_all(
        path: &Path,
        assume: &Assumptions,
        speed: Option<PlanSpeed>,
        land: Option<&Land>,
    ) -> Result<Vec<Self>> {
        let ground = |lat, lon| land?.terrain.ground_m(lat, lon);
        let Input { log, mut itinerary } =
            polsr_flightlog::open_over(path, assume, speed, &ground)?;
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let has_several = log.tracks.len() > 1;
        let flights = log.tracks.into_iter().map(|track| {
            let vehicle = track.id();
            let label = match &vehicle {
                Some(vehicle) if has_several => format!("{file} #{vehicle}"),
                _ => file.to_string(),
            };
            let mut flight = Self::of_track(label, track);
            flight.warnings.splice(..0, log.warnings.iter().map(|it| format!("{file}: {it}")));
            Self { path: path.to_owned(), vehicle, itinerary: itinerary.take(), ..flight }
        });
        Ok(flights.collect())
    }

    /// It belongs to no one file.
    pub fn of_track(label: String, track: Track) -> Self {
        let (datum, flight) = (track.datum, track.into_flight());
        Self {
            warnings: flight.warnings.iter().map(|it| format!("{label}: {it}")).collect(),
            label,
            path: PathBuf::new(),
            vehicle: None,
            flight,
            itinerary: None,
            datum,
            offset_m: Vector::zeros(),
            start_s: 0.0,
        }
    }

    /// For a track that is meant to have gaps.
    pub fn forget_warnings(&mut self) {
        self.warnings.clear();
    }

    pub fn read(
        table: &LogTable,
        folder: &Path,
        flags: &Adjustments,
        land: Option<&Land>,
    ) -> Result<Self> {
        let (assume, speed) = (flags.assume.or(&table.assume), flags.speed.or(table.speed_mps));
        let mut flights = Self::read_all(&folder.join(&table.path), &assume, speed, land)?;
        ensure!(
            table.speed_mps.is_none() || flights.iter().all(Self::is_plan),
            "{} is a log, which is flown as it was; leave `speed_mps` out",
            table.path.display()
        );
        let vehicles: Vec<_> = flights
            .iter()
            .filter_map(|flight| Some(flight.vehicle.as_ref()?.to_string()))
            .collect();
        flights.retain(|flight| table.vehicle.is_none() || flight.vehicle == table.vehicle);
        match flights.pop().filter(|_| flights.is_empty()) {
            Some(flight) => {
                Ok(Self { offset_m: table.offset_m.0, start_s: table.shift_s, ..flight })
            }
            None if vehicles.is_empty() => {
                bail!("{} has no vehicle ids; leave `vehicle` out", table.path.display())
            }
            None => bail!(
                "{} holds vehicles [{}]; choose one with `vehicle`",
                table.path.display(),
                vehicles.join(", ")
            ),
        }
    }

    pub fn is_plan(&self) -> bool {
        self.itinerary.is_some()
    }

    pub fn span_s(&self) -> Range<f64> {
        self.start_s..self.start_s + self.flight.points.last().map_or(0.0, |last| last.t_s)
    }

    fn sea_level_alt_m(&self) -> Option<f64> {
        let first = self.flight.points.iter().find_map(|point| point.position.alt_m);
        first.filter(|_| self.datum == Datum::SeaLevel)
    }

    /// A log that knows no height above sea level takes off from the height of the frame's origin.
    pub fn node(&self, name: String, frame: &LocalFrame) -> Node {
        let base_m = if self.sea_level_alt_m().is_some() {
            0.0
        } else {
            frame.origin().alt_m.unwrap_or(0.0)
        };
        let mut alt_m = self.sea_level_alt_m().unwrap_or(0.0);
        let mut place = |mut position: Position| {
            alt_m = position.alt_m.unwrap_or(alt_m);
            position.alt_m = Some(base_m + alt_m);
            frame.offset_m(position) + self.offset_m
        };
        let points = self.flight.points.iter();
        let waypoints = points
            .map(|point| Waypoint { t_s: self.start_s + point.t_s, place: place(point.position) })
            .collect();
        let plan = self.itinerary.clone().map(|itinerary| NodePlan {
            places: itinerary.waypoints.iter().map(|waypoint| place(waypoint.position)).collect(),
            start_s: self.start_s,
            itinerary,
        });
        // A plan that ends in the air flies on for as long as the others do.
        let (trajectory, on_s) = match self.itinerary.as_ref().and_then(|plan| plan.repeats_from_s)
        {
            Some(from_s) => (
                Trajectory::Laps { waypoints, lap_from_s: self.start_s + from_s },
                self.start_s..f64::INFINITY,
            ),
            None => (Trajectory::Legs { waypoints, repeats: false }, self.span_s()),
        };
        Node {
            name,
            mobility: Mobility::Planned(trajectory),
            logged_s: Some(on_s),
            plan,
            router: None,
            antenna: None,
        }
    }
}

/// Each once, though every vehicle of a file carries those of the file.
pub fn warnings(flights: &[LoggedFlight]) -> impl Iterator<Item = String> {
    let mut seen = HashSet::new();
    let all = flights.iter().flat_map(|flight| &flight.warnings);
    all.filter(move |&warning| seen.insert(warning)).cloned()
}

/// The first log's first fix, at the first height above sea level that any log gives.
pub fn take_off_point(flights: &[LoggedFlight]) -> Option<Position> {
    let mut position = flights.first()?.flight.points.first()?.position;
    position.alt_m = flights.iter().find_map(LoggedFlight::sea_level_alt_m);
    Some(position)
}

/// Sets the logs' starts, so that the earliest is at flight time 0, and gives the seconds they span.
pub fn align(flights: &mut [LoggedFlight], alignment: Alignment) -> Result<Option<u32>> {
    let (plans, mut logs): (Vec<_>, Vec<_>) = flights.iter_mut().partition(|each| each.is_plan());
    if alignment == Alignment::Utc && logs.len() > 1 {
        // The vehicles of one file need no date, as they share its clock.
        let by_own_clock = logs.iter().any(|log| log.flight.start_utc_s.is_none())
            && logs.iter().all(|log| log.path == logs[0].path && log.vehicle.is_some());
        for log in &mut logs {
            let start_s =
                if by_own_clock { Some(log.flight.start_s) } else { log.flight.start_utc_s };
            log.start_s +=
                start_s.with_context(|| format!("{} has no date; {ALIGN_BY_START}", log.label))?;
        }
        if by_own_clock
            && logs.iter().any(|log| (log.flight.start_s - logs[0].flight.start_s).abs() > 1.0)
        {
            let file = logs[0].path.file_name().unwrap_or_default().display().to_string();
            logs[0].warnings.push(format!(
                "{file}: there is no date, so its vehicles are taken to share one clock; {ALIGN_BY_START}"
            ));
        }
        logs.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        check_overlap(&logs)?;
        // A plan has no date, so it starts with the earliest log.
        plans.into_iter().for_each(|plan| plan.start_s += logs[0].start_s);
    }
    let first_s = flights.iter().map(|log| log.start_s).fold(f64::INFINITY, f64::min);
    flights.iter_mut().for_each(|log| log.start_s -= first_s);

    let Some(span_s) = flights.iter().map(|log| log.span_s().end).reduce(f64::max) else {
        return Ok(None);
    };
    ensure!(span_s >= 1.0, "the logs span less than a second, which is too short to replay");
    ensure!(
        span_s <= MAX_DURATION_S as f64,
        "the logs span over a week; check their clocks with `polsr track`"
    );
    Ok(Some(span_s as u32))
}

/// Each log must begin before all the earlier ones have ended.
fn check_overlap(in_order: &[&mut LoggedFlight]) -> Result<()> {
    let mut last_to_end = &in_order[0];
    for log in in_order {
        let gap_s = log.start_s - last_to_end.span_s().end;
        ensure!(
            gap_s <= 0.0,
            "the logs do not overlap in time: {} starts {} after {} ends; {ALIGN_BY_START}",
            log.label,
            roughly(gap_s),
            last_to_end.label
        );
        if log.span_s().end > last_to_end.span_s().end {
            last_to_end = log;
        }
    }
    Ok(())
}

fn roughly(seconds: f64) -> String {
    match seconds {
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} minutes", seconds / 60.0),
        ..172_800.0 => format!("{:.0} hours", seconds / 3600.0),
        _ => format!("{:.0} days", seconds / 86_400.0),
    }
}
