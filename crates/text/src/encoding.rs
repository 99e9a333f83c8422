//! Streams text however an editor saved it, as UTF-8 with `\n` line endings and no byte-order mark.

use std::io::{self, BufRead, Cursor, Read};

use super::Window;

/// Stands in for what cannot be decoded. UTF-32 and binary files bring their own.
pub const NOT_TEXT: char = '\0';

const CHUNK_BYTES: usize = 32 * 1024;

type Utf16Unit = fn([u8; 2]) -> u16;

/// Anything but UTF-16 passes unchecked, so the caller decides whether a stray byte matters.
pub struct Decoded<'a> {
    source: Window<'a>,
    utf16: Option<Utf16Unit>,
    chunk: Cursor<Vec<u8>>,
    after_carriage_return: bool,
}

impl<'a> Decoded<'a> {
    pub fn new(mut source: Window<'a>) -> io::Result<Self> {
        let (utf16, mark_bytes): (Option<Utf16Unit>, _) = match source.peek(3)? {
            [0xEF, 0xBB, 0xBF] => (None, 3),
            [0xFF, 0xFE, ..] => (Some(u16::from_le_bytes), 2),
            [0xFE, 0xFF, ..] => (Some(u16::from_be_bytes), 2),
            [1..=0x7F, 0, ..] => (Some(u16::from_le_bytes), 0),
            [0, 1..=0x7F, ..] => (Some(u16::from_be_bytes), 0),
            _ => (None, 0),
        };
        source.consume(mark_bytes);
        Ok(Self { source, utf16, chunk: Cursor::default(), after_carriage_return: false })
    }

    /// Returns false at the end of the input.
    fn next_chunk(&mut self) -> io::Result<bool> {
        self.chunk.set_position(0);
        let chunk = self.chunk.get_mut();
        chunk.clear();
        let bytes = self.source.peek(CHUNK_BYTES)?;
        let used = match self.utf16 {
            Some(unit) => decode_utf16(bytes, unit, chunk),
            None => {
                chunk.extend_from_slice(bytes);
                bytes.len()
            }
        };
        self.source.consume(used);
        if self.after_carriage_return || chunk.contains(&b'\r') {
            chunk.retain_mut(|byte| {
                let ends_crlf = self.after_carriage_return && *byte == b'\n';
                self.after_carriage_return = *byte == b'\r';
                if self.after_carriage_return {
                    *byte = b'\n';
                }
                !ends_crlf
            });
        }
        Ok(used > 0)
    }
}

/// Returns how many bytes it used: a surrogate pair that straddles two chunks waits for the next.
fn decode_utf16(bytes: &[u8], unit: Utf16Unit, utf8: &mut Vec<u8>) -> usize {
    let (mut pairs, odd_byte) = bytes.as_chunks();
    if let [rest @ .., last] = pairs
        && bytes.len() == CHUNK_BYTES
        && (0xD800..0xDC00).contains(&unit(*last))
    {
        pairs = rest;
    }
    let text: String = char::decode_utf16(pairs.iter().copied().map(unit))
        .map(|decoded| decoded.unwrap_or(NOT_TEXT))
        .chain(odd_byte.first().map(|_| NOT_TEXT))
        .collect();
    utf8.extend_from_slice(text.as_bytes());
    2 * pairs.len() + odd_byte.len()
}

impl Read for Decoded<'_> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while self.chunk.fill_buf()?.is_empty() && self.next_chunk()? {}
        self.chunk.read(output)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn line_endings_and_surrogate_pairs_survive_the_edge_of_a_chunk() {
        let padding = "a".repeat(CHUNK_BYTES / 2 - 1);
        for (saved, expected) in [("\r\nb", "\nb"), ("🚁", "🚁")] {
            let saved = format!("{padding}{saved}");
            let bytes: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let text = io::read_to_string(Decoded::new(Window::new(&bytes[..])).unwrap()).unwrap();
            assert_eq!(text.strip_prefix(&padding), Some(expected));
        }
    }
}
