//! The mesh's keys. No type or message here ever shows one.

use std::fmt;

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

/// The old and the new, during a rotation.
pub const MAX_KEYS: usize = 2;
pub const TAG_LEN: usize = 32;
pub const KEY_LEN: usize = 32;

pub type Tag = [u8; TAG_LEN];

#[derive(Debug, thiserror::Error)]
pub enum BadKeys {
    #[error("line {0} is not a key of 64 hexadecimal digits; make one with `polsr keygen`")]
    Line(usize),
    #[error("it holds no key; make one with `polsr keygen`")]
    None,
    #[error("it holds {0} keys; keep one, or two during a rotation")]
    TooMany(usize),
}

/// One key or two, each ready to tag with.
#[derive(Clone)]
pub struct Keys(Vec<Hmac<Sha256>>);

impl Keys {
    /// `text` without whatever looks like a key, for an error that quotes a key put in the wrong place.
    pub fn hide_in(text: &str) -> String {
        let hide = |piece: &str| {
            let digits = piece.bytes().take_while(u8::is_ascii_hexdigit).count();
            if digits < KEY_LEN { piece.to_owned() } else { format!("(a key){}", &piece[digits..]) }
        };
        text.split_inclusive(|c: char| !c.is_ascii_hexdigit()).map(hide).collect()
    }

    /// A key on each line, in hexadecimal. `#` starts a comment.
    pub fn parse(text: &str) -> Result<Self, BadKeys> {
        let mut keys = Vec::new();
        for (line, number) in text.lines().zip(1..) {
            let line = line.split('#').next().unwrap_or_default().trim();
            if !line.is_empty() {
                let mut key = [0; KEY_LEN];
                hex::decode_to_slice(line, &mut key).map_err(|_| BadKeys::Line(number))?;
                keys.push(Hmac::new_from_slice(&key).map_err(|_| BadKeys::Line(number))?);
            }
        }
        match keys.len() {
            0 => Err(BadKeys::None),
            1..=MAX_KEYS => Ok(Self(keys)),
            count => Err(BadKeys::TooMany(count)),
        }
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    fn over(&self, parts: &[&[u8]]) -> impl Iterator<Item = Hmac<Sha256>> {
        self.0
            .iter()
            .map(move |key| parts.iter().fold(key.clone(), |mac, part| mac.chain_update(part)))
    }

    pub(super) fn tags(&self, parts: &[&[u8]]) -> Vec<Tag> {
        self.over(parts).map(|mac| mac.finalize().into_bytes().into()).collect()
    }

    /// Whether any of `tags` is that of any key. Each comparison takes constant time.
    pub(super) fn verify(&self, parts: &[&[u8]], tags: &[Tag]) -> bool {
        self.over(parts).any(|mac| tags.iter().any(|tag| mac.clone().verify_slice(tag).is_ok()))
    }
}

impl fmt::Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} keys", self.count())
    }
}
