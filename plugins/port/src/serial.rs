//! Reads a serial port with few wake-ups, and reopens it whenever it goes away.

use std::{
    convert::Infallible,
    fs::{self, File},
    io::{self, ErrorKind, Read, Write},
    os::{fd::AsFd, unix::fs::MetadataExt},
    path::{Path, PathBuf},
    time::Duration,
};

use tokio::{
    io::{Interest, unix::AsyncFd},
    task::yield_now,
    time::sleep,
};
use tracing::info;

use crate::{Access, OpenError, Outage, Protocol, terminal};

const PATH_CHECK_INTERVAL: Duration = Duration::from_secs(2);
/// A UART hands over a few bytes at a time. Where the kernel cannot gather them into lines,
/// collecting them at this interval saves dozens of wake-ups an epoch, and delays a fix by at most
/// 0.6 m of flight at 30 m/s.
const BATCH_INTERVAL: Duration = Duration::from_millis(20);
/// Smaller than the kernel's 4095-byte queue, so that a full read reveals a backlog.
const READ_BYTES: usize = 2048;

#[derive(Debug)]
pub struct Serial {
    path: PathBuf,
    baud: Option<u32>,
    access: Access,
    port: File,
}

impl Serial {
    pub fn open(path: PathBuf, baud: Option<u32>, access: Access) -> Result<Self, OpenError> {
        Ok(Self { port: terminal::open(&path, baud, access)?, path, baud, access })
    }

    pub async fn run(self, protocol: &mut dyn Protocol) {
        let Self { path, baud, access, mut port } = self;
        let mut outage = Outage::default();
        loop {
            let on_bytes = |bytes: &[u8]| {
                let outcome = protocol.receive(bytes, None);
                if outcome.gave_fix && outage.end() {
                    info!("the GPS device {} is back", path.display());
                }
                if !outcome.reply.is_empty() {
                    // A full queue must not stall us, and reading shows a lost device.
                    let _ = (&port).write_all(&outcome.reply);
                }
                match (outcome.mid_message, protocol.speaks_in_lines()) {
                    (false, _) => Rest::Nothing,
                    (true, false) => Rest::OfMessage,
                    (true, true) => Rest::OfLine,
                }
            };
            let Err(cause) = tokio::select! {
                failed = read_until_lost(&port, on_bytes) => failed,
                failed = watch_path(&path, &port) => failed,
            };
            // A USB receiver gets its old name back only if nobody still holds it.
            drop(port);
            let mut cause =
                format!("lost the GPS device {}: {cause}; reopening it", path.display());
            port = loop {
                outage.wait(cause).await;
                match terminal::open(&path, baud, access) {
                    Ok(port) => break port,
                    Err(error) => cause = error.to_string(),
                }
            };
        }
    }
}

/// Fails once `path` leads to another device. The old one need not hang up when that happens.
async fn watch_path(path: &Path, port: &File) -> io::Result<Infallible> {
    let ours = port.metadata()?.rdev();
    loop {
        sleep(PATH_CHECK_INTERVAL).await;
        if fs::metadata(path).is_ok_and(|named| named.rdev() != ours) {
            return Err(io::Error::other("the path now leads to another device"));
        }
    }
}

/// What is still on the wire after some bytes.
#[derive(Clone, Copy, PartialEq)]
enum Rest {
    Nothing,
    OfMessage,
    OfLine,
}

async fn read_until_lost(
    port: &File,
    mut on_bytes: impl FnMut(&[u8]) -> Rest,
) -> io::Result<Infallible> {
    let (mut may_gather, mut is_gathering) = (true, false);
    loop {
        // While whole messages come, as from a pseudo-terminal or USB, wake as they arrive.
        // SAFETY: the borrow keeps the descriptor open for as long as it is registered.
        let watched = unsafe { AsyncFd::register_with_interest(port.as_fd(), Interest::READABLE) }?;
        let mut rest = Rest::Nothing;
        while rest == Rest::Nothing || is_gathering {
            let mut readable = watched.readable().await?;
            rest = drain(port, is_gathering, &mut on_bytes).await?;
            if readable.ready().is_read_closed() {
                return Err(hung_up());
            }
            readable.clear_ready();
        }
        // The rest is trickling in. A watched port would wake the thread for every few bytes.
        drop(watched);
        while rest != Rest::Nothing {
            if rest == Rest::OfLine && std::mem::take(&mut may_gather) {
                is_gathering = terminal::gather_lines(port).unwrap_or(false);
                break;
            }
            sleep(BATCH_INTERVAL).await;
            rest = drain(port, false, &mut on_bytes).await?;
        }
    }
}

/// Reads all that is waiting.
async fn drain(
    mut port: &File,
    is_gathering: bool,
    on_bytes: &mut impl FnMut(&[u8]) -> Rest,
) -> io::Result<Rest> {
    let (mut buffer, mut unbroken) = ([0; READ_BYTES], 0);
    loop {
        let bytes = match port.read(&mut buffer) {
            Ok(0) => return Err(hung_up()),
            Ok(length) => &buffer[..length],
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(Rest::Nothing),
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Err(error) => return Err(error),
        };
        let rest = on_bytes(bytes);
        // A short read emptied the queue, which saves a second call to hear the kernel say so.
        // Lines, though, come one to a read.
        if bytes.len() < READ_BYTES && !is_gathering {
            return Ok(rest);
        }
        // A log poured in at full speed must not hold up the other plugins.
        unbroken += bytes.len();
        if unbroken >= READ_BYTES {
            unbroken = 0;
            yield_now().await;
        }
    }
}

fn hung_up() -> io::Error {
    io::Error::other("it hung up")
}
