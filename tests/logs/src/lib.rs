//! Writes one synthetic flight in each log format, at any length, for tests and benchmarks.
//!
//! Between the fixes come other records, about as many bytes of them as real logs have.

mod binary;
mod flight;
mod text;

pub use binary::{gps_raw_int, system_time, tlog_record, ulog_message};
pub use flight::{Format, INTERVAL_MS, START_UTC_MS, Sample};
pub use text::{TABLES, sentence};

pub const FORMATS: [Format; 8] = [
    binary::ULOG,
    binary::DATAFLASH,
    binary::TLOG,
    text::DATAFLASH,
    text::NMEA,
    text::GPSD,
    text::GPX,
    text::CSV,
];

/// With those that cannot show the whole flight as [`FORMATS`] do: KML's times and positions
/// are paired only by their order, and subtitles have no time zone.
pub fn all_formats() -> impl Iterator<Item = &'static Format> {
    FORMATS.iter().chain(&[text::KML, text::SUBTITLES])
}

/// What every fuzz target must pass: each input in `fuzz/findings`, and a short log of each kind.
pub fn fuzz_inputs() -> impl Iterator<Item = Vec<u8>> {
    let findings = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fuzz/findings"));
    let findings = findings.into_iter().flatten().map(|entry| {
        entry.and_then(|entry| std::fs::read(entry.path())).expect("a finding can be read")
    });
    findings.chain(all_formats().map(|format| format.log(5))).chain(TABLES.map(Vec::from))
}
