//! What the headings of a solution say about its rows.

use anyhow::{Result, ensure};
use nalgebra::Vector3;
use polsr_api::Position;
use polsr_core::geo::LocalFrame;

use crate::{
    calendar::{GPS_EPOCH_S, WEEK_S, gps_to_unix_s, parse_stamp},
    export::decimal,
};

const JAPAN_S: f64 = 9.0 * 3600.0;
const EQUATOR_RADIUS_M: f64 = 6_378_137.0;

#[derive(Clone, Copy)]
enum Clock {
    Gps,
    Utc,
    Japan,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Degrees,
    /// Each angle takes three cells.
    Sexagesimal,
    EarthCentred,
    /// East, north and up from the base station.
    Baseline,
}

pub struct Columns {
    clock: Clock,
    form: Form,
    has_commas: bool,
}

pub struct Solution {
    pub utc_s: f64,
    pub position: [f64; 3],
    /// RTKLIB's Q.
    pub quality: f64,
}

impl Columns {
    /// `None` unless the line is the headings.
    pub fn of(line: &str) -> Option<Self> {
        let line = line.to_ascii_lowercase().replace('%', " ");
        let has_commas = line.contains(',');
        let [clock, first, second, _, "q", "ns", ..] = cells(&line, has_commas)[..] else {
            return None;
        };
        let clock = match clock {
            "gpst" => Clock::Gps,
            "utc" => Clock::Utc,
            "jst" => Clock::Japan,
            _ => return None,
        };
        let form = match (first, second) {
            ("latitude(deg)", "longitude(deg)") => Form::Degrees,
            ("x-ecef(m)", "y-ecef(m)") => Form::EarthCentred,
            ("e-baseline(m)", "n-baseline(m)") => Form::Baseline,
            _ if first.starts_with("latitude(d'") => Form::Sexagesimal,
            _ => return None,
        };
        Some(Self { clock, form, has_commas })
    }

    pub fn require(&self, base: Option<&LocalFrame>) -> Result<()> {
        ensure!(
            self.form != Form::Baseline || base.is_some(),
            "these are baselines with no base position; export latitude and longitude"
        );
        Ok(())
    }

    /// `None` if the row is short or garbled.
    pub fn read(&self, line: &str, base: Option<&LocalFrame>) -> Option<Solution> {
        let cells = cells(line, self.has_commas);
        let (time, rest) =
            cells.split_at_checked(if cells.first()?.contains(':') { 1 } else { 2 })?;
        let width = if self.form == Form::Sexagesimal { 7 } else { 3 };
        // The count of satellites shows that the row reaches beyond its quality.
        let numbers = numbers(rest.get(..width + 2)?)?;
        let [x, y, z] = triple(&numbers[..width])?;
        let position = match self.form {
            Form::Degrees | Form::Sexagesimal => [x, y, z],
            Form::Baseline => place(base?, Vector3::new(x, y, z))?,
            Form::EarthCentred => {
                let null_island = LocalFrame::at(Position::new(0.0, 0.0, Some(0.0)).ok()?);
                place(&null_island, Vector3::new(y, z, x - EQUATOR_RADIUS_M))?
            }
        };
        let quality =
            Some(numbers[width]).filter(|q| q.fract() == 0.0 && (0.0..=7.0).contains(q))?;
        Some(Solution { utc_s: self.utc_s(time)?, position, quality })
    }

    /// Of a date and a time, or of a week and its seconds.
    fn utc_s(&self, time: &[&str]) -> Option<f64> {
        let written_s = match numbers(time).as_deref() {
            Some(&[week, second @ 0.0..=WEEK_S]) => GPS_EPOCH_S + week * WEEK_S + second,
            _ => parse_stamp(&time.join(" ")).ok()?.utc_s()?,
        };
        Some(match self.clock {
            Clock::Gps => gps_to_unix_s(0.0, written_s - GPS_EPOCH_S),
            Clock::Utc => written_s,
            Clock::Japan => written_s - JAPAN_S,
        })
    }
}

/// From what follows `ref pos :`.
pub fn base_station(text: &str) -> Option<LocalFrame> {
    let [lat, lon, height_m] = triple(&numbers(&cells(text, true))?)?;
    let base = Position::new(lat, lon, Some(height_m)).ok().filter(|_| [lat, lon] != [0.0; 2]);
    base.map(LocalFrame::at)
}

/// RTKLIB lets the user choose the separator, and pads with spaces.
fn cells(line: &str, has_commas: bool) -> Vec<&str> {
    let is_gap = |c: char| c.is_whitespace() || matches!(c, ';' | '|') || (has_commas && c == ',');
    line.split(is_gap).map(|cell| cell.trim_matches('"')).filter(|cell| !cell.is_empty()).collect()
}

fn numbers(cells: &[&str]) -> Option<Vec<f64>> {
    cells.iter().map(|cell| decimal(cell).filter(|number| number.is_finite())).collect()
}

/// Three numbers, of which the first two may each be degrees, minutes and seconds.
fn triple(numbers: &[f64]) -> Option<[f64; 3]> {
    // Just west of Greenwich, the degrees are -0.
    let angle = |d: f64, m: f64, s: f64| (d.abs() + m / 60.0 + s / 3600.0).copysign(d);
    match *numbers {
        [x, y, z] => Some([x, y, z]),
        [d, m, s, e, n, t, z] => Some([angle(d, m, s), angle(e, n, t), z]),
        _ => None,
    }
}

fn place(frame: &LocalFrame, offset_m: Vector3<f64>) -> Option<[f64; 3]> {
    let position = frame.position(offset_m).ok()?;
    Some([position.lat, position.lon, position.alt_m?])
}
