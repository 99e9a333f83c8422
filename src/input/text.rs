//! Reads a text file however an editor saved it: UTF-8 or UTF-16, with any line ending.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use anyhow::{Context, Result, bail, ensure};

/// The file's text, with `\n` line endings and no byte-order mark.
pub fn read_text(path: &Path, limit_bytes: u64) -> Result<String> {
    let name = path.display();
    let bytes =
        read_at_most(path, limit_bytes + 1).with_context(|| format!("cannot read {name}"))?;
    ensure!(
        bytes.len() as u64 <= limit_bytes,
        "{name} is over the limit of {} KiB; check that it is the right file",
        limit_bytes / 1024
    );
    match decode(&bytes) {
        Ok(text) => Ok(text),
        Err(NotText { line }) => {
            bail!("{name}:{line}: this is not UTF-8 or UTF-16 text; save the file as UTF-8")
        }
    }
}

/// Does not trust the file's stated size, since pipes and devices have none.
fn read_at_most(path: &Path, limit_bytes: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(limit_bytes).read_to_end(&mut bytes)?;
    Ok(bytes)
}

#[derive(Debug, PartialEq)]
struct NotText {
    line: usize,
}

/// A legacy code page is refused, not guessed: nothing in a file says which one it is.
fn decode(bytes: &[u8]) -> Result<String, NotText> {
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => decode_utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => decode_utf16(bytes, u16::from_be_bytes),
        _ => decode_utf8(bytes),
    };
    let text = text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n");
    match text.split_once(NOT_TEXT) {
        Some((before, _)) => Err(NotText { line: before.split('\n').count() }),
        None => Ok(text),
    }
}

/// Stands in for what cannot be decoded. UTF-32 and binary files bring their own.
const NOT_TEXT: char = '\0';

fn decode_utf8(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().first().map(|_| NOT_TEXT));
    }
    text
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, odd_byte) = bytes.as_chunks();
    char::decode_utf16(pairs.iter().copied().map(unit))
        .map(|decoded| decoded.unwrap_or(NOT_TEXT))
        .chain(odd_byte.first().map(|_| NOT_TEXT))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "# Zürich\nalpha = 0.2\n";

    #[test]
    fn unicode_reads_the_same_with_or_without_a_byte_order_mark() {
        for text in [TEXT.to_owned(), format!("\u{FEFF}{TEXT}")] {
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).as_deref(), Ok(TEXT));
            }
        }
    }

    #[test]
    fn every_line_ending_becomes_a_newline() {
        assert_eq!(decode(b"a\r\nb\rc\n").as_deref(), Ok("a\nb\nc\n"));
    }

    #[test]
    fn other_encodings_are_refused_at_the_line_that_shows_it() {
        assert_eq!(decode(b"a = 1\r\n# Z\xFCrich\r\n"), Err(NotText { line: 2 }));
        assert_eq!(decode(b"\xFF\xFE\0\0a\0\0\0"), Err(NotText { line: 1 }));
        assert_eq!(decode(b"\xFF\xFEa\0\n\0b"), Err(NotText { line: 2 }));
    }

    #[test]
    fn an_endless_file_stops_at_the_limit() {
        let error = read_text(Path::new("/dev/zero"), 4096).unwrap_err();
        assert!(error.to_string().contains("over the limit of 4 KiB"), "{error}");
    }
}
