//! Writes one synthetic flight in each log format, at any length, for tests and benchmarks.
//!
//! Between the fixes come other records, about as many bytes of them as real logs have.

mod binary;
mod text;

pub use binary::{gps_raw_int, system_time, tlog_record, ulog_message};
pub use text::{TABLES, sentence};

/// 2024-05-01T00:00:00Z.
pub const START_UTC_MS: u64 = 1_714_521_600_000;
pub const INTERVAL_MS: u64 = 200;

pub struct Format {
    /// As `polsr track` gives it.
    pub name: &'static str,
    pub header: fn() -> Vec<u8>,
    /// One fix, after the records that lead up to it.
    pub epoch: fn(Sample) -> Vec<u8>,
    pub footer: &'static str,
}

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

impl Format {
    pub fn log(&self, fixes: u64) -> Vec<u8> {
        let epochs = (0..fixes).flat_map(|index| (self.epoch)(Sample::nth(index)));
        (self.header)().into_iter().chain(epochs).chain(self.footer.bytes()).collect()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Sample {
    pub boot_ms: u64,
    pub utc_ms: u64,
    pub lat: f64,
    pub lon: f64,
    pub alt_m: f64,
}

impl Sample {
    /// The flight shuttles north from 46.5° N 6.5° W and back, by 0.00002° (2.2 m) a fix.
    pub fn nth(index: u64) -> Self {
        let steps_north = 1000 - (index % 2000).abs_diff(1000);
        Self {
            boot_ms: 60_000 + index * INTERVAL_MS,
            utc_ms: START_UTC_MS + index * INTERVAL_MS,
            lat: 46.5 + steps_north as f64 * 2e-5,
            lon: -6.5,
            alt_m: 400.5,
        }
    }

    /// The GPS week, and the milliseconds into it.
    fn gps_time(self) -> (u16, u32) {
        const WEEK_MS: u64 = 604_800_000;
        let gps_ms = self.utc_ms + 18_000 - 315_964_800_000;
        ((gps_ms / WEEK_MS) as u16, (gps_ms % WEEK_MS) as u32)
    }
}

/// What every fuzz target must pass: each input in `fuzz/findings`, and a short log of each kind.
pub fn fuzz_inputs() -> impl Iterator<Item = Vec<u8>> {
    let findings = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fuzz/findings"));
    let findings = findings.into_iter().flatten().map(|entry| {
        entry.and_then(|entry| std::fs::read(entry.path())).expect("a finding can be read")
    });
    findings.chain(all_formats().map(|format| format.log(5))).chain(TABLES.map(Vec::from))
}
