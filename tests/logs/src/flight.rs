//! The flight, and how a format makes a log of it.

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
    pub(crate) fn gps_time(self) -> (u16, u32) {
        const WEEK_MS: u64 = 604_800_000;
        let gps_ms = self.utc_ms + 18_000 - 315_964_800_000;
        ((gps_ms / WEEK_MS) as u16, (gps_ms % WEEK_MS) as u32)
    }
}
