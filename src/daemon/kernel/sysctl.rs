//! Sets the sysctls that a mesh router needs, and puts them back when dropped.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use polsr_core::wire::Family;
use tracing::warn;

/// The kernel combines an interface's value with that of `all`, so both are set.
const IPV4: [(&str, &str); 4] = [
    ("forwarding", "1"),
    // A relay forwards out of the arrival interface. Linux takes that for a detour, and tells the
    // sender to go straight to a node that is out of its range.
    ("send_redirects", "0"),
    ("accept_redirects", "0"),
    // A new neighbour's HELLOs arrive before any route leads back to it.
    ("rp_filter", "0"),
];
/// An IPv6 router obeys no redirects, and has no reverse path filter.
const IPV6: [(&str, &str); 1] = [("forwarding", "1")];

/// The values to go back to, in the order in which to write them.
#[derive(Default)]
pub struct Sysctls(Vec<(PathBuf, String)>);

impl Sysctls {
    /// Call it again whenever an interface appears.
    pub fn ensure<'a>(
        &mut self,
        family: Family,
        interfaces: impl Iterator<Item = &'a str>,
    ) -> Result<()> {
        let (conf, needed) = match family {
            Family::V4 => (Path::new("/proc/sys/net/ipv4/conf"), &IPV4[..]),
            Family::V6 => (Path::new("/proc/sys/net/ipv6/conf"), &IPV6[..]),
        };
        let mut changes = Vec::new();
        for interface in std::iter::once("all").chain(interfaces) {
            changes
                .extend(needed.iter().map(|&(key, value)| (conf.join(interface).join(key), value)));
            // Without this the kernel hides a neighbour that has our address. Routing can do
            // without it, so failure is no fault.
            let accept_local = conf.join(interface).join("accept_local");
            if family == Family::V4 && interface != "all" && self.save(&accept_local, "1").is_ok() {
                let _ = write_if_different(&accept_local, "1");
            }
        }
        // Everything is read before anything is written, because writes have side effects.
        for (path, value) in &changes {
            self.save(path, value).with_context(|| format!("cannot read {}", path.display()))?;
        }
        for (path, value) in &changes {
            if let Err(error) = write_if_different(path, value) {
                bail!(
                    "cannot set {} to {value}: {error}; set it before starting polsrd, or pass \
                     --no-sysctls to leave all sysctls as they are",
                    path.display()
                );
            }
        }
        Ok(())
    }

    fn save(&mut self, path: &Path, needed: &str) -> io::Result<()> {
        if read(path)? == needed {
            return Ok(());
        }
        for path in std::iter::once(path.to_owned()).chain(side_effects(path)?) {
            // An interface can vanish between the listing and the reading.
            if let (true, Ok(value)) = (self.0.iter().all(|(saved, _)| *saved != path), read(&path))
            {
                self.0.push((path, value));
            }
        }
        Ok(())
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

/// Changing `all/forwarding`, alias `ip_forward`, copies it to every interface and to `default`.
/// In IPv4 it also sets `all/accept_redirects` to its opposite.
fn side_effects(path: &Path) -> io::Result<Vec<PathBuf>> {
    let Some(conf) = path.ancestors().nth(2).filter(|_| path.ends_with("all/forwarding")) else {
        return Ok(Vec::new());
    };
    let mut paths = vec![conf.join("all/accept_redirects")];
    for interface in fs::read_dir(conf)? {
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
