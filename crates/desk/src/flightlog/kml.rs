//! KML.

use anyhow::{Result, bail};
use polsr_text::Window;

use super::{Assumptions, FlightLog};

pub fn read(_: Window, _: &Assumptions) -> Result<FlightLog> {
    bail!("KML is not read, as its line strings have no times; export the flight as GPX or CSV")
}
