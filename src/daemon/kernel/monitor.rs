//! Hears from the kernel that something has changed. Listeners then read the whole state afresh,
//! so it does no harm when events are lost to an overrun.

use std::{
    io,
    os::fd::{AsRawFd, RawFd},
};

use anyhow::{Context, Result};
use nix::libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, MSG_TRUNC};
use polsr_netlink::SENDER_AT;
use rtnetlink::{
    MulticastGroup::{self, *},
    sys::{Socket, protocols::NETLINK_ROUTE},
};
use socket2::{SockFilter, SockRef};
use tokio::io::{Interest, unix::AsyncFd};

/// A storm cannot keep us reading for longer than this many events.
const MOST_EVENTS: usize = 4096;
/// Enough for a route's event. What is longer is taken to matter.
const EVENT_BYTES: usize = 512;

pub struct Monitor(Socket);

impl Monitor {
    /// The netconf groups tell of forwarding and rp_filter.
    pub fn of_interfaces() -> Result<Self> {
        Self::open(&[Link, Ipv4Ifaddr, Ipv6Ifaddr, Ipv4Netconf, Ipv6Netconf], None)
    }

    /// Interfaces and nexthop objects count too: one that goes takes its IPv4 routes along, with no
    /// event for them. The changes that `own_port` makes are no news.
    pub fn of_routes(own_port: u32) -> Result<Self> {
        let groups = [Link, Ipv4Ifaddr, Ipv6Ifaddr, Ipv4Route, Ipv6Route];
        let monitor = Self::open(&groups, Some(own_port))?;
        // Linux before 5.3 has none.
        let _ = monitor.0.add_membership(Nexthop as u32);
        Ok(monitor)
    }

    pub(super) fn open(groups: &[MulticastGroup], own_port: Option<u32>) -> Result<Self> {
        let open = || -> io::Result<_> {
            let mut socket = Socket::new(NETLINK_ROUTE)?;
            socket.set_non_blocking(true)?;
            if let Some(port) = own_port {
                SockRef::from(&socket).attach_filter(&all_but_from(port))?;
            }
            socket.bind_auto()?;
            groups.iter().try_for_each(|&group| socket.add_membership(group as u32))?;
            Ok(socket)
        };
        Ok(Self(open().context("cannot listen for the kernel's changes")?))
    }

    /// For a task to wait on. Call it inside a tokio runtime.
    pub fn watched(self) -> io::Result<Watched> {
        // SAFETY: epoll needs the descriptor open while it is registered. The `AsyncFd` owns it, and
        // nothing takes it out or replaces it.
        Ok(Watched(unsafe { AsyncFd::register_with_interest(self, Interest::READABLE) }?))
    }

    /// Takes the events that are waiting, and says whether any `matters`, by its type and body.
    /// Those that were lost to an overrun, or left unread, may have.
    pub fn has_changed(&self, matters: impl Fn(u16, &[u8]) -> bool) -> bool {
        let (mut buffer, mut has_changed) = ([0; EVENT_BYTES], false);
        for _ in 0..MOST_EVENTS {
            match self.0.recv(&mut &mut buffer[..], MSG_TRUNC) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => return has_changed,
                Ok(len @ ..=EVENT_BYTES) if !has_changed => {
                    let mut events = polsr_netlink::events(&buffer[..len]);
                    has_changed = events.any(|(kind, body)| matters(kind, body));
                }
                _ => has_changed = true,
            }
        }
        true
    }
}

impl AsRawFd for Monitor {
    fn as_raw_fd(&self) -> RawFd {
        self.0.as_raw_fd()
    }
}

pub struct Watched(AsyncFd<Monitor>);

impl Watched {
    pub async fn changed(&self) {
        while let Ok(mut ready) = self.0.readable().await {
            if ready.get_inner().has_changed(|_, _| true) {
                return;
            }
            ready.clear_ready();
        }
        // The runtime is shutting down.
        std::future::pending().await
    }
}

/// Has the kernel drop a port's events, each of which would cost a wake-up.
fn all_but_from(port: u32) -> [SockFilter; 4] {
    let [load, is, pass] = [BPF_LD | BPF_ABS, BPF_JMP | BPF_JEQ, BPF_RET].map(|code| code as u16);
    [
        SockFilter::new(load, 0, 0, SENDER_AT),
        // A filter loads in network order, and netlink writes in the host's.
        SockFilter::new(is, 0, 1, port.to_be()),
        SockFilter::new(pass, 0, 0, 0),
        SockFilter::new(pass, 0, 0, u32::MAX),
    ]
}
