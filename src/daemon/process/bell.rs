//! Lets the router's thread wait for its sockets and for tokio's channels in one system call.
//!
//! Most of the daemon's CPU time goes on waking with cold caches, so a packet's way from the kernel
//! to the router passes through no runtime.

use std::{
    io,
    os::fd::{AsFd, BorrowedFd},
    sync::Arc,
    task::Wake,
    time::Duration,
};

use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, PollTimeout, poll},
    sys::eventfd::{EfdFlags, EventFd},
};

/// As a [`Waker`](std::task::Waker), it rings.
pub struct Bell(EventFd);

impl Bell {
    /// It has rung already, since a channel takes its waker only when it is first polled.
    pub fn new() -> io::Result<Self> {
        Ok(Self(EventFd::from_value_and_flags(1, EfdFlags::EFD_NONBLOCK | EfdFlags::EFD_CLOEXEC)?))
    }

    /// Sleeps until it rings or a socket has a packet, and says whether it rang.
    pub fn wait<'a>(
        &'a self,
        sockets: impl Iterator<Item = BorrowedFd<'a>>,
        longest: Duration,
    ) -> io::Result<bool> {
        let all = std::iter::once(self.0.as_fd()).chain(sockets);
        let mut all: Vec<_> = all.map(|each| PollFd::new(each, PollFlags::POLLIN)).collect();
        // Not `ppoll`: libfaketime leaves its timeouts under a second unscaled, which would wake a
        // slowed daemon twenty times for each deadline.
        let longest_ms = longest.as_nanos().div_ceil(1_000_000);
        match poll(&mut all, PollTimeout::try_from(longest_ms).unwrap_or(PollTimeout::MAX)) {
            Ok(_) => Ok(all[0].any() == Some(true) && self.0.read().is_ok()),
            Err(Errno::EINTR) => Ok(false),
            Err(error) => Err(error.into()),
        }
    }
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        // It fails only if it has been rung 2⁶⁴ times unheard.
        let _ = self.0.write(1);
    }
}
