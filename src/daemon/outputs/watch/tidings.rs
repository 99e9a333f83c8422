//! Puts one watch's news into words: for the log, and for the pilot, who has 50 characters.

use std::num::NonZeroU8;

use polsr_api::{Notice, Severity, WatchState, WatchStatus};
use polsr_core::olsr::Alert;
use tracing::{info, warn};

use crate::daemon::config::values::WatchedAddress;

/// What is left of 50 characters after the longest text.
const NAME_BYTES: usize = 20;

pub struct Tidings {
    watched: WatchedAddress,
    /// During the present warning.
    has_told_unknown: bool,
}

impl Tidings {
    pub fn new(watched: WatchedAddress) -> Self {
        Self { watched, has_told_unknown: false }
    }

    /// Each is a warning, since Mission Planner neither shows nor speaks anything milder.
    pub fn tell(&mut self, alert: Option<Alert>, status: WatchStatus) -> Option<Notice> {
        let address = status.address;
        self.has_told_unknown &= status.warning;
        let text = match alert {
            Some(Alert::Near { seconds_left: 0 }) => {
                warn!("the path to {address} is failing now");
                "failing now".into()
            }
            Some(Alert::Near { seconds_left }) => {
                warn!("the path to {address} will be lost in about {seconds_left} s");
                format!("loss in {seconds_left} s")
            }
            Some(Alert::Passed) => {
                info!("the danger to the path to {address} has passed");
                "danger passed".into()
            }
            None if status.state == WatchState::Unknown
                && status.warning
                && !std::mem::replace(&mut self.has_told_unknown, true) =>
            {
                warn!(
                    "the forecast for {address} has lost a position or a signal; the warning stands"
                );
                "no forecast now".into()
            }
            None => return None,
        };
        Some(Notice { severity: Severity::Warning, text: format!("Mesh link: {text}") })
    }

    /// The same, with who it is about. A long address keeps its end.
    pub fn naming(&self, notice: &Notice) -> Notice {
        let WatchedAddress(address, system) = self.watched;
        let name = system.map_or(address.to_string(), |system| format!("vehicle {system}"));
        let name = &name[name.len().saturating_sub(NAME_BYTES)..];
        Notice { text: format!("{} ({name})", notice.text), ..*notice }
    }

    pub fn system(&self) -> u8 {
        self.watched.1.map_or(1, NonZeroU8::get)
    }
}
