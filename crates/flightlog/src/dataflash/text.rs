//! DataFlash as text, a record a line, as ground stations convert it.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use polsr_text::{Lines, Window};

use super::gps::{Layout, NAMES, Positions, UNKNOWN_LAYOUT, boot_clock};
use crate::{FlightLog, Format, damage::Damage};

/// A type is a byte.
const MOST_TYPES: usize = 256;

pub fn recognises(head: &str) -> bool {
    head.lines().any(|line| line.starts_with("FMT,"))
}

pub fn read(input: Window) -> Result<FlightLog> {
    let mut lines = Lines::new(input);
    let (mut positions, mut damage) = (Positions::default(), Damage::default());
    // Of each record in `NAMES`: how many values it has, and where ours are.
    let mut layouts: [Option<(usize, Option<Layout<usize>>)>; NAMES.len()] = Default::default();
    let mut boot_clocks = HashMap::<Vec<u8>, f64>::new();
    let (mut matched, mut unmatched) = (0, 0);
    while let Some(line) = lines.next_line()? {
        let mut raw_cells = line.bytes.split(|&byte| byte == b',');
        let (Some(name), Some(first)) = (raw_cells.next(), raw_cells.next()) else { continue };
        let record = NAMES.iter().position(|known| known.as_bytes() == name);
        if record.is_none() && name != b"FMT" {
            if let Some(per_second) = boot_clocks.get(name)
                && let Ok(Ok(counts)) = str::from_utf8(first.trim_ascii()).map(str::parse::<u64>)
            {
                positions.note_boot_time(counts as f64 / per_second);
            }
            continue;
        }
        let text = String::from_utf8_lossy(line.bytes);
        let cells: Vec<&str> = text.split(',').skip(1).map(str::trim).collect();
        match (record, cells.as_slice()) {
            (None, [_type, _length, name, _codes, labels @ ..]) => {
                if let Some(record) = NAMES.iter().position(|known| known == name) {
                    let labelled: Vec<_> = labels.iter().copied().zip(0..).collect();
                    layouts[record] = Some((labels.len(), Layout::new(record, &labelled)));
                } else if name.len() <= 4 && boot_clocks.len() < MOST_TYPES {
                    let clock = labels.first().and_then(|label| boot_clock(label));
                    boot_clocks.extend(clock.map(|clock| (name.as_bytes().to_vec(), clock)));
                }
            }
            (None, _) => {}
            (Some(record), values) => match &layouts[record] {
                Some((width, Some(layout))) if values.len() == *width => {
                    matched += 1;
                    positions.add(record, layout, |column: usize| values.get(column)?.parse().ok());
                }
                _ if line.is_unended => damage.cut_off = true,
                Some((_, None)) => positions.leave_out(record, UNKNOWN_LAYOUT),
                _ => {
                    unmatched += 1;
                    let problem = || format!("this {} record does not match a FMT", NAMES[record]);
                    damage.at_line(line.number, problem);
                }
            },
        }
    }
    let log = positions.into_log(Format::DataFlashText, damage)?;
    ensure!(
        !log.tracks.is_empty() || unmatched <= matched,
        "the GPS records do not match a FMT line, as when that is missing or they have decimal \
         commas; use the .bin that this was made from"
    );
    Ok(log)
}
