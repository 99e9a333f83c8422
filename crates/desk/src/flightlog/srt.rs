//! Video subtitles.

use anyhow::{Result, bail};
use polsr_text::Window;

use super::{Assumptions, FlightLog};

pub fn recognises(head: &str) -> bool {
    head.lines().take(5).any(|line| line.contains(" --> "))
}

pub fn read(_: Window, _: &Assumptions) -> Result<FlightLog> {
    bail!("subtitles are not read; export the flight as GPX or CSV")
}
