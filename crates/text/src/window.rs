//! A buffered reader that can look ahead, for telling formats apart and for framing records.

use std::io::{self, BufRead, Read};

pub struct Window<'a> {
    source: Box<dyn Read + 'a>,
    buffer: Box<[u8]>,
    start: usize,
    end: usize,
    offset: u64,
    source_ended: bool,
}

impl<'a> Window<'a> {
    const CAPACITY_BYTES: usize = 256 * 1024;

    pub fn new(source: impl Read + 'a) -> Self {
        let buffer = vec![0; Self::CAPACITY_BYTES].into();
        Self { source: Box::new(source), buffer, start: 0, end: 0, offset: 0, source_ended: false }
    }

    /// The next `count` bytes, left unconsumed. Fewer means that the input ends there. `count`
    /// must not be over 256 KiB.
    #[inline]
    pub fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        if self.end - self.start < count && !self.source_ended {
            self.refill(count)?;
        }
        Ok(&self.buffer[self.start..self.end.min(self.start + count)])
    }

    /// How many bytes have been consumed.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    #[cold]
    fn refill(&mut self, count: usize) -> io::Result<()> {
        if self.start + count > self.buffer.len() || self.start == self.end {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        while self.end - self.start < count && !self.source_ended {
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(0) => self.source_ended = true,
                Ok(read) => self.end += read,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

impl BufRead for Window<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)?;
        Ok(&self.buffer[self.start..self.end])
    }

    fn consume(&mut self, count: usize) {
        let count = count.min(self.end - self.start);
        self.start += count;
        self.offset += count as u64;
    }
}

impl Read for Window<'_> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(output)?;
        self.consume(count);
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn looking_ahead_spans_short_reads_and_the_end_of_the_buffer() {
        let bytes: Vec<u8> = (0..=250).cycle().take(600_000).collect();
        let mut window = Window::new(bytes[..3].chain(&bytes[3..]));
        for expected in bytes.chunks(7001) {
            assert_eq!(window.peek(7001).unwrap(), expected);
            window.consume(7001);
        }
        assert_eq!(window.offset(), 600_000);
    }
}
