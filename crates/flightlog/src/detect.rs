//! Tells a log's format from its first bytes, and hands it to that format's reader.

use std::io::Read;

use anyhow::{Result, bail};
use polsr_text::{Decoded, Window, recording::MAGIC};

use super::{
    Assumptions, FlightLog, csv, dataflash, format::HEAD_BYTES, gpsd, gpx, kml, kmz, nmea,
    recording, rtklib, srt, tlog, ulog,
};

/// Zip, which includes XLSX; gzip; xz; zstd; and XLS.
const ARCHIVES: [&[u8]; 5] =
    [kmz::MAGIC, b"\x1F\x8B\x08", b"\xFD7zXZ", b"\x28\xB5\x2F\xFD", b"\xD0\xCF\x11\xE0"];

/// The order matters: a tlog can carry a DataFlash download, and any log can quote NMEA.
pub fn read_any(source: impl Read, assume: &Assumptions) -> Result<FlightLog> {
    let mut input = Window::new(source);
    let head = input.peek(HEAD_BYTES)?;
    if head.is_empty() {
        bail!("the file is empty; copy the log again")
    } else if head.starts_with(ulog::MAGIC) {
        ulog::read(input)
    } else if head.starts_with(MAGIC.as_bytes()) {
        recording::read(input)
    } else if ARCHIVES.iter().any(|magic| head.starts_with(magic)) {
        bail!(kmz::NOT_KMZ)
    } else if tlog::recognises(head) {
        tlog::read(input)
    } else if dataflash::binary::recognises(head) {
        dataflash::binary::read(input)
    } else if (head.contains(&0) || matches!(head, [0xFE | 0xFF, ..])) && nmea::recognises(head) {
        // A receiver's binary messages and start-up noise can pass for the start of UTF-16.
        nmea::read(input)
    } else {
        read_text(Window::new(Decoded::new(input)?), assume)
    }
}

fn read_text(mut input: Window, assume: &Assumptions) -> Result<FlightLog> {
    let head = String::from_utf8_lossy(input.peek(HEAD_BYTES)?);
    let root = xml_root(&head);
    if head.starts_with(MAGIC) {
        // One that an editor has saved in its own encoding.
        recording::read(input)
    } else if root == Some("kml") {
        kml::read(input, assume)
    } else if root == Some("gpx") {
        gpx::read(input, assume)
    } else if srt::recognises(&head) {
        srt::read(input, assume)
    } else if dataflash::text::recognises(&head) {
        dataflash::text::read(input)
    } else if rtklib::recognises(&head) {
        rtklib::read(input, assume)
    } else if csv::recognises(&head) {
        csv::read(input, assume)
    } else if head.contains(gpsd::TPV) {
        gpsd::read(input)
    } else if nmea::recognises(head.as_bytes()) {
        nmea::read(input)
    } else if gpsd::recognises(&head) {
        // Only now, since gpsd greets a client in JSON even when it goes on to send NMEA.
        gpsd::read(input)
    } else if csv::resembles(&head) {
        // Its reader says what is missing.
        csv::read(input, assume)
    } else {
        bail!(
            "this is not a flight log that polsr knows; give it NMEA, ULog, DataFlash, tlog, gpsd \
             JSON, GPX, KML, DJI subtitles, an RTKLIB solution, a recording, a mission of \
             QGroundControl, Mission Planner, Litchi, DJI or INAV, or CSV with a header \
             such as utc,lat,lon,alt_m"
        )
    }
}

/// Whichever of `gpx` and `kml` is the first to open, with or without a prefix.
fn xml_root(head: &str) -> Option<&str> {
    let tags = head.trim_start().strip_prefix('<')?.split('<');
    let mut names =
        tags.filter_map(|tag| tag.split([' ', '\t', '\n', '>']).next()?.rsplit(':').next());
    names.find(|name| ["gpx", "kml"].contains(name))
}

/// Goes straight to one reader, so that a fuzzer stays with it. CSV stands for all that
/// [`read_any`] tries.
#[cfg(any(fuzzing, test))]
pub fn read_as(format: super::Format, source: impl Read) -> Result<FlightLog> {
    use super::Format;
    let assume = &Assumptions::default();
    let read = match format {
        Format::Nmea => nmea::read,
        Format::Ulog => ulog::read,
        Format::DataFlash => dataflash::binary::read,
        Format::DataFlashText => dataflash::text::read,
        Format::Tlog => tlog::read,
        Format::Gpsd => gpsd::read,
        Format::Gpx => return gpx::read(Window::new(source), assume),
        Format::Kml => return kml::read(Window::new(source), assume),
        Format::Srt => return srt::read(Window::new(source), assume),
        Format::Rtklib => return rtklib::read(Window::new(source), assume),
        Format::Recording => recording::read,
        _ => return read_any(source, assume),
    };
    read(Window::new(source))
}
