//! An interface's state and addresses, over rtnetlink.

use std::{io, net::IpAddr};

use anyhow::Result;
use futures_util::TryStreamExt;
use ipnet::IpNet;
use rtnetlink::{
    Handle, LinkUnspec,
    packet_route::address::{AddressAttribute, AddressHeaderFlags, AddressMessage, AddressScope},
};

use crate::daemon::kernel::{
    Netlink,
    devices::{Devices, Link},
    plain::Kernel,
    to_io_error,
};

pub struct Links(Handle);

impl Links {
    pub fn connect() -> Result<Self> {
        Ok(Self(Netlink::connect()?.handle))
    }

    pub fn find(name: &str) -> Result<Option<Link>> {
        Ok(Devices::read(&mut Kernel::open()?)?.link(name).cloned())
    }

    pub async fn set_up(&self, index: u32, up: bool) -> io::Result<()> {
        let link = LinkUnspec::new_with_index(index);
        let link = if up { link.up() } else { link.down() };
        self.0.link().set(link.build()).execute().await.map_err(to_io_error)
    }

    pub async fn has_address(&self, index: u32, address: IpNet) -> io::Result<bool> {
        Ok(self.addresses(index).await?.iter().any(|each| address_of(each) == Some(address)))
    }

    /// Removes the others of its IP version, since polsrd would take an older one for the node's.
    pub async fn set_address(&self, index: u32, address: IpNet) -> io::Result<()> {
        let is_rival = |other: &AddressMessage| {
            let is_alike = |other: IpNet| other.addr().is_ipv4() == address.addr().is_ipv4();
            other.header.scope == AddressScope::Universe
                && address_of(other).is_some_and(|other| other != address && is_alike(other))
        };
        // The last first: removing an IPv4 subnet's first address takes its others along.
        for rival in self.addresses(index).await?.into_iter().rev().filter(is_rival) {
            self.0.address().del(rival).execute().await.map_err(to_io_error)?;
        }
        let mut request = self.0.address().add(index, address.addr(), address.prefix_len());
        // IPv6 would hold it back for a second or two. polsrd finds duplicates, and mesh-wide.
        request.message_mut().header.flags.set(AddressHeaderFlags::Nodad, address.addr().is_ipv6());
        request.replace().execute().await.map_err(to_io_error)
    }

    async fn addresses(&self, index: u32) -> io::Result<Vec<AddressMessage>> {
        let request = self.0.address().get().set_link_index_filter(index);
        request.execute().try_collect().await.map_err(to_io_error)
    }
}

fn address_of(message: &AddressMessage) -> Option<IpNet> {
    let address: IpAddr = message.attributes.iter().find_map(|attribute| match attribute {
        AddressAttribute::Address(address) => Some(*address),
        _ => None,
    })?;
    IpNet::new(address, message.header.prefix_len).ok()
}
