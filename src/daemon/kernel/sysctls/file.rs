//! Keeps the sysctls' old values in a file, so that a run after a crash can still put them back.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    net::UdpSocket,
    os::{
        fd::AsRawFd,
        unix::fs::{MetadataExt, OpenOptionsExt},
    },
    path::{Component, Path, PathBuf},
};

use nix::{libc, unistd::geteuid};

const MOST_BYTES: u64 = 1 << 20;

pub struct SysctlFile {
    path: PathBuf,
    /// The first line. The values hold for one network namespace of one boot.
    stamp: String,
}

impl SysctlFile {
    pub fn beside(socket: &Path) -> Self {
        let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
        let stamp = format!("polsr-sysctls 1 {} {}", boot.trim(), namespace_id());
        Self { path: socket.with_added_extension("sysctls"), stamp }
    }

    /// Nothing, unless the file is our own user's and of this namespace.
    pub fn read(&self) -> Vec<(PathBuf, String)> {
        let text = self.text().unwrap_or_default();
        let mut lines = text.lines();
        let is_ours = lines.next() == Some(&self.stamp);
        let entries = lines.filter(|_| is_ours).filter_map(|line| line.split_once(' '));
        let sound = entries.filter(|(path, value)| {
            let is_plain = Path::new(path).components().all(|part| part != Component::ParentDir);
            is_plain && path.starts_with("/proc/sys/net/") && value.parse::<u8>().is_ok()
        });
        sound.map(|(path, value)| (path.into(), value.into())).collect()
    }

    fn text(&self) -> io::Result<String> {
        let file = File::options()
            .read(true)
            .custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK)
            .open(&self.path)?;
        if file.metadata()?.uid() != geteuid().as_raw() {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        io::read_to_string(file.take(MOST_BYTES))
    }

    pub fn write(&self, values: &[(PathBuf, String)]) -> io::Result<()> {
        let lines = values.iter().map(|(path, value)| format!("{} {value}\n", path.display()));
        self.remove();
        let mut file = File::options().write(true).create_new(true).mode(0o600).open(&self.path)?;
        file.write_all(format!("{}\n{}", self.stamp, lines.collect::<String>()).as_bytes())
    }

    pub fn remove(&self) {
        // There may be none.
        let _ = fs::remove_file(&self.path);
    }
}

/// The namespace's cookie, which no other ever has. Before Linux 5.14 it is its inode's number,
/// which a later namespace may get.
fn namespace_id() -> u64 {
    const SO_NETNS_COOKIE: i32 = 71;
    let cookie = UdpSocket::bind("0.0.0.0:0").ok().and_then(|socket| {
        let (mut cookie, mut len) = (0_u64, size_of::<u64>() as libc::socklen_t);
        // SAFETY: the kernel writes at most `len` bytes, which is the size of `cookie`.
        let status = unsafe {
            libc::getsockopt(
                socket.as_raw_fd(),
                libc::SOL_SOCKET,
                SO_NETNS_COOKIE,
                (&raw mut cookie).cast(),
                &mut len,
            )
        };
        (status == 0).then_some(cookie)
    });
    cookie.or_else(|| Some(fs::metadata("/proc/self/ns/net").ok()?.ino())).unwrap_or(0)
}
