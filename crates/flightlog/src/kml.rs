//! KML's `gx:Track`, or else its points with a `TimeStamp`.

use anyhow::{Result, ensure};
use polsr_text::{Window, quote};
use quick_xml::events::BytesStart;

use super::{
    Assumptions, Datum, FlightLog, Format,
    calendar::{Stamp, parse_stamp},
    damage::Damage,
    export::{self, Export, Level, Reading, decimal},
    xml::{self, At, Visitor},
};

pub fn read(input: Window, assume: &Assumptions) -> Result<FlightLog> {
    let mut kml =
        Kml { tracks: Source::new(assume), points: Source::new(assume), now: Cursor::default() };
    xml::read(input, &mut kml)?;
    kml.end_track();
    let Kml { tracks, mut points, now } = kml;
    ensure!(
        tracks.has_times || points.has_times,
        "this KML has no times{}; export the flight with gx:Track, or as GPX or CSV",
        if now.has_lines { ", as a line string holds none" } else { "" }
    );
    points.export.damage.cut_off = tracks.export.damage.cut_off;
    let Source { mut export, level, lacks_zone, .. } =
        if tracks.has_times { tracks } else { points };
    if lacks_zone {
        export.note_missing_zone();
    }
    // What is drawn on the ground often has a 0 where its altitude would be.
    if level.is_none() && export.readings().all(|reading| reading.alt == 0.0) {
        export.tracks().flatten().for_each(|reading| reading.alt = f64::NAN);
    }
    export.join_unless_concurrent();
    export.into_log(Format::Kml, level.unwrap_or(Level::Open))
}

struct Kml<'a> {
    tracks: Source<'a>,
    points: Source<'a>,
    now: Cursor,
}

struct Source<'a> {
    export: Export<'a>,
    /// By `altitudeMode`, unless that clamps to the ground.
    level: Option<Level>,
    has_times: bool,
    lacks_zone: bool,
}

#[derive(Default)]
struct Cursor {
    placemark_depth: usize,
    placemark: Placemark,
    in_track: bool,
    track_line: u64,
    in_point: bool,
    /// A camera or a region has an `altitudeMode` of its own.
    in_view: bool,
    /// A track lists its times and its positions apart. NaN stands for one that cannot be read.
    times_s: Vec<f64>,
    places: Vec<Reading>,
    /// How many of each are already paired.
    paired: usize,
    has_lines: bool,
}

#[derive(Default)]
struct Placemark {
    name: String,
    vehicle: Option<usize>,
    level: Option<Level>,
    when: Option<String>,
    point: Option<String>,
}

