//! The key files, and the randomness that keys are made of.

use std::{fmt, fs, os::unix::fs::MetadataExt, path::Path};

use anyhow::{Context, Result, anyhow, bail};
use polsr_core::auth::{KEY_LEN, Keys};
use polsr_text::read_text;
use sha2::{Digest, Sha256};

const MAX_FILE_BYTES: u64 = 16 * 1024;

pub fn read(path: &Path) -> Result<Keys> {
    Keys::parse(&read_text(path, MAX_FILE_BYTES)?).with_context(|| path.display().to_string())
}

/// The secret with which an autopilot signs its MAVLink.
#[derive(Clone, Copy, PartialEq)]
pub struct MavlinkKey(pub [u8; 32]);

impl fmt::Debug for MavlinkKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("MavlinkKey")
    }
}

/// One line: 64 hexadecimal digits, or a passphrase, which ground stations turn into its SHA-256.
pub fn read_mavlink(path: &Path) -> Result<MavlinkKey> {
    let text = read_text(path, MAX_FILE_BYTES)?;
    let [line] = Vec::from_iter(text.lines().filter(|line| !line.trim().is_empty()))[..] else {
        bail!("{} must hold one line: the passphrase, or 64 hexadecimal digits", path.display());
    };
    let key = hex::FromHex::from_hex(line.trim());
    Ok(MavlinkKey(key.unwrap_or_else(|_| Sha256::digest(line).into())))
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
