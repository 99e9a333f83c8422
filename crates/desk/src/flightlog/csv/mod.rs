//! Tables of positions: plain columns, PX4 exports, Airdata and Litchi.

mod clock;
mod header;
mod row;

use std::io::{BufRead, Read};

use anyhow::{Context, Result, bail, ensure};
use csv::ByteRecord;
use polsr_text::Window;

use self::{
    clock::Clock,
    header::Header,
    row::{BadRow, Row},
};
use super::{Assumptions, Fix, FlightLog, damage::Damage, format::HEAD_BYTES};

const LONGEST_ROW_BYTES: u64 = 1 << 20;

fn reader<R: Read>(input: R, delimiter: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(input)
}

/// Surely a table of positions, whatever its cells quote.
pub fn recognises(head: &str) -> bool {
    Header::find(head).is_some_and(|header| header.lines_before == 0 && header.delimiter != b' ')
}

/// A table, though perhaps not one that can be read.
pub fn resembles(head: &str) -> bool {
    Header::find(head).is_some()
}

pub fn read(mut input: Window, assume: &Assumptions) -> Result<FlightLog> {
    let mut header = Header::find(&String::from_utf8_lossy(input.peek(HEAD_BYTES)?))
        .context("this table has no latitude and longitude")?;
    if let Some(alt) = &mut header.alt {
        alt.unit = alt.unit.or(assume.alt_unit.map(|unit| unit.metres()));
    }
    ensure!(
        !header.times.is_empty(),
        "this table has no times; add a column named utc, time_s, time_ms or time_us"
    );
    let skipped_lines = header.lines_before as u64 + 1;
    for _ in 0..skipped_lines {
        input.skip_until(b'\n')?;
    }
    // The reader comes to this line ending within a row only if the row lacks its own.
    let input = input.chain(&b"\n"[..]).take(LONGEST_ROW_BYTES);
    let mut rows = reader(input, header.delimiter);
    let mut table = Table { header, clock: None };
    let (mut cells, mut fixes, mut damage) = (ByteRecord::new(), Vec::new(), Damage::default());
    while rows.read_byte_record(&mut cells)? {
        let (_, spare_ending) = rows.get_ref().get_ref().get_ref();
        let is_unended = spare_ending.is_empty();
        let inner_lines = memchr::memchr_iter(b'\n', cells.as_slice()).count() as u64;
        // A row's own position is that of any blank lines before it, so count back from its end.
        let from_end = rows.position().line().saturating_sub(inner_lines + 1);
        let line = skipped_lines + from_end.max(cells.position().map_or(0, csv::Position::line));
        ensure!(
            rows.get_ref().limit() > 0 && (inner_lines == 0 || !table.swallows_rows(&cells)),
            "line {line}: this row never ends; close its quotation mark, or delete it"
        );
        rows.get_mut().set_limit(LONGEST_ROW_BYTES);
        if is_unended && cells.len() < table.header.width {
            damage.cut_off = true;
            break;
        }
        match table.fix(&cells) {
            Ok(fix) => fixes.extend(fix),
            Err(BadRow::Unreadable(problem)) => damage.at_line(line, || problem),
            Err(BadRow::Ambiguous(problem)) => bail!("line {line}: {problem}"),
        }
    }

    let Table { header, clock } = table;
    let mut warnings = damage.warnings();
    if let Some(problem) = warnings.first().filter(|_| fixes.is_empty()) {
        bail!("no row has a fix that can be read: {problem}");
    }
    if let Some(clock) = clock {
        warnings.extend(clock.finish(&mut fixes)?);
    }
    if !fixes.is_empty() && fixes.iter().all(|fix| fix.position.alt_m.is_none()) {
        warnings.push("there are no altitudes; give them in a column named alt_m or alt_ft".into());
    }
    let mut log = FlightLog::of_one_vehicle(header.format, fixes, warnings);
    log.tracks.iter_mut().for_each(|track| track.datum = header.datum);
    Ok(log)
}

struct Table {
    header: Header,
    /// Chosen at the first row that has a time.
    clock: Option<Clock>,
}

impl Table {
    fn fix(&mut self, cells: &ByteRecord) -> Result<Option<Fix>, BadRow> {
        let header = &self.header;
        if cells.as_slice().starts_with(b"#") && !cells.as_slice().starts_with(b"#N/A") {
            return Ok(None);
        }
        let row = Row::new(cells, &header.lat);
        let (Some(lat), Some(lon)) = (row.degrees(&header.lat)?, row.degrees(&header.lon)?) else {
            return Ok(None);
        };
        let is_whole = lat.fract() == 0.0 && lon.fract() == 0.0 && [lat, lon] != [0.0; 2];
        if is_whole && cells.iter().skip(header.width).any(|extra| !extra.is_empty()) {
            let problem = "there are more cells than headings, as if decimal commas had split \
                           them; save the file with decimal points or with semicolons";
            return Err(BadRow::Ambiguous(problem.into()));
        }
        if self.clock.is_none() {
            self.clock = Clock::choose(&header.times, &row);
        }
        let no_time = "there is no time; write it like 2024-05-31T14:30:00Z, or in seconds";
        let clock = self.clock.as_mut().ok_or_else(|| BadRow::Unreadable(no_time.into()))?;
        let (t_s, utc_s) = clock.read(&row)?;

        let number = |column: &Option<_>| column.as_ref().map_or(Ok(None), |at| row.number(at));
        let lacks_fix = matches!(number(&header.fix_type), Ok(Some(..3.0)));
        if lacks_fix || [lat, lon] == [0.0; 2] {
            return Ok(None);
        }
        // PX4 and MAVLink count in 1e-7 degrees and millimetres.
        let is_scaled = is_whole && lat.abs().min(lon.abs()) > 1e3;
        let (per_degree, usual_unit_m) = if is_scaled { (1e7, 1e-3) } else { (1.0, 1.0) };
        let unit_m = header.alt.as_ref().and_then(|alt| alt.unit).unwrap_or(usual_unit_m);
        let alt_m = number(&header.alt)?.map(|alt| alt * unit_m);
        match Fix::new(t_s, utc_s, [lat / per_degree, lon / per_degree], alt_m) {
            None => Err(BadRow::Unreadable(format!(
                "{lat:?}, {lon:?} at {t_s:?} s is out of range; use decimal degrees"
            ))),
            fix => Ok(fix),
        }
    }

    /// Whether a cell of several lines holds a whole row, as after a stray quotation mark.
    fn swallows_rows(&self, cells: &ByteRecord) -> bool {
        let Header { delimiter, width, .. } = self.header;
        let mut lines = cells.iter().flat_map(|cell| cell.split(|&byte| byte == b'\n').skip(1));
        lines.any(|line| line.split(|&byte| byte == delimiter).count() >= width)
    }
}
