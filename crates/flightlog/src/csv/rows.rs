//! A table's rows with their line numbers, each of bounded length.

use std::io::{BufRead, Chain, Read, Take};

use anyhow::{Result, ensure};
use csv::ByteRecord;
use polsr_text::Window;

use super::{
    cells::{drop_padding, reader},
    header::Header,
};

const LONGEST_ROW_BYTES: u64 = 1 << 20;

pub struct Rows<'a> {
    reader: csv::Reader<Take<Chain<Window<'a>, &'static [u8]>>>,
    header: &'a Header,
    pub is_cut_off: bool,
    /// Comments that look like rows, as where a vehicle is called `#1`.
    pub commented: usize,
}

impl<'a> Rows<'a> {
    pub fn new(mut input: Window<'a>, header: &'a Header) -> Result<Self> {
        for _ in 0..header.lines {
            input.skip_until(b'\n')?;
        }
        // The reader comes to this line ending within a row only if the row lacks its own.
        let input = input.chain(&b"\n"[..]).take(LONGEST_ROW_BYTES);
        Ok(Self {
            reader: reader(input, header.delimiter),
            header,
            is_cut_off: false,
            commented: 0,
        })
    }

    /// Fills `cells` with the next row that is not blank or a comment, and gives its line.
    pub fn next(&mut self, cells: &mut ByteRecord) -> Result<Option<u64>> {
        while self.reader.read_byte_record(cells)? {
            let (_, spare_ending) = self.reader.get_ref().get_ref().get_ref();
            let is_unended = spare_ending.is_empty();
            let inner_lines = memchr::memchr_iter(b'\n', cells.as_slice()).count() as u64;
            // A row's own position is that of any blank lines before it, so count back from its end.
            let from_end = self.reader.position().line().saturating_sub(inner_lines + 1);
            let line = from_end.max(cells.position().map_or(0, csv::Position::line));
            let line = line + self.header.lines as u64;
            ensure!(
                self.reader.get_ref().limit() > 0 && (inner_lines == 0 || !self.swallows(cells)),
                "line {line}: this row never ends; close its quotation mark, or delete it"
            );
            self.reader.get_mut().set_limit(LONGEST_ROW_BYTES);
            // Where single spaces part the cells, two of them hold an empty one.
            if cells.len() != self.header.headings.len() {
                drop_padding(cells, self.header.delimiter);
            }
            let text = cells.as_slice();
            let is_comment = text.starts_with(b"#") && !text.starts_with(b"#N/A");
            if is_unended && cells.len() < self.header.headings.len() {
                self.is_cut_off = true;
            } else if !is_comment && !text.trim_ascii().is_empty() {
                return Ok(Some(line));
            } else if is_comment && cells.len() >= self.header.headings.len() {
                let has_digits = |cell: &[u8]| cell.iter().any(u8::is_ascii_digit);
                self.commented += usize::from(cells.iter().filter(|it| has_digits(it)).count() > 2);
            }
        }
        Ok(None)
    }

    /// Whether a cell of several lines holds a whole row, as after a stray quotation mark.
    fn swallows(&self, cells: &ByteRecord) -> bool {
        let Header { delimiter, headings, .. } = self.header;
        let mut lines = cells.iter().flat_map(|cell| cell.split(|&byte| byte == b'\n').skip(1));
        lines.any(|line| line.split(|byte| byte == delimiter).count() >= headings.len())
    }
}
