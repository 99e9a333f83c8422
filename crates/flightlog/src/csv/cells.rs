//! Splits lines into cells.

use std::io::Read;

use csv::ByteRecord;

pub fn reader<R: Read>(input: R, delimiter: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(input)
}

/// Spaces also line columns up, so any number of them part two cells.
pub fn drop_padding(cells: &mut ByteRecord, delimiter: u8) {
    if delimiter == b' ' {
        *cells = cells.iter().filter(|cell| !cell.is_empty()).collect();
    }
}

/// Less a first cell that only marks the line as a header, and has no column under it.
pub fn of_heading_line(line: &str, delimiter: u8) -> Vec<String> {
    let record = reader(line.as_bytes(), delimiter).into_byte_records().next();
    let mut record = record.and_then(Result::ok).unwrap_or_default();
    drop_padding(&mut record, delimiter);
    let record = csv::StringRecord::from_byte_record_lossy(record);
    let is_marker = |cell| matches!((cell, delimiter), ("$COL" | "$UNIT", _) | ("#" | "%", b' '));
    let skipped = usize::from(record.get(0).is_some_and(is_marker));
    record.iter().skip(skipped).map(str::to_owned).collect()
}
