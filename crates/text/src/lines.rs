//! Numbered lines of bounded length, from a file of any size.

use std::io::{self, BufRead, Read};

const LONGEST_LINE_BYTES: u64 = 64 * 1024;

pub struct Lines<R> {
    input: R,
    buffer: Vec<u8>,
    number: u64,
}

pub struct Line<'a> {
    pub number: u64,
    /// Without white space at either end. Of an overlong line, only its start.
    pub bytes: &'a [u8],
    /// The file ends here with no line ending.
    pub is_unended: bool,
}

impl<R: BufRead> Lines<R> {
    pub fn new(input: R) -> Self {
        Self { input, buffer: Vec::new(), number: 0 }
    }

    pub fn next_line(&mut self) -> io::Result<Option<Line<'_>>> {
        self.buffer.clear();
        if self.input.by_ref().take(LONGEST_LINE_BYTES).read_until(b'\n', &mut self.buffer)? == 0 {
            return Ok(None);
        }
        let is_unended = !self.buffer.ends_with(b"\n") && self.input.skip_until(b'\n')? == 0;
        self.number += 1;
        Ok(Some(Line { number: self.number, bytes: self.buffer.trim_ascii(), is_unended }))
    }
}
