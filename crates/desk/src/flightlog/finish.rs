//! What every log goes through once its reader is done.

use anyhow::{Result, bail};

use super::FlightLog;

impl FlightLog {
    /// Fails if there is nothing to fly.
    pub(super) fn finish(self) -> Result<Self> {
        if self.tracks.is_empty() {
            let causes: String = self.warnings.iter().map(|cause| format!("\n{cause}")).collect();
            bail!(
                "this {} log has no GPS fix; use one recorded after the receiver found its \
                 position{causes}",
                self.format.name()
            );
        }
        Ok(self)
    }
}
