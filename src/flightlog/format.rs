//! Tells a log's format from its first bytes, and hands it to that format's reader.

use std::io::Read;

use anyhow::{Result, bail};

use super::{FlightLog, csv, nmea};
use crate::input::{Decoded, Window};

/// How much of a file may pass before its format shows.
pub const HEAD_BYTES: usize = 64 * 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Nmea,
    Csv,
    AirdataCsv,
    LitchiCsv,
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Self::Nmea => "nmea",
            Self::Csv => "csv-generic",
            Self::AirdataCsv => "csv-airdata",
            Self::LitchiCsv => "csv-litchi",
        }
    }
}

pub fn read_any(source: impl Read) -> Result<FlightLog> {
    let mut text = Window::new(Decoded::new(Window::new(source))?);
    let head = String::from_utf8_lossy(text.peek(HEAD_BYTES)?);
    if nmea::recognises(head.as_bytes()) {
        nmea::read(text)
    } else if let Some(header) = csv::Header::find(&head) {
        csv::read(text, header)
    } else {
        bail!("this is not a flight log that polsr knows; give it NMEA or CSV")
    }
}
