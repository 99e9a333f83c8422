//! A position as flags and TOML files spell it.

use std::str::FromStr;

use polsr_api::{InvalidPosition, Position};
use serde::Deserialize;

/// Where a node that never moves stands.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "Coordinates")]
pub struct FixedPosition(pub Position);

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "{ lat = 46.5191, lon = 6.5668, alt_m = 400 }")]
struct Coordinates {
    lat: f64,
    lon: f64,
    alt_m: Option<f64>,
}

impl TryFrom<Coordinates> for FixedPosition {
    type Error = InvalidPosition;

    fn try_from(Coordinates { lat, lon, alt_m }: Coordinates) -> Result<Self, InvalidPosition> {
        Position::new(lat, lon, alt_m).map(Self)
    }
}

impl FromStr for FixedPosition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers: Result<Vec<f64>, _> = text.split(',').map(|n| n.trim().parse()).collect();
        let position = match numbers.as_deref() {
            Ok(&[lat, lon]) => Position::new(lat, lon, None),
            Ok(&[lat, lon, alt_m]) => Position::new(lat, lon, Some(alt_m)),
            _ => return Err("write decimal degrees and metres, as in 46.5191,6.5668,400".into()),
        };
        position.map(Self).map_err(|error| error.to_string())
    }
}
