//! The subtitles that DJI's aircraft record beside a video. Each model labels its values in its
//! own way, so this looks for labels and not for a layout.

use anyhow::{Result, ensure};
use polsr_text::{Lines, Window, quote};

use super::{
    Assumptions, Datum, FlightLog, Format,
    assume::{AltUnit, Pair},
    calendar::{Stamp, parse_stamp},
    export::{Export, Hints, Level, Reading, decimal},
};

const LONGEST_CUE_BYTES: usize = 4096;
const LATITUDES: [&str; 2] = ["latitude", "Latitude"];
/// Older aircraft misspell it.
const LONGITUDES: [&str; 3] = ["longitude", "longtitude", "Longitude"];
/// The most preferred first.
const ALTITUDES: [(&str, Level); 7] = [
    ("abs_alt", Level::Stated(Datum::SeaLevel)),
    ("rel_alt", Level::Stated(Datum::TakeOff)),
    ("altitude", Level::Open),
    ("Altitude", Level::Open),
    ("BAROMETER", Level::Usual(Datum::TakeOff)),
    ("Hb", Level::Stated(Datum::TakeOff)),
    ("H", Level::Stated(Datum::TakeOff)),
];

/// A cue's number, and then its times or, in files that lack those, its values.
pub fn recognises(head: &str) -> bool {
    let mut lines = head.lines().map(str::trim).filter(|line| !line.is_empty());
    lines.next().is_some_and(|line| is_number(line.as_bytes()))
        && lines.take(2).any(|line| line.contains("-->") || line.contains("[latitude"))
}

fn is_number(line: &[u8]) -> bool {
    !line.is_empty() && line.iter().all(u8::is_ascii_digit)
}

pub fn read(input: Window, assume: &Assumptions) -> Result<FlightLog> {
    let mut export = Export::new("subtitle", assume);
    let vehicle = export.vehicle("");
    let mut film = Film { export, vehicle, altitude: None, is_dated: None, pair: None };
    let (mut lines, mut cue, mut first_line) = (Lines::new(input), String::new(), 1);
    while let Some(line) = lines.next_line()? {
        if is_number(line.bytes) {
            film.add(&cue, first_line)?;
            cue.clear();
            first_line = line.number;
        } else if !line.bytes.is_empty() && cue.len() < LONGEST_CUE_BYTES {
            cue.extend([&String::from_utf8_lossy(line.bytes), "\n"]);
            if line.is_unended {
                cue.pop();
            }
        }
    }
    if cue.is_empty() || (cue.contains("<font") && !cue.contains("</font>")) {
        film.export.damage.cut_off = true;
    } else {
        film.add(&cue, first_line)?;
    }

    let Film { mut export, altitude, is_dated, pair, .. } = film;
    ensure!(
        is_dated.is_some() || export.damage.places() > 0,
        "these subtitles hold no latitude and longitude; export the flight record as CSV instead"
    );
    if export.readings().any(|reading| reading.utc_s.is_some()) {
        export.note_missing_zone();
    }
    if let Some(pair) = pair {
        let first = if pair == Pair::LatLon { "latitude" } else { "longitude" };
        export.guessed(format!("the first number after GPS is taken as the {first}"), "pair");
    }
    export.settle_degrees(Hints::default());
    export.into_log(Format::Srt, altitude.map_or(Level::Open, |(_, level)| level))
}

struct Film<'a> {
    export: Export<'a>,
    vehicle: usize,
    /// The first that a cue has, so that all are above the same level.
    altitude: Option<(&'static str, Level)>,
    /// Whether the dates time the fixes. They do if they are finer than a second, since the video's
    /// own time is wrong in a time lapse or in slow motion.
    is_dated: Option<bool>,
    /// The order, if it had to be guessed.
    pair: Option<Pair>,
}

