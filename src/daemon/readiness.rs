//! Watches a descriptor for input only. Tokio's own types also watch for writability, and so wake
//! after each send.

use std::{
    io,
    os::fd::{AsRawFd, OwnedFd},
};

use tokio::io::{Interest, unix::AsyncFd};

pub fn watch<T: AsRawFd + Into<OwnedFd>>(owner: T) -> io::Result<AsyncFd<T>> {
    // SAFETY: epoll needs the descriptor open while it is registered. The `AsyncFd` owns it, and
    // the daemon never takes it out or replaces it.
    Ok(unsafe { AsyncFd::register_with_interest(owner, Interest::READABLE) }?)
}
