//! Sets the sysctls that a mesh router needs, and puts them back when dropped.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use tracing::warn;

const CONF: &str = "/proc/sys/net/ipv4/conf";

/// The kernel combines an interface's value with that of `all`, so both are set.
const NEEDED: [(&str, &str); 4] = [
    ("forwarding", "1"),
    // A relay forwards out of the arrival interface. Linux takes that for a detour, and tells the
    // sender to go straight to a node that is out of its range.
    ("send_redirects", "0"),
    ("accept_redirects", "0"),
    // A new neighbour's HELLOs arrive before any route leads back to it.
    ("rp_filter", "0"),
];

/// The values to go back to, in the order in which to write them.
#[must_use = "dropping this restores the sysctls"]
pub struct Sysctls(Vec<(PathBuf, String)>);

impl Sysctls {
    pub fn apply<'a>(interfaces: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        let mut changes = Vec::new();
        for interface in std::iter::once("all").chain(interfaces) {
            for (key, value) in NEEDED {
                changes.push((Path::new(CONF).join(interface).join(key), value));
            }
        }
        // Everything is read before anything is written, because writes have side effects.
        let saved = Self::save(&changes).with_context(|| format!("cannot read {CONF}"))?;
        for (path, value) in &changes {
            if let Err(error) = write_if_different(path, value) {
                bail!(
                    "cannot set {} to {value}: {error}; set it before starting polsrd, or pass \
                     --no-sysctls to leave all sysctls as they are",
                    path.display()
                );
            }
        }
        Ok(saved)
    }

    fn save(changes: &[(PathBuf, &str)]) -> io::Result<Self> {
        let mut saved = Vec::new();
        let mut side_effects = Vec::new();
        for (path, needed) in changes {
            let value = read(path)?;
            if value != *needed {
                if path.ends_with("all/forwarding") {
                    side_effects = overwritten_by_forwarding()?;
                }
                saved.push((path.clone(), value));
            }
        }
        // An interface can vanish between the listing and the reading.
        let values = side_effects.into_iter().filter_map(|path| Some((read(&path).ok()?, path)));
        saved.extend(values.map(|(value, path)| (path, value)));
        Ok(Self(saved))
    }
}

impl Drop for Sysctls {
    fn drop(&mut self) {
        for (path, value) in &self.0 {
            match write_if_different(path, value) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => {
                    warn!("cannot restore {} to {value}: {error}", path.display());
                }
                _ => {}
            }
        }
    }
}

/// Changing `all/forwarding`, alias `ip_forward`, copies it to every interface and to `default`,
/// and sets `all/accept_redirects` to its opposite.
fn overwritten_by_forwarding() -> io::Result<Vec<PathBuf>> {
    let mut paths = vec![Path::new(CONF).join("all/accept_redirects")];
    for interface in fs::read_dir(CONF)? {
        paths.push(interface?.path().join("forwarding"));
    }
    Ok(paths)
}

fn read(path: &Path) -> io::Result<String> {
    Ok(fs::read_to_string(path)?.trim().to_owned())
}

/// Containers mount /proc/sys read-only, which is no fault if the value is right already.
fn write_if_different(path: &Path, value: &str) -> io::Result<()> {
    if read(path)? == value { Ok(()) } else { fs::write(path, value) }
}
