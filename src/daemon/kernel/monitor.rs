//! Hears from the kernel that something has changed. Listeners then read the whole state afresh,
//! so it does no harm when events are lost to an overrun.

use std::{
    io,
    os::fd::{AsRawFd, OwnedFd},
};

use anyhow::{Context, Result};
use nix::{
    errno::Errno,
    libc::{
        RTMGRP_IPV4_IFADDR, RTMGRP_IPV4_ROUTE, RTMGRP_IPV6_IFADDR, RTMGRP_IPV6_ROUTE, RTMGRP_LINK,
    },
    sys::socket::{
        AddressFamily, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType, bind, recv, socket,
    },
};
use tokio::io::unix::AsyncFd;

use crate::daemon::readiness;

const INTERFACES: i32 = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR;
/// RTNLGRP_IPV4_NETCONF and RTNLGRP_IPV6_NETCONF, which tell of forwarding and rp_filter.
const FORWARDING: i32 = 1 << (24 - 1) | 1 << (25 - 1);
/// A storm cannot keep us reading for longer than this many events.
const MOST_EVENTS: usize = 4096;

pub struct Monitor {
    socket: AsyncFd<OwnedFd>,
    /// The netlink port whose changes are no news, because they are our own.
    own_port: Option<u32>,
}

impl Monitor {
    pub fn of_interfaces() -> Result<Self> {
        Self::open(INTERFACES | FORWARDING, None)
    }

    /// Interfaces count too: one that goes down takes its IPv4 routes along, with no event for them.
    pub fn of_routes(own_port: u32) -> Result<Self> {
        Self::open(INTERFACES | RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE, Some(own_port))
    }

    fn open(groups: i32, own_port: Option<u32>) -> Result<Self> {
        let open = || -> io::Result<_> {
            let flags = SockFlag::SOCK_NONBLOCK | SockFlag::SOCK_CLOEXEC;
            let socket =
                socket(AddressFamily::Netlink, SockType::Raw, flags, SockProtocol::NetlinkRoute)?;
            bind(socket.as_raw_fd(), &NetlinkAddr::new(0, groups.cast_unsigned()))?;
            readiness::watch(socket)
        };
        Ok(Self { socket: open().context("cannot listen for the kernel's changes")?, own_port })
    }

    pub async fn changed(&self) {
        while let Ok(mut ready) = self.socket.readable().await {
            if self.has_changed() {
                return;
            }
            ready.clear_ready();
        }
        // The runtime is shutting down.
        std::future::pending().await
    }

    /// Takes the events that are waiting, and says whether any was news.
    pub fn has_changed(&self) -> bool {
        let mut changed = false;
        for _ in 0..MOST_EVENTS {
            // A `struct nlmsghdr`, which ends with the port that caused the event.
            let mut header = [0; 16];
            match recv(self.socket.as_raw_fd(), &mut header, MsgFlags::empty()) {
                Ok(_) => {
                    changed |= header.last_chunk().copied().map(u32::from_ne_bytes) != self.own_port
                }
                Err(Errno::EAGAIN) => return changed,
                Err(_overrun) => changed = true,
            }
        }
        true
    }
}
