//! The mesh's keys, and their file. No type or message here ever shows one.

use std::{fmt, fs, os::unix::fs::MetadataExt, path::Path};

use anyhow::{Context, Result, anyhow, ensure};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::input::read_text;

/// The old and the new, during a rotation.
pub const MAX_KEYS: usize = 2;
pub const TAG_LEN: usize = 32;
const KEY_LEN: usize = 32;
const MAX_FILE_BYTES: u64 = 16 * 1024;

pub type Tag = [u8; TAG_LEN];

/// One key or two, each ready to tag with.
#[derive(Clone)]
pub struct Keys(Vec<Hmac<Sha256>>);

impl Keys {
    /// A new key, as a line of a key file.
    pub fn generate() -> Result<String> {
        Ok(hex::encode(secret()?))
    }

    pub fn read(path: &Path) -> Result<Self> {
        let text = read_text(path, MAX_FILE_BYTES)?;
        Self::parse(&text).with_context(|| path.display().to_string())
    }

    /// A warning, if users other than its owner can get at the file.
    pub fn check_privacy(path: &Path) -> Option<String> {
        let is_shared =
            fs::metadata(path).is_ok_and(|file| file.is_file() && file.mode() & 0o066 != 0);
        is_shared.then(|| {
            format!(
                "other users can read or change the key file; run: chmod 600 {}",
                path.display()
            )
        })
    }

    /// `text` without whatever looks like a key, for an error that quotes a key put in the wrong place.
    pub fn hide_in(text: &str) -> String {
        let hide = |piece: &str| {
            let digits = piece.bytes().take_while(u8::is_ascii_hexdigit).count();
            if digits < KEY_LEN { piece.to_owned() } else { format!("(a key){}", &piece[digits..]) }
        };
        text.split_inclusive(|c: char| !c.is_ascii_hexdigit()).map(hide).collect()
    }

    /// A key on each line, in hexadecimal. `#` starts a comment.
    pub fn parse(text: &str) -> Result<Self> {
        let mut keys = Vec::new();
        for (line, number) in text.lines().zip(1..) {
            let line = line.split('#').next().unwrap_or_default().trim();
            if !line.is_empty() {
                let mut key = [0; KEY_LEN];
                hex::decode_to_slice(line, &mut key).map_err(|_| {
                    anyhow!("line {number} is not a key of 64 hexadecimal digits; make one with `polsr keygen`")
                })?;
                keys.push(Hmac::new_from_slice(&key)?);
            }
        }
        ensure!(!keys.is_empty(), "it holds no key; make one with `polsr keygen`");
        ensure!(
            keys.len() <= MAX_KEYS,
            "it holds {} keys; keep one, or two during a rotation",
            keys.len()
        );
        Ok(Self(keys))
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

/// Random bytes from the kernel. Just after boot, this waits until it has gathered enough.
pub fn secret() -> Result<[u8; KEY_LEN]> {
    let mut secret = [0; KEY_LEN];
    getrandom::fill(&mut secret).map_err(|error| anyhow!("cannot get random bytes: {error}"))?;
    Ok(secret)
}
