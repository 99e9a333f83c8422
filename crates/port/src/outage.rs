//! Paces the retries of a source that has failed, and logs each cause once.

use std::time::Duration;

use tokio::time::sleep;
use tracing::warn;

const FIRST_RETRY: Duration = Duration::from_millis(100);
const LONGEST_RETRY: Duration = Duration::from_secs(2);

/// The time from losing a source until it next gives a fix. Merely reopening does not end it, so
/// a source that opens and fails at once is retried no faster and logged no more.
#[derive(Debug, Default)]
pub struct Outage {
    delay: Duration,
    logged: Vec<String>,
}

impl Outage {
    /// Each distinct `cause` is remembered, so it must not quote the source's data.
    pub async fn wait(&mut self, cause: String) {
        if !self.logged.contains(&cause) {
            warn!("{cause}");
            self.logged.push(cause);
        }
        self.delay = (self.delay * 2).clamp(FIRST_RETRY, LONGEST_RETRY);
        sleep(self.delay).await;
    }

    /// Returns whether there was one.
    pub fn end(&mut self) -> bool {
        !std::mem::take(self).logged.is_empty()
    }
}