impl Visitor for Kml<'_> {
    const ROOT: &'static str = "kml";

    fn open(&mut self, element: &BytesStart, at: At) {
        let now = &mut self.now;
        match element.local_name().as_ref() {
            "Placemark" => (now.placemark_depth, now.placemark) = (at.depth, Placemark::default()),
            "Track" => (now.in_track, now.track_line) = (true, at.line),
            "Point" => now.in_point = true,
            "LookAt" | "Camera" | "Region" => now.in_view = true,
            "LineString" => now.has_lines = true,
            _ => {}
        }
    }

    fn close(&mut self, name: &str, text: &str, at: At) -> Result<()> {
        let Self { tracks, points, now } = self;
        let below_placemark = at.depth.saturating_sub(now.placemark_depth);
        match name {
            "name" if below_placemark == 1 => text.clone_into(&mut now.placemark.name),
            "LookAt" | "Camera" | "Region" => now.in_view = false,
            "altitudeMode" if !now.in_view => {
                now.placemark.level = match text {
                    "absolute" => Some(Level::Stated(Datum::SeaLevel)),
                    "relativeToGround" => Some(Level::Stated(Datum::TakeOff)),
                    _ => now.placemark.level,
                };
            }
            "when" if now.in_track => {
                let time_s = tracks.time_s(text, at.line);
                export::push(&mut now.times_s, time_s.unwrap_or(f64::NAN))?;
            }
            "coord" if now.in_track => {
                export::push(&mut now.places, tracks.place(text, at.line))?;
                self.pair()?;
            }
            "Track" => {
                self.pair()?;
                self.end_track();
            }
            "when" | "begin" if below_placemark == 2 => now.placemark.when = Some(text.into()),
            "coordinates" if now.in_point => now.placemark.point = Some(text.into()),
            "Point" => now.in_point = false,
            "Placemark" => {
                let placemark = std::mem::take(&mut now.placemark);
                if let (Some(when), Some(point)) = (placemark.when, placemark.point) {
                    points.level = points.level.or(placemark.level);
                    let time_s = points.time_s(&when, at.line).unwrap_or(f64::NAN);
                    let (vehicle, place) =
                        (points.export.vehicle(""), points.place(&point, at.line));
                    points.add(vehicle, time_s, place)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn damage(&mut self) -> &mut Damage {
        &mut self.tracks.export.damage
    }
}

impl Kml<'_> {
    /// Gives the positions that wait their times, as far as those have come.
    fn pair(&mut self) -> Result<()> {
        let Self { tracks, now, .. } = self;
        let times_s = &now.times_s[now.paired..];
        let ready = times_s.len().min(now.places.len());
        for (place, &time_s) in now.places.drain(..ready).zip(times_s) {
            let Placemark { name, vehicle, .. } = &mut now.placemark;
            let vehicle = *vehicle.get_or_insert_with(|| tracks.export.new_vehicle(name));
            tracks.add(vehicle, time_s, place)?;
        }
        now.paired += ready;
        Ok(())
    }

    fn end_track(&mut self) {
        let Self { tracks, now, .. } = self;
        let (times, places) = (now.times_s.len(), now.paired + now.places.len());
        if times != places && !tracks.export.damage.cut_off {
            tracks.export.damage.at_line(now.track_line, || {
                format!("this track has {times} of when and {places} of gx:coord")
            });
        }
        if now.in_track {
            tracks.level = tracks.level.or(now.placemark.level);
        }
        (now.times_s, now.places, now.paired, now.in_track) = (Vec::new(), Vec::new(), 0, false);
    }
}

impl<'a> Source<'a> {
    fn new(assume: &'a Assumptions) -> Self {
        let export = Export::new("point", assume);
        Self { export, level: None, has_times: false, lacks_zone: false }
    }

    fn time_s(&mut self, text: &str, line: u64) -> Option<f64> {
        self.has_times |= text.contains(':');
        let stamp = parse_stamp(text).ok().filter(|stamp| stamp.has_date);
        match stamp {
            Some(Stamp { has_zone, .. }) => self.lacks_zone |= !has_zone,
            None if text.is_empty() => {
                self.export.damage.at_line(line, || "this point has no time".into());
            }
            None => self.export.damage.at_line(line, || {
                format!("{} is not a time; write it like 2024-05-31T14:30:00Z", quote(text))
            }),
        }
        Some(self.export.instant(stamp?).0)
    }

    /// Longitude, latitude and perhaps altitude. An empty one marks a missing position, and is
    /// 0,0 here; one that cannot be read is NaN.
    fn place(&mut self, text: &str, line: u64) -> Reading {
        // A track separates them by spaces and a point by commas, and writers mix the two up.
        let has_decimal_commas = !text.contains('.') && text.contains(' ') && !text.contains(", ");
        let parts = text.split(|c: char| c.is_whitespace() || (c == ',' && !has_decimal_commas));
        let numbers: Option<Vec<f64>> = parts.filter(|it| !it.is_empty()).map(decimal).collect();
        let (lat_lon, alt_m) = match numbers.as_deref() {
            Some([]) => ([0.0; 2], None),
            Some(&[lon, lat]) => ([lat, lon], None),
            Some(&[lon, lat, alt_m]) => ([lat, lon], Some(alt_m)),
            _ => {
                let problem = || format!("{} is not longitude, latitude and altitude", quote(text));
                self.export.damage.at_line(line, problem);
                ([f64::NAN; 2], None)
            }
        };
        Reading::new(line, (0.0, None), lat_lon, alt_m)
    }

    fn add(&mut self, vehicle: usize, time_s: f64, place: Reading) -> Result<()> {
        if time_s.is_nan() || place.lat_lon[0].is_nan() {
            return Ok(());
        }
        self.export.add(vehicle, Reading { time: time_s, utc_s: Some(time_s), ..place })
    }
}
