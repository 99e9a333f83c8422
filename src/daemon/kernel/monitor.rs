//! Hears from the kernel that something has changed. Listeners then read the whole state afresh,
//! so it does no harm when events are lost to an overrun.

use std::{
    io,
    os::fd::{AsRawFd, RawFd},
};

use anyhow::{Context, Result};
use nix::libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET};
use polsr_netlink::SENDER_AT;
use rtnetlink::{
    MulticastGroup::{self, *},
    sys::{Socket, protocols::NETLINK_ROUTE},
};
use socket2::{SockFilter, SockRef};
use tokio::io::{Interest, unix::AsyncFd};

/// A storm cannot keep us reading for longer than this many events.
const MOST_EVENTS: usize = 4096;

pub struct Monitor(Socket);

impl Monitor {
    /// The netconf groups tell of forwarding and rp_filter.
    pub fn of_interfaces() -> Result<Self> {
        Self::open(&[Link, Ipv4Ifaddr, Ipv6Ifaddr, Ipv4Netconf, Ipv6Netconf], None)
    }

    /// Interfaces count too: one that goes down takes its IPv4 routes along, with no event for them.
    /// The changes that `own_port` makes are no news.
    pub fn of_routes(own_port: u32) -> Result<Self> {
        Self::open(&[Link, Ipv4Ifaddr, Ipv6Ifaddr, Ipv4Route, Ipv6Route], Some(own_port))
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

    /// Takes the events that are waiting, and says whether there were any. An overrun counts as one.
    pub fn has_changed(&self) -> bool {
        let take = || self.0.recv(&mut &mut [0][..], 0).map_err(|error| error.kind());
        (0..MOST_EVENTS).take_while(|_| take() != Err(io::ErrorKind::WouldBlock)).count() > 0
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
            if ready.get_inner().has_changed() {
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
