//! Reads a serial port with few wake-ups, and reopens it whenever it goes away.
//!
//! The reading has a thread of its own, since waking through tokio costs more than a fix does.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Read, Write},
    os::{fd::AsFd, unix::fs::MetadataExt},
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
    thread,
    time::{Duration, Instant},
};

use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, PollTimeout, poll},
};
use tokio::sync::oneshot;
use tracing::{Dispatch, dispatcher, info};

use crate::{Access, OpenError, Outage, Protocol, terminal};

const PATH_CHECK_MS: u16 = 2000;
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

    pub async fn run(self, protocol: Box<dyn Protocol>) {
        let Self { path, baud, access, mut port } = self;
        let protocol = Arc::new(Mutex::new(protocol));
        let (mut outage, mut is_reopened) = (Outage::default(), false);
        loop {
            let reader = Reader { path: path.clone(), port, is_reopened, gave_fix: false };
            let (cause, gave_fix) = reader.run(protocol.clone()).await;
            if gave_fix {
                outage.end();
            }
            let mut cause =
                format!("lost the GPS device {}: {cause}; reopening it", path.display());
            (port, is_reopened) = loop {
                outage.wait(cause).await;
                match terminal::open(&path, baud, access) {
                    Ok(port) => break (port, true),
                    Err(error) => cause = error.to_string(),
                }
            };
        }
    }
}

/// One opening of the port.
struct Reader {
    path: PathBuf,
    port: File,
    is_reopened: bool,
    gave_fix: bool,
}

impl Reader {
    /// Gives how the port was lost, and whether it gave a fix before that.
    async fn run(mut self, protocol: Arc<Mutex<Box<dyn Protocol>>>) -> (io::Error, bool) {
        let ((tell, told), log) = (oneshot::channel(), dispatcher::get_default(Dispatch::clone));
        let work = move || {
            let _logging = dispatcher::set_default(&log);
            let mut protocol = protocol.lock().unwrap_or_else(PoisonError::into_inner);
            if let Err(cause) = self.read_while(protocol.as_mut(), || !tell.is_closed()) {
                // A USB receiver gets its old name back only if nobody still holds it.
                drop(self.port);
                let _ = tell.send((cause, self.gave_fix));
            }
        };
        match thread::Builder::new().name("serial".into()).spawn(work) {
            Ok(_) => told.await.unwrap_or_else(|lost| (io::Error::other(lost), false)),
            Err(error) => (error, false),
        }
    }

    fn read_while(
        &mut self,
        protocol: &mut dyn Protocol,
        is_wanted: impl Fn() -> bool,
    ) -> io::Result<()> {
        let (mut buffer, mut checked) = ([0; READ_BYTES], Instant::now());
        let (mut is_trickling, mut may_gather) = (false, true);
        while is_wanted() {
            if checked.elapsed() >= Duration::from_millis(PATH_CHECK_MS.into()) {
                self.check_path()?;
                checked = Instant::now();
            }
            let len = self.next_bytes(&mut buffer, is_trickling)?;
            is_trickling = len > 0 && self.deliver(&buffer[..len], protocol) && len < READ_BYTES;
            if is_trickling && protocol.speaks_in_lines() && std::mem::take(&mut may_gather) {
                is_trickling = terminal::gather_lines(&self.port) != Ok(true);
            }
        }
        Ok(())
    }

    /// Gives how many came, which may be none.
    fn next_bytes(&self, buffer: &mut [u8], is_trickling: bool) -> io::Result<usize> {
        let mut watched = [PollFd::new(self.port.as_fd(), PollFlags::POLLIN)];
        if is_trickling {
            thread::sleep(BATCH_INTERVAL);
        } else if let Err(error) = poll(&mut watched, PollTimeout::from(PATH_CHECK_MS)) {
            return if error == Errno::EINTR { Ok(0) } else { Err(error.into()) };
        }
        let has_hung_up =
            watched[0].revents().is_none_or(|events| !PollFlags::POLLIN.contains(events));
        match (&self.port).read(buffer) {
            Ok(len @ 1..) => Ok(len),
            Err(error)
                if ![ErrorKind::WouldBlock, ErrorKind::Interrupted].contains(&error.kind()) =>
            {
                Err(error)
            }
            Err(_) if !has_hung_up => Ok(0),
            _ => Err(io::Error::other("it hung up")),
        }
    }

    /// Says whether the rest of a message is still on the wire.
    fn deliver(&mut self, bytes: &[u8], protocol: &mut dyn Protocol) -> bool {
        let outcome = protocol.receive(bytes, None);
        if outcome.gave_fix && !std::mem::replace(&mut self.gave_fix, true) && self.is_reopened {
            info!("the GPS device {} is back", self.path.display());
        }
        if !outcome.reply.is_empty() {
            // A full queue must not stall us, and reading shows a lost device.
            let _ = (&self.port).write_all(&outcome.reply);
        }
        outcome.mid_message
    }

    /// The old device need not hang up when the path comes to lead to another.
    fn check_path(&self) -> io::Result<()> {
        let ours = self.port.metadata()?.rdev();
        if fs::metadata(&self.path).is_ok_and(|named| named.rdev() != ours) {
            return Err(io::Error::other("the path now leads to another device"));
        }
        Ok(())
    }
}
