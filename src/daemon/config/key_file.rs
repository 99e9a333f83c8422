//! The key file, and the randomness that keys are made of.

use std::{fs, os::unix::fs::MetadataExt, path::Path};

use anyhow::{Context, Result, anyhow};
use polsr_core::auth::{KEY_LEN, Keys};
use polsr_text::read_text;

const MAX_FILE_BYTES: u64 = 16 * 1024;

pub fn read(path: &Path) -> Result<Keys> {
    Keys::parse(&read_text(path, MAX_FILE_BYTES)?).with_context(|| path.display().to_string())
}

/// A warning, if users other than its owner can get at the file.
pub fn check_privacy(path: &Path) -> Option<String> {
    let is_shared = fs::metadata(path).is_ok_and(|file| file.is_file() && file.mode() & 0o066 != 0);
    is_shared.then(|| {
        format!("other users can read or change the key file; run: chmod 600 {}", path.display())
    })
}

/// A new key, as a line of a key file.
pub fn generate() -> Result<String> {
    Ok(hex::encode(secret()?))
}

/// Random bytes from the kernel. Just after boot, this waits until it has gathered enough.
pub fn secret() -> Result<[u8; KEY_LEN]> {
    let mut secret = [0; KEY_LEN];
    getrandom::fill(&mut secret).map_err(|error| anyhow!("cannot get random bytes: {error}"))?;
    Ok(secret)
}
