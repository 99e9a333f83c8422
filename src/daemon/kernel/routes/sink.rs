//! The interface that takes a lost node's traffic, and drops it.
//!
//! No kind of route does that in silence: `blackhole` fails `sendto` too, and one to `lo` delivers.

use std::io;

use rtnetlink::{
    LinkMessageBuilder, LinkUnspec,
    packet_core::{NLM_F_CREATE, NLM_F_EXCL},
    packet_route::{
        RouteNetlinkMessage::{DelLink, NewLink},
        link::InfoKind,
    },
};

use crate::daemon::kernel::{interfaces::devices::Link, netlink::Netlink};

pub const NAME: &str = "polsr-lost";

/// Makes it, or brings it up, if need be. Gives its index.
pub fn ensure(kernel: &mut Netlink) -> io::Result<u32> {
    if Link::named(kernel, NAME)?.is_none() {
        // A bridge without ports does the same, and small kernels have one more often.
        create(kernel, InfoKind::Dummy).or_else(|_| create(kernel, InfoKind::Bridge))?;
    }
    let link = Link::named(kernel, NAME)?.ok_or(io::ErrorKind::NotFound)?;
    if !link.is_up {
        Link::set_up(kernel, link.index, true)?;
    }
    Ok(link.index)
}

fn create(kernel: &mut Netlink, kind: InfoKind) -> io::Result<()> {
    let link = LinkMessageBuilder::<LinkUnspec>::new_with_info_kind(kind).name(NAME);
    kernel.change(NewLink(link.arp(false).multicast(false).build()), NLM_F_CREATE | NLM_F_EXCL)
}

/// It is no fault if there is none.
pub fn remove(kernel: &mut Netlink) -> io::Result<()> {
    let Some(link) = Link::named(kernel, NAME)? else { return Ok(()) };
    kernel.change(DelLink(LinkUnspec::new_with_index(link.index).build()), 0)
}
