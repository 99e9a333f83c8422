//! Finds sentences among binary messages, comments and line noise.

/// The standard allows 82 characters; high-precision receivers send over 100.
const MAX_SENTENCE_BYTES: usize = 256;

#[derive(Debug, Default, Clone, Copy)]
enum State {
    #[default]
    LineStart,
    Noise,
    /// A log's `#` line, which may quote a sentence.
    Comment,
    Body,
    ChecksumHigh,
    ChecksumLow(u32),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Checksum {
    Right,
    Wrong,
    Missing,
}

#[derive(Debug, Default)]
pub struct Framer {
    state: State,
    body: String,
}

impl Framer {
    /// Returns the text between `$` and `*` if `byte` completes a sentence. The checksum ends it,
    /// because a datagram may carry no line ending.
    pub fn push(&mut self, byte: u8) -> Option<(&str, Checksum)> {
        let digit = || char::from(byte).to_digit(16);
        self.state = match (self.state, byte) {
            (State::Body, b'\n' | b'\r') => return self.end(State::LineStart, Checksum::Missing),
            (State::ChecksumHigh | State::ChecksumLow(_), b'\n' | b'\r') => {
                return self.end(State::LineStart, Checksum::Wrong);
            }
            (_, b'\n' | b'\r') => State::LineStart,
            // Binary data can look like the start of a comment, so more of it ends one.
            (State::LineStart, b'#') | (State::Comment, b'\t' | b' '..=b'~') => State::Comment,
            (_, b'$') => {
                self.body.clear();
                State::Body
            }
            (State::Body, b'*') => State::ChecksumHigh,
            (State::Body, b' '..=b'~') if self.body.len() < MAX_SENTENCE_BYTES => {
                self.body.push(char::from(byte));
                State::Body
            }
            (State::ChecksumHigh, _) => match digit() {
                Some(high) => State::ChecksumLow(high),
                None => return self.end(State::Noise, Checksum::Wrong),
            },
            (State::ChecksumLow(high), _) => {
                let is_right =
                    digit().map(|low| high * 16 + low) == Some(checksum(&self.body).into());
                return self
                    .end(State::Noise, if is_right { Checksum::Right } else { Checksum::Wrong });
            }
            _ => State::Noise,
        };
        None
    }

    fn end(&mut self, next: State, checksum: Checksum) -> Option<(&str, Checksum)> {
        self.state = next;
        Some((&self.body, checksum))
    }
}

/// `body` as a receiver would send it: between `$` and its checksum, on a line of its own.
pub fn sentence(body: &str) -> String {
    format!("${body}*{:02X}\r\n", checksum(body))
}

pub fn checksum(body: &str) -> u8 {
    body.bytes().fold(0, |sum, byte| sum ^ byte)
}
