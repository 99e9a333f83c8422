//! GPX track points. Tracks that follow each other are one vehicle's, and concurrent ones are not.

use anyhow::{Result, ensure};
use polsr_text::{Window, quote};
use quick_xml::events::BytesStart;

use super::{
    Assumptions, Datum, FlightLog, Format,
    calendar::parse_stamp,
    damage::Damage,
    export::{Export, Level, Reading, decimal},
    flight::count,
    xml::{self, At, Visitor},
};

pub fn read(input: Window, assume: &Assumptions) -> Result<FlightLog> {
    let mut gpx = Gpx { export: Export::new("point", assume), now: Cursor::default() };
    xml::read(input, &mut gpx)?;
    let Gpx { mut export, now } = gpx;
    ensure!(
        now.has_times || !now.has_places,
        "this GPX has places but no times on track points; export the recorded track, not a \
         route or waypoints"
    );
    if now.unfixed > 0 {
        export.warnings.push(format!("left out {} whose fix is none", count(now.unfixed, "point")));
    }
    if now.lacks_zone {
        export.note_missing_zone();
    }
    export.join_unless_concurrent();
    export.into_log(Format::Gpx, Level::Usual(Datum::SeaLevel))
}

struct Gpx<'a> {
    export: Export<'a>,
    now: Cursor,
}

#[derive(Default)]
struct Cursor {
    track_depth: usize,
    track_name: String,
    /// Made at the track's first point.
    vehicle: Option<usize>,
    point: Option<TrackPoint>,
    has_places: bool,
    has_times: bool,
    lacks_zone: bool,
    unfixed: usize,
}

struct TrackPoint {
    at: At,
    lat_lon: Option<[f64; 2]>,
    alt_m: Option<f64>,
    time: String,
    has_fix: bool,
}

impl Visitor for Gpx<'_> {
    const ROOT: &'static str = "gpx";

    fn open(&mut self, element: &BytesStart, at: At) {
        let now = &mut self.now;
        match element.local_name().as_ref() {
            "trk" => (now.track_depth, now.track_name, now.vehicle) = (at.depth, "".into(), None),
            "trkpt" => {
                let degrees = |name| decimal(&element.try_get_attribute(name).ok()??.value);
                let lat_lon = degrees("lat").zip(degrees("lon")).map(<[f64; 2]>::from);
                now.point =
                    Some(TrackPoint { at, lat_lon, alt_m: None, time: "".into(), has_fix: true });
                now.has_places = true;
            }
            "rtept" | "wpt" => now.has_places = true,
            _ => {}
        }
    }

    fn close(&mut self, name: &str, text: &str, at: At) -> Result<()> {
        // An extension may have a `time` of its own, deeper down.
        match (name, self.now.point.as_mut().filter(|point| point.at.depth + 1 == at.depth)) {
            ("ele", Some(point)) if !text.is_empty() => {
                point.alt_m = decimal(text.trim_end_matches('m'));
                if point.alt_m.is_none() {
                    let problem = || format!("the ele {} is not a number of metres", quote(text));
                    self.export.damage.at_line(at.line, problem);
                }
            }
            ("time", Some(point)) => text.clone_into(&mut point.time),
            ("fix", Some(point)) => point.has_fix = text != "none",
            ("name", _) if at.depth == self.now.track_depth + 1 => {
                text.clone_into(&mut self.now.track_name);
            }
            ("trkpt", _) => return self.now.point.take().map_or(Ok(()), |point| self.add(point)),
            _ => {}
        }
        Ok(())
    }

    fn damage(&mut self) -> &mut Damage {
        &mut self.export.damage
    }
}

impl Gpx<'_> {
    fn add(&mut self, TrackPoint { at, lat_lon, alt_m, time, has_fix }: TrackPoint) -> Result<()> {
        let Self { export, now } = self;
        now.has_times |= !time.is_empty();
        match (lat_lon, parse_stamp(&time)) {
            _ if !has_fix => now.unfixed += 1,
            (Some(lat_lon), Ok(stamp)) => {
                now.lacks_zone |= stamp.has_date && !stamp.has_zone;
                let vehicle =
                    now.vehicle.get_or_insert_with(|| export.new_vehicle(&now.track_name));
                export
                    .add(*vehicle, Reading::new(at.line, export.instant(stamp), lat_lon, alt_m))?;
            }
            (None, _) => {
                export.damage.at_line(at.line, || "lat and lon must be decimal degrees".into());
            }
            (_, Err(_)) if time.is_empty() => {
                export.damage.at_line(at.line, || "this point has no time".into());
            }
            (_, Err(problem)) => {
                export.damage.at_line(at.line, || format!("{} {problem}", quote(&time)));
            }
        }
        Ok(())
    }
}
