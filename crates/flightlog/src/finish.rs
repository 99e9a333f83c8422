//! What every log goes through once its reader is done.

use anyhow::{Result, bail};

use super::{FlightLog, Track, flight::count};

impl FlightLog {
    /// Fails if there is nothing to fly.
    pub(super) fn finish(mut self) -> Result<Self> {
        if self.tracks.is_empty() {
            let causes: String = self.warnings.iter().map(|cause| format!("\n{cause}")).collect();
            bail!(
                "this {} log has no GPS fix; use one recorded after the receiver found its \
                 position{causes}",
                self.format.name()
            );
        }
        let moved = self.tracks.iter_mut().map(Track::mend_rollovers).sum();
        if moved > 0 {
            let times = count(moved, "time");
            self.warnings
                .push(format!("mended a GPS week rollover, by moving {times} by 1024 weeks"));
        }
        Ok(self)
    }
}
