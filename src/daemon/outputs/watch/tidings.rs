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

    /// The same, with the last part of the address. An autopilot's link adds the vehicle's own name,
    /// which leaves room for no more.
    pub fn hinting(&self, notice: &Notice) -> Notice {
        let address = self.watched.0.to_string();
        let end = &address[address.rfind(['.', ':']).unwrap_or(0)..];
        Notice { text: format!("{} [{end}]", notice.text), ..*notice }
    }

    pub fn system(&self) -> u8 {
        self.watched.1.map_or(1, NonZeroU8::get)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_text_fits_with_either_kind_of_name() {
        let address = "fd00:1111:2222:3333:4444:5555:6666:7777".parse().unwrap();
        let state = WatchState::Unknown;
        let status =
            WatchStatus { address, state, seconds_left: None, reach_m: None, warning: true };
        let mut tidings = Tidings::new(WatchedAddress(address, None));
        let notice = tidings.tell(None, status).unwrap();
        let from_the_air = tidings.hinting(&notice).text + " (vehicle 255)";
        assert_eq!(from_the_air, "Mesh link: no forecast now [:7777] (vehicle 255)");
        assert!(from_the_air.len().max(tidings.naming(&notice).text.len()) <= 50);
    }
}
