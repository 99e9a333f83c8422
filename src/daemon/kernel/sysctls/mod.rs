//! Sets the sysctls that a mesh router needs, keeps them so, and puts them back when dropped.

mod file;

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use polsr_core::wire::Family;
use tracing::warn;

use self::file::SysctlFile;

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

/// Otherwise a gateway's route to an uplink without a carrier would beat the mesh's.
const SKIP_DEAD_ROUTES: &str = "all/ignore_routes_with_linkdown";

pub struct Sysctls {
    /// The values to go back to, in the order in which to write them.
    saved: Vec<(PathBuf, String)>,
    file: SysctlFile,
    /// Those that were right at the last look.
    held: Vec<PathBuf>,
}

impl Sysctls {
    /// Takes over what a run that crashed had saved beside its control socket.
    pub fn new(socket: &Path) -> Self {
        let file = SysctlFile::beside(socket);
        Self { saved: file.read(), file, held: Vec::new() }
    }

    /// Call it again whenever an interface appears, and now and then. Gives those that someone else
    /// had changed since. `uplinks` is `None` unless the node announces networks.
    pub fn ensure<'a>(
        &mut self,
        family: Family,
        interfaces: impl Iterator<Item = &'a str>,
        uplinks: Option<&[&str]>,
    ) -> Result<Vec<PathBuf>> {
        let (conf, needed) =
            (conf(family), if family == Family::V4 { &IPV4[..] } else { &IPV6[..] });
        // Routing can do without these, so failure is no fault.
        let mut wishes = Vec::from_iter(uplinks.map(|_| conf.join(SKIP_DEAD_ROUTES)));
        let ipv4_uplinks = uplinks.filter(|_| family == Family::V4).unwrap_or_default();
        wishes.extend(ipv4_uplinks.iter().map(|uplink| conf.join(uplink).join("forwarding")));
        let mut needs = Vec::new();
        for interface in std::iter::once("all").chain(interfaces) {
            needs
                .extend(needed.iter().map(|&(key, value)| (conf.join(interface).join(key), value)));
            // Without this the kernel hides a neighbour that has our address.
            let is_wished = family == Family::V4 && interface != "all";
            wishes.extend(is_wished.then(|| conf.join(interface).join("accept_local")));
        }

        // Everything is read and kept before anything is written, because writes have side effects.
        let (saved_before, held) = (self.saved.len(), std::mem::take(&mut self.held));
        wishes.retain(|path| self.save(path, "1").is_ok_and(|differs| differs));
        let mut wrong = Vec::new();
        for (path, value) in &needs {
            if self.save(path, value).with_context(|| format!("cannot read {}", path.display()))? {
                wrong.push(path.clone());
            }
        }
        if self.saved.len() > saved_before {
            // Without the file, only a crash leaves them set.
            let _ = self.file.write(&self.saved);
        }
        for path in wishes {
            let _ = fs::write(path, "1");
        }
        for (path, value) in needs.iter().filter(|_| !wrong.is_empty()) {
            write_if_different(path, value).with_context(|| {
                format!(
                    "cannot set {} to {value} (set it before starting polsrd, or pass --no-sysctls \
                     to leave all sysctls as they are)",
                    path.display()
                )
            })?;
        }
        self.held = needs.into_iter().map(|(path, _)| path).collect();
        wrong.retain(|path| held.contains(path));
        Ok(wrong)
    }

    /// Says whether the value is other than `needed`.
    fn save(&mut self, path: &Path, needed: &str) -> io::Result<bool> {
        if read(path)? == needed {
            return Ok(false);
        }
        for path in std::iter::once(path.to_owned()).chain(side_effects(path)?) {
            // An interface can vanish between the listing and the reading.
            if let (true, Ok(value)) =
                (self.saved.iter().all(|(saved, _)| *saved != path), read(&path))
            {
                self.saved.push((path, value));
            }
        }
        Ok(true)
    }
}

impl Drop for Sysctls {
    fn drop(&mut self) {
        for (path, value) in &self.saved {
            match write_if_different(path, value) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => {
                    warn!("cannot restore {} to {value}: {error}", path.display());
                }
                _ => {}
            }
        }
        self.file.remove();
    }
}

fn conf(family: Family) -> &'static Path {
    Path::new(if family == Family::V4 {
        "/proc/sys/net/ipv4/conf"
    } else {
        "/proc/sys/net/ipv6/conf"
    })
}

/// Whether Linux passes on what arrives on the interface. It is taken to, if that cannot be read.
pub fn forwards(family: Family, interface: &str) -> bool {
    let scope = if family == Family::V4 { interface } else { "all" };
    read(&conf(family).join(scope).join("forwarding")).map_or(true, |value| value != "0")
}

/// Whether Linux drops the IPv4 that comes in on the interface from where it has no route to.
pub fn filters_by_route(interface: &str) -> bool {
    let is_on =
        |scope| read(&conf(Family::V4).join(scope).join("rp_filter")).is_ok_and(|it| it != "0");
    ["all", interface].into_iter().any(is_on)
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
