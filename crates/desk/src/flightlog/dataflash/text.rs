//! DataFlash as text, a record a line, as ground stations convert it.

use anyhow::Result;
use polsr_text::{Lines, Window};

use super::gps::Layout;
use crate::flightlog::{FlightLog, Format, damage::Damage};

pub fn recognises(head: &str) -> bool {
    head.lines().any(|line| line.starts_with("FMT,"))
}

pub fn read(input: Window) -> Result<FlightLog> {
    let mut lines = Lines::new(input);
    let (mut gps, mut fixes, mut damage) = (None, Vec::new(), Damage::default());
    while let Some(line) = lines.next_line()? {
        if !line.bytes.starts_with(b"GPS,") && !line.bytes.starts_with(b"FMT,") {
            continue;
        }
        let text = String::from_utf8_lossy(line.bytes);
        let cells: Vec<&str> = text.split(',').map(str::trim).collect();
        match (cells.as_slice(), &gps) {
            (["FMT", _type, _length, "GPS", _codes, labels @ ..], _) => {
                let labelled: Vec<_> = labels.iter().copied().zip(0..).collect();
                gps = Layout::new(&labelled).zip(Some(labels.len()));
            }
            (["GPS", values @ ..], Some((layout, width))) if values.len() == *width => {
                fixes.extend(layout.fix(|column: usize| values.get(column)?.parse().ok()));
            }
            (["GPS", ..], _) if line.is_unended => damage.cut_off = true,
            (["GPS", ..], _) => {
                damage.at_line(line.number, || "this GPS record does not match a FMT".into());
            }
            _ => {}
        }
    }
    Ok(FlightLog::of_one_vehicle(Format::DataFlashText, fixes, damage.warnings()))
}
