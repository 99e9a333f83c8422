//! Litchi's mission CSV: a row for each waypoint. Home, the cruising speed, the kind of turn and
//! the finish action stay in the app.

use anyhow::{Context, Result, bail, ensure};
use csv::StringRecord;
use polsr_api::Position;
use polsr_text::quote;

use super::{
    mission::{Action, Airframe, Altitude, Firmware, Mission, Number, Place, Target},
    notes::{CUTS_CORNER, Notes},
};
use crate::{assume::AltUnit, export::decimal};

const HEADER_WITHIN_LINES: usize = 10;
const MOST_COLUMNS: usize = 200;
/// The action that waits, for milliseconds.
const STAY: f64 = 0.0;
/// Litchi gives a sharp corner this size, which is 0.66 in feet.
const SHARP_M: f64 = 0.21;

pub fn recognises(head: &str) -> bool {
    head.lines().take(HEADER_WITHIN_LINES).any(is_header)
}

fn is_header(line: &str) -> bool {
    let letters = letters(line);
    ["latitude", "curvesize", "rotationdir"].iter().all(|word| letters.contains(word))
}

fn letters(heading: &str) -> String {
    heading.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_ascii_lowercase()
}

pub fn read(text: &str, notes: &mut Notes) -> Result<Mission> {
    let mut lines = text.lines().zip(1..).skip_while(|(line, _)| !is_header(line));
    let header = lines.next().map_or("", |(line, _)| line);
    let count = |delimiter: &u8| header.matches(char::from(*delimiter)).count();
    let delimiter = b"|\t;,".iter().copied().max_by_key(count).filter(|it| count(it) > 0);
    let delimiter = delimiter.unwrap_or(b' ');
    let columns = Columns::of(&cells(header, delimiter))?;

    let mut mission =
        Mission { firmware: Firmware::Dji, airframe: Airframe::Rotor, ..Mission::default() };
    let rows = lines.filter(|(line, _)| {
        // A spreadsheet's #VALUE! is no comment.
        let is_comment = line.starts_with("# ");
        line.contains(char::is_alphanumeric) && !is_comment && *line != header
    });
    for ((line, line_number), number) in rows.zip(1..) {
        let added = columns.add(&cells(line, delimiter), number, &mut mission, notes);
        added.with_context(|| format!("line {line_number}"))?;
    }
    notes.general("the file has no finish action, so the flight ends at the last waypoint");
    Ok(mission)
}

fn cells(line: &str, delimiter: u8) -> StringRecord {
    let mut reader = csv::ReaderBuilder::new();
    let reader = reader.delimiter(delimiter).has_headers(false).trim(csv::Trim::All);
    reader.from_reader(line.as_bytes()).into_records().flatten().next().unwrap_or_default()
}

/// A column's place, and the size of its unit.
type Measure = (usize, f64);

struct Columns {
    /// Without the empty ones that a spreadsheet adds.
    width: usize,
    lat: Measure,
    lon: Measure,
    alt: Measure,
    curve: Option<Measure>,
    alt_mode: Option<Measure>,
    speed: Option<Measure>,
    /// Each one's type and parameter.
    actions: Vec<[Measure; 2]>,
}

impl Columns {
    fn of(header: &StringRecord) -> Result<Self> {
        ensure!(header.len() <= MOST_COLUMNS, "the header has over {MOST_COLUMNS} columns");
        let names = Vec::from_iter(header.iter().map(letters));
        let find = |name: &str, units: &[(&str, f64)]| {
            names.iter().enumerate().find_map(|(index, heading)| {
                let unit = heading.strip_prefix(name)?;
                let size = units.iter().find(|(known, _)| *known == unit).map(|unit| unit.1);
                Some((index, size.or(unit.is_empty().then_some(1.0))?))
            })
        };
        let require = |name, units| {
            find(name, units).with_context(|| format!("this Litchi mission has no {name} column"))
        };
        let foot_m = AltUnit::Ft.metres();
        let lengths = [("m", 1.0), ("ft", foot_m), ("feet", foot_m)];
        let actions = names.iter().filter_map(|name| {
            let param = name.strip_prefix("actiontype").map(|n| format!("actionparam{n}"))?;
            Some([find(name, &[])?, find(&param, &[])?])
        });
        Ok(Self {
            width: names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1),
            lat: require("latitude", &[("deg", 1.0)])?,
            lon: require("longitude", &[("deg", 1.0)])?,
            alt: require("altitude", &lengths)?,
            curve: find("curvesize", &lengths),
            alt_mode: find("altitudemode", &[]),
            speed: find("speed", &[("ms", 1.0), ("kmh", 1.0 / 3.6), ("mph", 0.44704)]),
            actions: actions.collect(),
        })
    }

    fn add(
        &self,
        row: &StringRecord,
        number: Number,
        mission: &mut Mission,
        notes: &mut Notes,
    ) -> Result<()> {
        ensure!(
            row.len() >= self.width && row.iter().skip(self.width).all(str::is_empty),
            "there are {} cells under {} headings; export the mission again",
            row.len(),
            self.width
        );
        let required = |(index, unit): Measure| match decimal(&row[index]) {
            Some(value) if value.is_finite() => Ok(value * unit),
            _ => bail!("{} in column {} is not a number", quote(&row[index]), index + 1),
        };
        let optional = |column: Option<Measure>| {
            column.filter(|&(index, _)| !row[index].is_empty()).map(required).transpose()
        };
        let (lat, lon) = (required(self.lat)?, required(self.lon)?);
        ensure!([lat, lon] != [0.0; 2], "the waypoint lies at 0,0; give it a place");
        let above = match optional(self.alt_mode)? {
            None | Some(0.0) => Altitude::Home,
            Some(1.0) => Altitude::Ground,
            Some(other) => bail!("altitudemode is {other}; use 0 or 1"),
        };
        let at = Target {
            place: Some(Place::Global(Position::new(lat, lon, None)?)),
            altitude: Some(above(required(self.alt)?)),
        };
        let mut hold_s = 0.0;
        for &[kind, param] in &self.actions {
            if optional(Some(kind))? == Some(STAY) {
                hold_s += optional(Some(param))?.unwrap_or(0.0).max(0.0) / 1e3;
            }
        }
        if optional(self.curve)?.is_some_and(|size_m| size_m > SHARP_M) {
            notes.item(number, CUTS_CORNER);
        }
        mission.push(number, Action::Waypoint { at, hold_s, is_spline: false })?;
        // It holds until the next waypoint, and 0 is the cruising speed.
        mission.push_speed(number, optional(self.speed)?.filter(|&mps| mps != 0.0), notes)
    }
}
