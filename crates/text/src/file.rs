//! Reads a text file however an editor saved it: UTF-8 or UTF-16, with any line ending.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use anyhow::{Context, Result, bail, ensure};

use super::{Decoded, Window, encoding::NOT_TEXT};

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
    let mut utf8 = Vec::with_capacity(bytes.len());
    // Reading from memory cannot fail.
    let _ = Decoded::new(Window::new(bytes)).and_then(|mut text| text.read_to_end(&mut utf8));
    let valid = utf8.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let text = valid.split(NOT_TEXT).next().unwrap_or_default();
    if text.len() < utf8.len() {
        return Err(NotText { line: text.split('\n').count() });
    }
    Ok(text.to_owned())
}

/// A file's text made fit for a message: short, in quotes, with control characters escaped.
pub fn quote(text: &str) -> String {
    const LONGEST_CHARS: usize = 60;
    let start: String = text.chars().take(LONGEST_CHARS).collect();
    format!("{start:?}{}", if start.len() < text.len() { "..." } else { "" })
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