impl Film<'_> {
    /// An unended last line may have lost digits, so only a value that something follows counts.
    fn add(&mut self, cue: &str, line: u64) -> Result<()> {
        let labelled = || Some([any_value(cue, &LATITUDES)?, any_value(cue, &LONGITUDES)?]);
        let Some(lat_lon) = labelled().or_else(|| self.bracketed(cue)) else {
            if !cue.is_empty() {
                self.export.note_unplaced();
            }
            return Ok(());
        };
        let stamp = cue.lines().find_map(stamp);
        let video_s = cue.split_once("-->").and_then(|(start, _)| parse_stamp(start).ok());
        let is_fine = stamp.is_some_and(|(_, has_fraction)| has_fraction);
        let is_dated = *self.is_dated.get_or_insert(is_fine || video_s.is_none());
        let utc_s = stamp.and_then(|(stamp, _)| self.export.instant(stamp).1);
        let Some(time_s) = (if is_dated { utc_s } else { video_s.map(|it| it.seconds) }) else {
            let problem = || format!("{} has no time that can be read", quote(cue));
            self.export.damage.at_line(line, problem);
            return Ok(());
        };
        let has_value = |(label, _): &(&str, Level)| value(cue, label).is_some();
        self.altitude = self.altitude.or_else(|| ALTITUDES.into_iter().find(has_value));
        let alt_m = self.altitude.and_then(|(label, _)| value(cue, label));
        self.export.add(self.vehicle, Reading::new(line, (time_s, utc_s), lat_lon, alt_m))
    }

    /// `GPS (lon, lat, satellites)`, or the Matrice 300's `GPS(lat,lon,0.0M)`.
    fn bracketed(&mut self, cue: &str) -> Option<[f64; 2]> {
        let inside = |label| after(cue, label).find_map(|rest| rest.strip_prefix('('));
        let (inside, _) = inside("GPS").or_else(|| inside("RTK"))?.split_once(')')?;
        let mut parts = inside.split(',');
        let (first, second) = (decimal(parts.next()?)?, decimal(parts.next()?)?);
        let usual = if inside.ends_with('M') { Pair::LatLon } else { Pair::LonLat };
        let pair = match self.export.assume.pair {
            _ if first.abs() > 90.0 => Pair::LonLat,
            _ if second.abs() > 90.0 => Pair::LatLon,
            Some(pair) => pair,
            None if [first, second] == [0.0; 2] => usual,
            None => *self.pair.insert(usual),
        };
        Some(if pair == Pair::LatLon { [first, second] } else { [second, first] })
    }
}

/// What follows each use of the word `label`, less a colon and spaces.
fn after<'a>(cue: &'a str, label: &'a str) -> impl Iterator<Item = &'a str> {
    let starts = cue.match_indices(label).map(|(start, _)| start);
    starts
        .filter(|&start| !cue[..start].ends_with(|c: char| c.is_alphanumeric() || c == '_'))
        .map(|start| cue[start + label.len()..].trim_start_matches([' ', ':']))
}

/// In metres or signed degrees, by the unit or the hemisphere that follows it.
fn value(cue: &str, label: &str) -> Option<f64> {
    after(cue, label).find_map(|rest| {
        let end = rest.find(|c| !matches!(c, '0'..='9' | '.' | ',' | '-' | '+'))?;
        let number = decimal(rest[..end].trim_end_matches(','))?;
        let suffix = rest[end..].trim_start_matches('°');
        Some(match suffix.split(|c: char| !c.is_alphabetic()).next() {
            Some("ft") => number * AltUnit::Ft.metres(),
            Some("S" | "W") if !rest[..end].ends_with(',') => -number.abs(),
            _ => number,
        })
    })
}

fn any_value(cue: &str, labels: &[&str]) -> Option<f64> {
    labels.iter().find_map(|label| value(cue, label))
}

/// The date and time in a line, as in `2020-04-02 15:19:58,720,764`, and whether it has a fraction.
fn stamp(line: &str) -> Option<(Stamp, bool)> {
    let words = line.split([' ', '<', '>']);
    words.clone().zip(words.skip(1)).find_map(|(date, time)| {
        if !date.get(..4).is_some_and(|year| is_number(year.as_bytes())) || !time.contains(':') {
            return None;
        }
        let mut parts = time.split([',', '.']);
        let (whole, fraction) = (parts.next()?, parts.take(2).collect::<String>());
        let stamp = parse_stamp(&format!("{date} {whole}.{fraction}0")).ok()?;
        Some((stamp, !fraction.is_empty()))
    })
}
