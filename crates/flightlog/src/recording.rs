//! What `polsrd --record` writes. Files may be joined end to end, and each is then one part.

use std::{fs::File, io::BufRead, path::Path};

use anyhow::{Context, Result, ensure};
use polsr_core::time::Time;
use polsr_text::{
    Decoded, Lines, Window, quote,
    recording::{MAGIC, Record, VERSION},
};

use super::{Fix, FlightLog, Format, damage::Damage, flight::count};

/// Passes each sound record to `visit`, with the number of its part. Gives the warnings.
pub fn read_recording(path: &Path, visit: impl FnMut(usize, Record)) -> Result<Vec<String>> {
    let name = path.display();
    ensure!(!path.is_dir(), "{name} is a directory; name the recordings inside it");
    let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
    let read = || read_records(Window::new(Decoded::new(Window::new(file))?), visit);
    let warnings = read().with_context(|| name.to_string())?;
    Ok(warnings.iter().map(|warning| format!("{name}: {warning}")).collect())
}

fn read_records(input: impl BufRead, mut visit: impl FnMut(usize, Record)) -> Result<Vec<String>> {
    const NOT_ONE: &str = "this is not a recording; make one with `polsrd --record FILE`";
    let mut lines = Lines::new(input);
    let (mut parts, mut dropped, mut damage) = (0, 0_u64, Damage::default());
    while let Some(line) = lines.next_line()? {
        let text = String::from_utf8_lossy(line.bytes);
        // A part that was cut off runs into the first line of the next.
        let head = text.rsplit_once(MAGIC);
        ensure!(parts > 0 || head.is_some(), NOT_ONE);
        if line.is_unended {
            // What is left of a number can look like a whole one.
            damage.cut_off = true;
        } else if let Some((_, version)) = head {
            ensure!(
                version.parse() == Ok(VERSION),
                "this recording has version {}, and this polsr reads version {VERSION}; upgrade it",
                quote(version)
            );
            parts += 1;
        } else if let Some(record) = Record::parse(&text) {
            if let Record::Dropped { count, .. } = record {
                dropped = dropped.saturating_add(count);
            }
            visit(parts - 1, record);
        } else if !text.is_empty() {
            damage.at_line(line.number, || format!("{} is not a record", quote(&text)));
        }
    }
    ensure!(parts > 0 || damage.cut_off, NOT_ONE);
    let mut warnings = damage.warnings();
    if dropped > 0 {
        let records = count(usize::try_from(dropped).unwrap_or(usize::MAX), "record");
        warnings.push(format!("the disk was full or slow, and polsrd dropped {records}"));
    }
    Ok(warnings)
}

#[derive(Default)]
struct Part {
    fixes: Vec<(f64, polsr_api::Position)>,
    /// Unix time at the daemon's start, by the last reading: a computer with no battery boots
    /// with the wrong time, and is put right later.
    start_utc_s: Option<f64>,
}

pub(super) fn read(input: Window) -> Result<FlightLog> {
    let mut parts = Vec::<Part>::new();
    let warnings = read_records(input, |part, record| {
        parts.resize_with(part + 1, Part::default);
        let t_s = (record.at() - Time::ZERO).as_secs_f64();
        match record {
            Record::Fix { fix, .. } => parts[part].fixes.push((t_s, fix.position)),
            Record::Clock { utc, .. } => parts[part].start_utc_s = Some(utc.as_secs_f64() - t_s),
            _ => {}
        }
    })?;
    let fixes = parts.iter().flat_map(|part| {
        part.fixes.iter().filter_map(|&(t_s, at)| {
            let utc_s = part.start_utc_s.map(|start_s| start_s + t_s);
            Fix::new(utc_s.unwrap_or(t_s), utc_s, [at.lat, at.lon], at.alt_m)
        })
    });
    Ok(FlightLog::of_one_vehicle(Format::Recording, fixes.collect(), warnings))
}
