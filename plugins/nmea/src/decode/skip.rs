//! Why a sentence that could give a position gave none.

use std::time::Duration;

use super::{
    frame::Checksum,
    tidy::{fields, is_measured, kind_and_data},
};

/// A GGA, GNS, RMC or GLL that gave no fix.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Skipped {
    pub cause: Cause,
    /// In whole seconds.
    pub time_of_day: Option<Duration>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// The receiver says so.
    NoFix,
    WrongChecksum,
    NoChecksum,
    /// Dead reckoning, entered by hand, or simulated.
    NotMeasured,
    /// A GGA whose quality is empty or unknown.
    NoQuality,
    NoTime,
    /// Its time or position is malformed or out of range.
    Unreadable,
}

impl Skipped {
    /// `None` for another type of sentence.
    pub(super) fn of(sentence: &str, checksum: Checksum) -> Option<Self> {
        let (kind, data) = kind_and_data(sentence)?;
        let field = fields::<12>(data);
        // Each type's way to say whether it has a fix, as a mode letter.
        let (time, lat, modes) = match kind {
            "GGA" => (field[0], field[1], gga_mode(field[5])),
            "GNS" => (field[0], field[1], field[5]),
            "RMC" => (field[0], field[2], mode(field[1], field[11])),
            "GLL" => (field[4], field[0], mode(field[5], field[6])),
            _ => return None,
        };
        let is_placeholder = lat.is_empty() || matches!(lat.parse(), Ok(0.0 | 8960.0));
        let cause = match checksum {
            Checksum::Wrong => Cause::WrongChecksum,
            Checksum::Missing => Cause::NoChecksum,
            _ if is_placeholder || modes.chars().all(|mode| mode == 'N') => Cause::NoFix,
            _ if modes == "?" => Cause::NoQuality,
            _ if !modes.chars().any(is_measured) => Cause::NotMeasured,
            _ if time.is_empty() => Cause::NoTime,
            _ => Cause::Unreadable,
        };
        Some(Self { cause, time_of_day: time_of_day(time) })
    }
}

fn gga_mode(quality: &str) -> &'static str {
    match quality.parse() {
        Ok(0_u8) => "N",
        Ok(1..=5 | 9) => "A",
        Ok(6..=8) => "E",
        _ => "?",
    }
}

fn mode<'a>(status: &str, mode: &'a str) -> &'a str {
    match (status, mode) {
        (_, "E" | "M" | "S" | "N") => mode,
        ("V" | "", _) => "N",
        _ => "A",
    }
}

fn time_of_day(hhmmss: &str) -> Option<Duration> {
    let part =
        |at: usize, most| hhmmss.get(at..at + 2)?.parse().ok().filter(|&it: &u64| it <= most);
    Some(Duration::from_secs(part(0, 23)? * 3600 + part(2, 59)? * 60 + part(4, 60)?))
}
