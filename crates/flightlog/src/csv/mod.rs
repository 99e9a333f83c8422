//! Tables of positions. The headings name the columns, the first rows show what they hold, and
//! the whole table settles the units that are still open.

mod altitude;
mod cells;
mod clock;
mod counter;
mod header;
mod heading;
mod ids;
mod layout;
mod place;
mod row;
mod rows;
mod search;
mod source;
mod status;
mod study;
mod table;
mod tangle;
mod words;

use anyhow::{Result, ensure};
use csv::ByteRecord;
use polsr_text::{Window, quote};

use self::{
    clock::Clock,
    header::Header,
    ids::Ids,
    place::Place,
    row::Row,
    rows::Rows,
    status::Status,
    table::{Group, Table, pass_over},
};
use super::{
    Assumptions, FlightLog, assume::remedy, export::Export, flight::count, format::HEAD_BYTES, nmea,
};

/// How many rows with a position are studied before any is read, and how large they may be.
const SAMPLE_ROWS: usize = 1000;
const SAMPLE_CELLS_AND_BYTES: usize = 1 << 20;

/// Surely a table of positions, whatever its cells quote.
pub fn recognises(head: &str) -> bool {
    let is_record = |line: &str| {
        line.starts_with('{') || line.as_bytes().get(..7).is_some_and(nmea::recognises)
    };
    !head.lines().any(is_record)
        && Header::find(head, &Assumptions::default()).is_some_and(|it| it.delimiter != b' ')
}

/// A table, though perhaps not one that can be read.
pub fn resembles(head: &str) -> bool {
    let is_other = head.contains('\0') || head.trim_start().starts_with(['{', '[', '<']);
    let is_json = head.trim_start().starts_with('{');
    (!is_json && Header::find(head, &Assumptions::default()).is_some())
        || (!is_other && Header::find_any(head).is_some())
}

pub fn read(mut input: Window, assume: &Assumptions) -> Result<FlightLog> {
    let head = String::from_utf8_lossy(input.peek(HEAD_BYTES)?);
    let Some(header) = Header::find(&head, assume) else { return Err(no_position(&head, assume)) };
    let mut export = Export::new("row", assume);
    let (mut places, unused) = Place::all(&header, assume)?;
    if let Some(other) = unused.first() {
        let used = quote(&places[0].lat.heading);
        export.guessed(
            format!("the position is taken from {used}, not {other}"),
            "column lat=HEADING",
        );
    }

    let (mut rows, mut cells) = (Rows::new(input, &header)?, ByteRecord::new());
    let (mut first_rows, mut size) = (Vec::new(), 0);
    while first_rows.len() < SAMPLE_ROWS
        && size < SAMPLE_CELLS_AND_BYTES
        && let Some(line) = rows.next(&mut cells)?
    {
        let row = Row::new(&cells, places[0].lat.index);
        if places.iter().any(|place| matches!(place.lat_lon(&row), Ok(Some(_)))) {
            size += cells.len() + cells.as_slice().len();
            first_rows.push((line, ByteRecord::from_iter(&cells)));
            export.unplaced_at_end = 0;
        } else {
            pass_over(places[0].lat_lon(&row).err(), line, &mut export)?;
        }
    }
    let sample: Vec<_> =
        first_rows.iter().map(|(_, cells)| Row::new(cells, places[0].lat.index)).collect();
    places.iter_mut().for_each(|place| place.study(&header, &sample, &mut export));
    let ids = Ids::choose(&header, &places, &sample, &export)?;
    // One aircraft's receivers make one track, on one clock.
    let timekeeper = ids.has_receivers_side_by_side().then(|| places[0].lat.owner.clone());
    let groups = places.into_iter().map(|place| {
        let owner = timekeeper.as_ref().unwrap_or(&place.lat.owner);
        let clock = Clock::choose(&header, owner, &sample, assume)?;
        Ok(Group { status: Status::choose(&header, &place.lat.owner, assume)?, clock, place })
    });
    let mut table =
        Table { width: header.headings.len(), groups: groups.collect::<Result<_>>()?, ids, export };
    ensure!(
        !sample.is_empty()
            || rows.commented + table.export.unplaced + table.export.damage.places() > 0,
        "this table has headings but no whole row; export it again"
    );
    // The rows without a position were noted out of turn.
    let unplaced_at_end = table.export.unplaced_at_end;
    first_rows.iter().try_for_each(|(line, cells)| table.add(*line, cells))?;
    table.export.unplaced_at_end = unplaced_at_end;
    while let Some(line) = rows.next(&mut cells)? {
        table.add(line, &cells)?;
    }
    table.export.damage.cut_off = rows.is_cut_off;
    if rows.commented > 0 {
        let left_out = count(rows.commented, "row");
        table
            .export
            .warnings
            .push(format!("left out {left_out} that a # at the start makes a comment"));
    }
    table.finish(&header)
}

fn no_position(head: &str, assume: &Assumptions) -> anyhow::Error {
    let header = Header::find(head, &Assumptions::default()).or_else(|| Header::find_any(head));
    if let Some(Err(error)) = header.as_ref().map(|header| Place::all(header, assume)) {
        return error;
    }
    let has = |words| header.as_ref().is_some_and(|header| header.all(words).next().is_some());
    let (missing, role) = match (has(&words::LAT), has(&words::LON)) {
        (true, false) => ("longitude", "lon"),
        (false, true) => ("latitude", "lat"),
        _ => ("latitude and longitude", "lat"),
    };
    anyhow::anyhow!(
        "this table has no {missing}; {}\nname the columns lat and lon, or {}; metres on a local \
         grid must first be turned into degrees",
        header.map_or("it has no header".into(), |header| header.list()),
        remedy(&format!("column {role}=HEADING"))
    )
}
