//! Finds sentences with a correct checksum among binary messages, comments and line noise.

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

#[derive(Debug, Default)]
pub struct Framer {
    state: State,
    body: String,
}

impl Framer {
    /// Returns the text between `$` and `*` if `byte` completes a sentence. The checksum ends it,
    /// because a datagram may carry no line ending.
    pub fn push(&mut self, byte: u8) -> Option<&str> {
        let digit = || char::from(byte).to_digit(16);
        self.state = match (self.state, byte) {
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
            (State::ChecksumHigh, _) => digit().map_or(State::Noise, State::ChecksumLow),
            (State::ChecksumLow(high), _) => {
                self.state = State::Noise;
                let stated = high * 16 + digit()?;
                return (stated == u32::from(checksum(&self.body))).then_some(&self.body);
            }
            _ => State::Noise,
        };
        None
    }
}

/// `body` as a receiver would send it: between `$` and its checksum, on a line of its own.
pub fn sentence(body: &str) -> String {
    format!("${body}*{:02X}\r\n", checksum(body))
}

pub fn checksum(body: &str) -> u8 {
    body.bytes().fold(0, |sum, byte| sum ^ byte)
}
