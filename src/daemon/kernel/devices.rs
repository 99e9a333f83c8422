//! The kernel's network interfaces: their indices, addresses and MTUs.

use std::net::IpAddr;

use anyhow::{Context, Result};
use futures_util::TryStreamExt;
use polsr_core::{olsr::is_unicast, wire::Family};
use rtnetlink::packet_route::{
    address::{AddressAttribute, AddressHeaderFlags, AddressMessage},
    link::{LinkAttribute, LinkFlags, LinkMessage},
};

use super::Netlink;

const ETHERNET_MTU: usize = 1500;

/// An interface that is ready to route on.
#[derive(Debug, Clone, PartialEq)]
pub struct Device {
    pub name: String,
    pub index: u32,
    /// Its first, which in IPv4 is also the source that Linux gives our broadcasts.
    pub address: IpAddr,
    pub mtu: usize,
}

pub struct Devices {
    links: Vec<LinkMessage>,
    addresses: Vec<AddressMessage>,
}

impl Devices {
    pub async fn read(Netlink { handle, .. }: &Netlink) -> Result<Self> {
        Ok(Self {
            links: handle
                .link()
                .get()
                .execute()
                .try_collect()
                .await
                .context("cannot list interfaces")?,
            addresses: handle
                .address()
                .get()
                .execute()
                .try_collect()
                .await
                .context("cannot list addresses")?,
        })
    }

    /// IPv4, unless these interfaces have only IPv6 addresses. A mesh that is running stays as it
    /// is while they have no IPv4 address, which may only be between one and the next.
    pub fn usual_family<'a>(
        &self,
        names: impl Iterator<Item = &'a str>,
        running: Option<Family>,
    ) -> Family {
        let links: Vec<_> = names.filter_map(|name| self.link(name)).collect();
        let has = |family| links.iter().any(|link| self.address_of(link, family).is_some());
        match running {
            _ if has(Family::V4) => Family::V4,
            Some(family) => family,
            None if has(Family::V6) => Family::V6,
            None => Family::V4,
        }
    }

    /// The interface, or else why it is not ready and how to mend that.
    pub fn find(&self, name: &str, family: Family) -> Result<Device, String> {
        let Some(link) = self.link(name) else {
            let names: Vec<&str> = self.links.iter().filter_map(name_of).take(16).collect();
            return Err(format!(
                "there is no interface named {name} (choose from: {})",
                names.join(", ")
            ));
        };
        if !link.header.flags.contains(LinkFlags::Up) {
            return Err(format!("{name} is down (bring it up with: ip link set {name} up)"));
        }
        let address = self.address_of(link, family).ok_or_else(|| {
            let (kind, example) = match family {
                Family::V4 => ("IPv4", "10.0.0.1/32"),
                Family::V6 => ("global IPv6", "fd00::1/128"),
            };
            format!("{name} has no {kind} address (give it one of its own, as in: ip address add {example} dev {name})")
        })?;
        Ok(Device {
            name: name.to_owned(),
            index: link.header.index,
            address,
            mtu: mtu_of(link).unwrap_or(ETHERNET_MTU),
        })
    }

    pub fn has_carrier(&self, name: &str) -> bool {
        self.link(name).is_some_and(|link| link.header.flags.contains(LinkFlags::LowerUp))
    }

    fn link(&self, name: &str) -> Option<&LinkMessage> {
        self.links.iter().find(|link| name_of(link) == Some(name))
    }

    /// Linux lists IPv4 addresses oldest first, and IPv6 ones newest first. The oldest is taken, so
    /// that adding an address changes nothing.
    fn address_of(&self, link: &LinkMessage, family: Family) -> Option<IpAddr> {
        // In IPv6, `Secondary` marks a temporary address.
        let unusable = AddressHeaderFlags::Tentative | AddressHeaderFlags::Secondary;
        let on_link = self.addresses.iter().filter(|message| {
            message.header.index == link.header.index && !message.header.flags.intersects(unusable)
        });
        let mut usable = on_link
            .filter_map(local_address)
            .filter(|&address| Family::of(address) == family && is_unicast(address));
        if family == Family::V4 { usable.next() } else { usable.next_back() }
    }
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

/// Where there is an IFA_LOCAL, IFA_ADDRESS may be the far end of a point-to-point link.
fn local_address(message: &AddressMessage) -> Option<IpAddr> {
    message.attributes.iter().fold(None, |found, attribute| match attribute {
        AddressAttribute::Local(address) => Some(*address),
        AddressAttribute::Address(address) => found.or(Some(*address)),
        _ => found,
    })
}
