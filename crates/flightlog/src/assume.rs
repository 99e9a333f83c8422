//! What the user says of a log that does not say it itself: the flags, and a scenario's keys.

use std::collections::BTreeMap;

use clap::ValueEnum;
use serde::{Deserialize, Deserializer, de::Error};

use super::{
    Datum,
    calendar::{DateOrder, parse_zone_s},
};

/// Each settles only what a file leaves open, so one set can serve logs of several kinds.
#[derive(Debug, Clone, Default, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields, expecting = "{ clock = \"ms\", alt_unit = \"ft\" }")]
#[command(next_help_heading = "Where a text log does not say")]
pub struct Assumptions {
    /// What its times count; gps is from 1980, and unix from 1970
    #[arg(long, value_name = "KIND")]
    pub clock: Option<ClockKind>,

    /// How far its times are ahead of UTC, as in +02:00
    #[arg(long, value_name = "+HH:MM", allow_hyphen_values = true, value_parser = offset_s)]
    #[serde(deserialize_with = "some_offset_s")]
    pub utc_offset: Option<f64>,

    /// The order of day, month and year in its dates
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,

    /// How it writes degrees; e7 is times 10^7, and ddmm is NMEA's way
    #[arg(long, value_name = "KIND")]
    pub degrees: Option<Degrees>,

    /// The order of a position that is written in one piece
    #[arg(long, value_name = "ORDER")]
    pub pair: Option<Pair>,

    /// The unit of its altitudes
    #[arg(long, value_name = "UNIT")]
    pub alt_unit: Option<AltUnit>,

    /// What its altitudes are above
    #[arg(long, value_name = "LEVEL")]
    pub datum: Option<Datum>,

    /// A table's column for time, lat, lon, alt, vehicle, receiver or fix, or none; repeat for several
    #[arg(long, value_name = "ROLE=HEADING", value_parser = column)]
    #[serde(deserialize_with = "columns")]
    pub column: Vec<(Role, String)>,
}

impl Assumptions {
    /// These, with `others` for what they leave open.
    pub fn or(&self, others: &Self) -> Self {
        Self {
            clock: self.clock.or(others.clock),
            utc_offset: self.utc_offset.or(others.utc_offset),
            date_order: self.date_order.or(others.date_order),
            degrees: self.degrees.or(others.degrees),
            pair: self.pair.or(others.pair),
            alt_unit: self.alt_unit.or(others.alt_unit),
            datum: self.datum.or(others.datum),
            column: [&others.column[..], &self.column].concat(),
        }
    }

    pub(super) fn heading(&self, role: Role) -> Option<&str> {
        self.column.iter().rfind(|(given, _)| *given == role).map(|(_, heading)| heading.as_str())
    }
}

/// Ends a message with the flag and the key that settle it. `setting` is a flag, as in `clock`
/// or `column fix=none`.
pub fn remedy(setting: &str) -> String {
    let key = setting.split(' ').next().unwrap_or_default().replace('-', "_");
    format!("set it with --{setting}, or assume.{key} in a scenario")
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum ClockKind {
    S,
    Ms,
    Us,
    Ns,
    #[serde(rename = "mm:ss")]
    #[value(name = "mm:ss")]
    MinutesSeconds,
    #[serde(rename = "hh:mm")]
    #[value(name = "hh:mm")]
    HoursMinutes,
    Hhmmss,
    Gps,
    Unix,
}

impl ClockKind {
    pub fn unit_s(self) -> Option<f64> {
        match self {
            Self::S => Some(1.0),
            Self::Ms => Some(1e-3),
            Self::Us => Some(1e-6),
            Self::Ns => Some(1e-9),
            _ => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Degrees {
    Decimal,
    Radians,
    E7,
    E6,
    E5,
    Ddmm,
    Semicircles,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Pair {
    LatLon,
    LonLat,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum AltUnit {
    M,
    Ft,
    Dm,
    Cm,
    Mm,
}

impl AltUnit {
    pub const fn metres(self) -> f64 {
        match self {
            Self::M => 1.0,
            Self::Ft => 0.3048,
            Self::Dm => 0.1,
            Self::Cm => 0.01,
            Self::Mm => 1e-3,
        }
    }
}

/// What a table's column is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Time,
    Lat,
    Lon,
    Alt,
    Vehicle,
    Receiver,
    Fix,
}

fn offset_s(text: &str) -> Result<f64, &'static str> {
    let zone_s = if text == "0" { Some(0.0) } else { parse_zone_s(text) };
    zone_s.ok_or("write it like +02:00 or -05:30")
}

fn some_offset_s<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    offset_s(&String::deserialize(input)?).map(Some).map_err(D::Error::custom)
}

fn column(text: &str) -> Result<(Role, String), &'static str> {
    let parts = text.split_once('=');
    parts
        .and_then(|(role, heading)| Some((Role::from_str(role, true).ok()?, heading.to_owned())))
        .ok_or("write ROLE=HEADING, where ROLE is time, lat, lon, alt, vehicle, receiver or fix")
}

fn columns<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<(Role, String)>, D::Error> {
    BTreeMap::deserialize(input).map(Vec::from_iter)
}
