//! Finds a table's header, and the columns that matter by their usual names.

use crate::flightlog::{Datum, Format};

/// Titles and comments may come first.
const SEARCH_LINES: usize = 100;

// Names are in lower case, without punctuation or unit, the most preferred first.
const LATITUDE: &[&str] = &["latitude", "lat"];
const LONGITUDE: &[&str] = &["longitude", "lon", "lng", "long"];
const ABOVE_SEA: &[&str] = &[
    "altitudeabovesealevel",
    "altitudemsl",
    "altitudeamsl",
    "altmsl",
    "altamsl",
    "altitude",
    "alt",
    "elevation",
    "ele",
    "height",
];
const ABOVE_TAKE_OFF: &[&str] =
    &["heightabovetakeoff", "relativealtitude", "relativealt", "relalt"];
const TIME: &[&str] = &[
    "datetimeutc",
    "timeutc",
    "utctime",
    "timestamputc",
    "utc",
    "datetime",
    "unixtime",
    "unix",
    "epoch",
    "timestamp",
    "time",
    "timeboot",
    "elapsedtime",
    "elapsed",
    "t",
    "seconds",
    "date",
];

/// Each unit's spellings, and its size in degrees, metres or seconds.
type Units = [(&'static [&'static str], f64)];
const ANGLES: &Units = &[(&["deg", "degrees", "dd"], 1.0)];
const LENGTHS: &Units =
    &[(&["m", "meters", "metres"], 1.0), (&["ft", "feet"], 0.3048), (&["mm"], 1e-3)];
const DURATIONS: &Units = &[
    (&["s", "sec", "seconds"], 1.0),
    (&["ms", "msec", "millisecond", "milliseconds"], 1e-3),
    (&["us", "µs", "usec", "microseconds"], 1e-6),
    (&["ns"], 1e-9),
];

#[derive(Debug, Clone)]
pub struct Column {
    pub index: usize,
    /// The entry of the lists above that it matched.
    pub name: &'static str,
    /// The size of the unit, if the heading gives one.
    pub unit: Option<f64>,
}

#[derive(Debug)]
pub struct Header {
    pub lines_before: usize,
    pub delimiter: u8,
    pub width: usize,
    pub format: Format,
    pub datum: Datum,
    pub lat: Column,
    pub lon: Column,
    pub alt: Option<Column>,
    pub times: Vec<Column>,
    /// MAVLink's and PX4's, in which 3 is a 3-D fix.
    pub fix_type: Option<Column>,
}

impl Header {
    /// The first line that names a latitude and a longitude.
    pub fn find(head: &str) -> Option<Self> {
        head.lines().take(SEARCH_LINES).enumerate().find_map(|(lines_before, line)| {
            b",;\t| ".iter().find_map(|&delimiter| Self::parse(line, delimiter, lines_before))
        })
    }

    fn parse(line: &str, delimiter: u8, lines_before: usize) -> Option<Self> {
        let cells = super::reader(line.as_bytes(), delimiter).into_records().next()?.ok()?;
        let headings = Headings(cells.iter().map(simplify).collect());
        let first = |names, units| headings.matching(names, units).next();
        let (lat, lon) = (first(LATITUDE, ANGLES)?, first(LONGITUDE, ANGLES)?);

        let format = if headings.has("flycstate") || headings.has("gpslevel") {
            Format::AirdataCsv
        } else if headings.has("datetimelocal") && headings.has("isflying") {
            Format::LitchiCsv
        } else {
            Format::Csv
        };
        let (alt, datum) = match (first(ABOVE_SEA, LENGTHS), first(ABOVE_TAKE_OFF, LENGTHS)) {
            (alt, _) if format == Format::LitchiCsv => (alt, Datum::TakeOff),
            (None, alt @ Some(_)) => (alt, Datum::TakeOff),
            (alt, _) => (alt, Datum::SeaLevel),
        };
        let mut times: Vec<_> = headings.matching(TIME, DURATIONS).collect();
        // PX4's bare `timestamp` is in microseconds since boot.
        if ["timeutcusec", "utcusec", "timestampsample"].iter().any(|name| headings.has(name)) {
            for column in times.iter_mut().filter(|column| column.name == "timestamp") {
                column.unit.get_or_insert(1e-6);
            }
        }
        let (width, fix_type) = (cells.len(), first(&["fixtype"], &[]));
        Some(Self { lines_before, delimiter, width, format, datum, lat, lon, alt, times, fix_type })
    }
}

struct Headings(Vec<String>);

impl Headings {
    fn has(&self, name: &str) -> bool {
        self.0.iter().any(|heading| heading == name)
    }

    fn matching(&self, names: &[&'static str], units: &Units) -> impl Iterator<Item = Column> {
        names.iter().flat_map(move |&name| {
            self.0.iter().enumerate().filter_map(move |(index, heading)| {
                let heading = heading.strip_prefix("gps").unwrap_or(heading);
                let unit = match heading.strip_prefix(name)? {
                    "" => None,
                    unit => Some(units.iter().find(|(spellings, _)| spellings.contains(&unit))?.1),
                };
                // `ts` is short for timestamp, not for t in seconds.
                Some(Column { index, name, unit: unit.filter(|_| heading != "ts") })
            })
        })
    }
}

fn simplify(heading: &str) -> String {
    heading.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
