//! Interfaces that drop all that is sent to them.

use std::io;

use rtnetlink::{
    LinkMessageBuilder, LinkUnspec,
    packet_core::{NLM_F_CREATE, NLM_F_EXCL},
    packet_route::{
        RouteNetlinkMessage::{DelLink, NewLink},
        link::InfoKind,
    },
};

use super::{interfaces::devices::Link, netlink::Netlink};

/// For a lost node's traffic. No kind of route drops it in silence: `blackhole` fails `sendto` too,
/// and one to `lo` delivers.
pub const LOST: &str = "polsr-lost";
/// For the multicast that programs send, which we read there.
pub const MULTICAST: &str = "polsr-cast";

/// Makes it, or brings it up, if need be. Gives its index.
pub fn ensure(kernel: &mut Netlink, name: &str) -> io::Result<u32> {
    if Link::named(kernel, name)?.is_none() {
        // A bridge without ports does the same, and small kernels have one more often.
        create(kernel, name, InfoKind::Dummy)
            .or_else(|_| create(kernel, name, InfoKind::Bridge))?;
    }
    let link = Link::named(kernel, name)?.ok_or(io::ErrorKind::NotFound)?;
    if !link.is_up {
        Link::set_up(kernel, link.index, true)?;
    }
    Ok(link.index)
}

fn create(kernel: &mut Netlink, name: &str, kind: InfoKind) -> io::Result<()> {
    let link = LinkMessageBuilder::<LinkUnspec>::new_with_info_kind(kind).name(name);
    kernel.change(NewLink(link.arp(false).multicast(false).build()), NLM_F_CREATE | NLM_F_EXCL)
}

/// It is no fault if there is none.
pub fn remove(kernel: &mut Netlink, name: &str) -> io::Result<()> {
    let Some(link) = Link::named(kernel, name)? else { return Ok(()) };
    kernel.change(DelLink(LinkUnspec::new_with_index(link.index).build()), 0)
}
