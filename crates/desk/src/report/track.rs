//! What a flight log holds, as text and as JSON.

use std::{fmt, iter};

use polsr_flightlog::{Datum, Faults, Fix, Input, Track, VehicleId, Waypoint};
use serde::Serialize;

use crate::recorded::utc;

#[derive(Debug, Serialize)]
pub struct Summary {
    format: &'static str,
    #[serde(flatten)]
    first_vehicle: Option<Vehicle>,
    other_vehicles: Vec<Vehicle>,
    /// Only a plan has them.
    #[serde(skip_serializing_if = "Option::is_none")]
    waypoints: Option<Vec<Waypoint>>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Vehicle {
    vehicle: Option<u8>,
    #[serde(serialize_with = "as_text")]
    vehicle_id: Option<VehicleId>,
    fixes: usize,
    duration_s: f64,
    path_length_m: f64,
    first: Place,
    last: Place,
    datum: Datum,
    /// When a replay begins, which is not `first.utc` if a ground station's clock was off.
    start_utc: Option<String>,
    #[serde(flatten)]
    faults: Faults,
}

#[derive(Debug, Serialize)]
struct Place {
    utc: Option<String>,
    lat: f64,
    lon: f64,
    alt_m: Option<f64>,
}

impl Summary {
    pub fn of(Input { log, itinerary }: Input) -> Self {
        let mut warnings = log.warnings;
        let mut vehicles = log.tracks.into_iter().map(|track| Vehicle::of(track, &mut warnings));
        let (first_vehicle, other_vehicles) = (vehicles.next(), vehicles.collect());
        let waypoints = itinerary.map(|itinerary| itinerary.waypoints);
        Self { format: log.format.name(), first_vehicle, other_vehicles, waypoints, warnings }
    }
}

impl Vehicle {
    fn of(track: Track, warnings: &mut Vec<String>) -> Self {
        let (vehicle, vehicle_id, datum) = (track.vehicle, track.id(), track.datum);
        let (fixes, first, last) = (track.fixes().len(), track.first(), track.last());
        let path_length_m = round(track.path_length_m(), 1);
        let flight = track.into_flight();
        let whose = vehicle_id.as_ref().map(|id| format!("vehicle {id}: ")).unwrap_or_default();
        warnings.extend(flight.warnings.iter().map(|warning| format!("{whose}{warning}")));
        Self {
            vehicle,
            vehicle_id,
            fixes,
            duration_s: round(last.t_s - first.t_s, 3),
            path_length_m,
            first: Place::of(first),
            last: Place::of(last),
            datum,
            start_utc: flight.start_utc_s.and_then(utc),
            faults: Faults {
                longest_gap_s: flight.faults.longest_gap_s.map(|gap_s| round(gap_s, 3)),
                longest_jump_m: flight.faults.longest_jump_m.map(|jump_m| round(jump_m, 1)),
                ..flight.faults
            },
        }
    }
}

impl Place {
    fn of(Fix { utc_s, position, .. }: Fix) -> Self {
        Self {
            utc: utc_s.and_then(utc),
            lat: round(position.lat, 8),
            lon: round(position.lon, 8),
            alt_m: position.alt_m.map(|alt_m| round(alt_m, 3)),
        }
    }
}

fn as_text<S: serde::Serializer>(id: &Option<VehicleId>, output: S) -> Result<S::Ok, S::Error> {
    id.as_ref().map(VehicleId::as_str).serialize(output)
}

fn round(value: f64, decimals: i32) -> f64 {
    let scale = 10_f64.powi(decimals);
    (value * scale).round() / scale
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Format    {}", self.format)?;
        for vehicle in iter::chain(&self.first_vehicle, &self.other_vehicles) {
            vehicle.fmt(f)?;
            match &self.waypoints {
                // Home is none of them.
                Some(waypoints) => writeln!(f, "Waypoints {}", waypoints.len() - 1)?,
                None => {
                    writeln!(f, "Gaps      {}", vehicle.faults.gaps)?;
                    writeln!(f, "Jumps     {}", vehicle.faults.jumps)?;
                }
            }
        }
        Ok(())
    }
}

impl fmt::Display for Vehicle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(id) = &self.vehicle_id {
            writeln!(f, "\nVehicle   {id}")?;
        }
        writeln!(f, "Fixes     {}", self.fixes)?;
        writeln!(f, "Duration  {:.1} s", self.duration_s)?;
        writeln!(f, "Path      {:.1} m", self.path_length_m)?;
        for (label, place) in [("First", &self.first), ("Last", &self.last)] {
            let utc = place.utc.as_deref().unwrap_or("no date");
            write!(f, "{label:<10}{utc}  {:.7}, {:.7}", place.lat, place.lon)?;
            match (place.alt_m, self.datum) {
                (Some(alt_m), Datum::SeaLevel) => writeln!(f, "  {alt_m:.1} m above sea level")?,
                (Some(alt_m), Datum::TakeOff) => writeln!(f, "  {alt_m:.1} m above take-off")?,
                (None, _) => writeln!(f, "  no altitude")?,
            }
        }
        Ok(())
    }
}
