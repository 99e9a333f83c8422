//! The slowest and the fastest bitrate that a radio has, whatever a stray report says.

/// A bitrate is the radio's own once so many reports have reached it.
const TELLING_REPORTS: usize = 6;
const LEGACY_MBPS: [f64; 12] = [1.0, 2.0, 5.5, 6.0, 9.0, 11.0, 12.0, 18.0, 24.0, 36.0, 48.0, 54.0];

/// The most extreme reports so far, in order.
#[derive(Debug, Default)]
pub struct Ladder(Vec<f64>);

impl Ladder {
    /// Until there have been enough reports, both ends are the middle one.
    pub fn take(&mut self, mbps: f64) -> [f64; 2] {
        self.0.insert(self.0.partition_point(|&other| other < mbps), mbps);
        if self.0.len() > 2 * TELLING_REPORTS {
            self.0.remove(TELLING_REPORTS);
        }
        self.ends().unwrap_or([mbps; 2])
    }

    fn ends(&self) -> Option<[f64; 2]> {
        Some([self.0.len().checked_sub(1)? / 2, self.0.len() / 2].map(|middle| self.0[middle]))
    }

    /// Whether it has a bitrate of 802.11n or later, and so sends frames in aggregates.
    pub fn is_modern(&self) -> bool {
        self.ends().is_some_and(|ends| ends.iter().any(|mbps| !LEGACY_MBPS.contains(mbps)))
    }
}
