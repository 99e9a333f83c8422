//! GPX track points, from all of a file's tracks and segments in turn.
//!
//! The gpx crate (0.10) builds the whole document in memory and gives nothing for one that is cut
//! off, so this reads quick-xml's events.

use std::io::{self, BufReader, Read};

use anyhow::{Result, ensure};
use polsr_text::{Window, quote};
use quick_xml::events::{BytesStart, Event};

use super::{Assumptions, Fix, FlightLog, Format, calendar::parse_stamp, damage::Damage};

const LONGEST_EVENT_BYTES: u64 = 1 << 20;
/// The parser keeps the name of every open element.
const DEEPEST: usize = 64;

pub fn read(input: Window, _: &Assumptions) -> Result<FlightLog> {
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(Ascii(input)).take(0));
    let config = xml.config_mut();
    (config.check_end_names, config.allow_unmatched_ends) = (false, true);
    (config.allow_dangling_amp, config.expand_empty_elements) = (true, true);

    let mut document = Document { line: 1, ..Document::default() };
    let mut buffer = Vec::new();
    loop {
        xml.get_mut().set_limit(LONGEST_EVENT_BYTES);
        let event = xml.read_event_into(&mut buffer);
        ensure!(
            xml.get_ref().limit() > 0 && document.depth < DEEPEST,
            "line {}: an element is too long or nested too deeply; export the track again",
            document.line
        );
        match event {
            Ok(Event::Start(element)) => document.open(&element),
            Ok(Event::Text(text)) => document.add_text(&text),
            Ok(Event::CData(text)) => document.add_text(&text),
            Ok(Event::End(element)) => document.close(element.local_name().as_ref()),
            Ok(Event::Eof) => break,
            Ok(_) => {}
            Err(quick_xml::Error::Io(error)) => return Err(error.into()),
            // The parser gives up after a syntax error, which is nearly always a cut.
            Err(quick_xml::Error::Syntax(_)) if !xml.get_ref().get_ref().buffer().is_empty() => {
                document.damage.at_line(document.line, || "the XML breaks off here".into());
                break;
            }
            Err(_) => {}
        }
        document.line += memchr::memchr_iter(b'\n', &buffer).count() as u64;
        buffer.clear();
    }
    document.finish()
}

#[derive(Default)]
struct Document {
    line: u64,
    depth: usize,
    is_closed: bool,
    point: Option<TrackPoint>,
    /// Of the innermost element of a point.
    text: String,
    has_untimed_places: bool,
    fixes: Vec<Fix>,
    damage: Damage,
}

struct TrackPoint {
    line: u64,
    depth: usize,
    lat_lon: Option<[f64; 2]>,
    alt_m: Option<f64>,
    time: String,
}

impl Document {
    fn open(&mut self, element: &BytesStart) {
        self.depth += 1;
        self.text.clear();
        match element.local_name().as_ref() {
            "trkpt" => {
                let degrees =
                    |name| element.try_get_attribute(name).ok()??.value.trim().parse().ok();
                let lat_lon = degrees("lat").zip(degrees("lon")).map(<[f64; 2]>::from);
                let (line, depth) = (self.line, self.depth);
                self.point =
                    Some(TrackPoint { line, depth, lat_lon, alt_m: None, time: "".into() });
            }
            "rtept" | "wpt" => self.has_untimed_places = true,
            _ => {}
        }
    }

    fn add_text(&mut self, text: &str) {
        // No time or number is this long.
        if self.point.is_some() && self.text.len() < 100 {
            self.text.push_str(text.trim());
        }
    }

    fn close(&mut self, name: &str) {
        self.depth = self.depth.saturating_sub(1);
        self.is_closed = name == "gpx";
        // An extension may have a `time` of its own, deeper down.
        match (name, &mut self.point) {
            ("ele", Some(point)) if point.depth == self.depth => {
                point.alt_m = self.text.parse().ok()
            }
            ("time", Some(point)) if point.depth == self.depth => point.time.clone_from(&self.text),
            ("trkpt", point) => {
                if let Some(point) = point.take() {
                    self.add(point);
                }
            }
            _ => {}
        }
    }

    fn add(&mut self, TrackPoint { line, lat_lon, alt_m, time, .. }: TrackPoint) {
        self.has_untimed_places |= time.is_empty();
        match (lat_lon, parse_stamp(&time)) {
            (Some(lat_lon), Ok(stamp)) => {
                self.fixes.extend(Fix::new(stamp.seconds, stamp.utc_s(), lat_lon, alt_m));
            }
            (None, _) => self.damage.at_line(line, || "lat and lon must be decimal degrees".into()),
            (_, Err(problem)) => {
                self.damage.at_line(line, || format!("{} {problem}", quote(&time)))
            }
        }
    }

    fn finish(mut self) -> Result<FlightLog> {
        ensure!(
            !(self.fixes.is_empty() && self.has_untimed_places),
            "this GPX has places but no times on track points; export the recorded track, not a \
             route or waypoints"
        );
        self.damage.cut_off = !self.is_closed;
        Ok(FlightLog::of_one_vehicle(Format::Gpx, self.fixes, self.damage.warnings()))
    }
}

/// Blanks all but ASCII. Only names and notes use more, so a legacy code page does no harm.
struct Ascii<R>(R);

impl<R: Read> Read for Ascii<R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(output)?;
        for byte in &mut output[..count] {
            *byte = if byte.is_ascii() { *byte } else { b'?' };
        }
        Ok(count)
    }
}
