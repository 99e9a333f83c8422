//! Looks up a network interface by name: its index, address and MTU.

use std::net::IpAddr;

use anyhow::{Context, Result, bail, ensure};
use futures_util::TryStreamExt;
use rtnetlink::{
    Handle,
    packet_route::{
        address::{AddressAttribute, AddressMessage},
        link::{LinkAttribute, LinkFlags, LinkMessage},
    },
};

const ETHERNET_MTU: usize = 1500;

/// A network interface as the kernel knows it.
#[derive(Debug, Clone, PartialEq)]
pub struct Device {
    pub name: String,
    pub index: u32,
    /// The first IPv4 address, which is also the source that Linux gives our broadcasts.
    pub address: IpAddr,
    pub mtu: usize,
}

/// Fails, with the remedy, unless the interface exists, has an address and is up.
pub async fn find(netlink: &Handle, name: &str) -> Result<Device> {
    let links: Vec<LinkMessage> =
        netlink.link().get().execute().try_collect().await.context("cannot list interfaces")?;
    let Some(link) = links.iter().find(|link| name_of(link) == Some(name)) else {
        let names: Vec<&str> = links.iter().filter_map(name_of).collect();
        bail!("there is no interface named {name}; choose from: {}", names.join(", "));
    };

    let index = link.header.index;
    let request = netlink.address().get().set_link_index_filter(index);
    let addresses: Vec<AddressMessage> =
        request.execute().try_collect().await.context("cannot list addresses")?;
    let Some(address) = addresses.iter().find_map(ipv4_address_of) else {
        bail!(
            "{name} has no IPv4 address; give it one that is unique in the mesh, such as: \
             ip address add 10.0.0.1/32 dev {name}"
        );
    };
    ensure!(
        link.header.flags.contains(LinkFlags::Up),
        "{name} is down; bring it up with: ip link set {name} up"
    );
    Ok(Device { name: name.to_owned(), index, address, mtu: mtu_of(link).unwrap_or(ETHERNET_MTU) })
}

fn name_of(link: &LinkMessage) -> Option<&str> {
    link.attributes.iter().find_map(|attribute| match attribute {
        LinkAttribute::IfName(name) => Some(name.as_str()),
        _ => None,
    })
}

fn mtu_of(link: &LinkMessage) -> Option<usize> {
    link.attributes.iter().find_map(|attribute| match attribute {
        LinkAttribute::Mtu(mtu) => Some(*mtu as usize),
        _ => None,
    })
}

/// Reads IFA_LOCAL, because IFA_ADDRESS is the far end of a point-to-point link.
fn ipv4_address_of(message: &AddressMessage) -> Option<IpAddr> {
    message.attributes.iter().find_map(|attribute| match attribute {
        AddressAttribute::Local(address) if address.is_ipv4() => Some(*address),
        _ => None,
    })
}
