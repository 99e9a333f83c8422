//! The host's IP addresses, and the one that we keep on loopback while its radio is away.

use std::{io, net::IpAddr};

use ipnet::IpNet;
use rtnetlink::{
    packet_core::{NLM_F_CREATE, NLM_F_REPLACE},
    packet_route::{
        RouteNetlinkMessage::{DelAddress, GetAddress, NewAddress},
        address::{AddressAttribute, AddressHeaderFlags, AddressMessage, AddressScope},
    },
};

use crate::daemon::kernel::netlink::{Netlink, family};

/// Every network namespace gives it this index.
const LOOPBACK_INDEX: u32 = 1;
/// The metric that marks an address on loopback as ours, so that one left by a crash is known.
const ANCHOR_METRIC: u32 = 698_698;

#[derive(Debug, Clone)]
pub struct Address {
    pub device_index: u32,
    pub address: IpAddr,
    /// The far end of a point-to-point link, or else `address`. The prefix length goes with this.
    pub peer: IpNet,
    /// Only IPv4 has them.
    pub label: Option<String>,
    flags: AddressHeaderFlags,
    scope: AddressScope,
    pub is_anchor: bool,
}

impl Address {
    /// IPv4's are oldest first within each scope, and IPv6's newest first.
    pub fn list(kernel: &mut Netlink) -> io::Result<Vec<Self>> {
        kernel.list(GetAddress(AddressMessage::default()), Self::read)
    }

    fn read(AddressMessage { header, attributes, .. }: AddressMessage) -> Option<Self> {
        let (mut local, mut peer, mut metric, mut label) = (None, None, None, None);
        for attribute in attributes {
            match attribute {
                AddressAttribute::Local(address) => local = Some(address),
                AddressAttribute::Address(address) => peer = Some(address),
                AddressAttribute::RoutePriority(priority) => metric = Some(priority),
                AddressAttribute::Label(text) => label = Some(text),
                _ => {}
            }
        }
        Some(Self {
            device_index: header.index,
            address: local.or(peer)?,
            peer: IpNet::new(peer.or(local)?, header.prefix_len).ok()?,
            label,
            flags: header.flags,
            scope: header.scope,
            is_anchor: (header.index, metric) == (LOOPBACK_INDEX, Some(ANCHOR_METRIC)),
        })
    }

    pub fn remove(&self, kernel: &mut Netlink) -> io::Result<()> {
        kernel.change(DelAddress(message(self.device_index, self.address, self.peer)), 0)
    }

    pub fn is_tentative(&self) -> bool {
        self.flags.contains(AddressHeaderFlags::Tentative)
    }

    /// In IPv6 the same flag marks a temporary address.
    pub fn is_secondary(&self) -> bool {
        self.flags.contains(AddressHeaderFlags::Secondary)
    }

    pub fn is_link_local(&self) -> bool {
        is_link_local(self.address)
    }

    pub fn is_global(&self) -> bool {
        self.scope == AddressScope::Universe
    }
}

/// Whether it is in 169.254/16, which a system takes for itself when DHCP does not answer.
pub fn is_link_local(address: IpAddr) -> bool {
    matches!(address, IpAddr::V4(address) if address.is_link_local())
}

/// It is no fault if the interface has the address already.
pub fn add(kernel: &mut Netlink, device_index: u32, address: IpNet) -> io::Result<()> {
    let mut request = message(device_index, address.addr(), address);
    if let IpNet::V4(subnet) = address
        && subnet.prefix_len() < 31
    {
        request.attributes.push(AddressAttribute::Broadcast(subnet.broadcast()));
    }
    kernel.change(NewAddress(request), NLM_F_CREATE | NLM_F_REPLACE)
}

pub fn add_anchor(kernel: &mut Netlink, address: IpAddr) -> io::Result<()> {
    kernel.change(NewAddress(anchor_message(address)), NLM_F_CREATE)
}

pub fn remove_anchor(kernel: &mut Netlink, address: IpAddr) -> io::Result<()> {
    kernel.change(DelAddress(anchor_message(address)), 0)
}

fn anchor_message(address: IpAddr) -> AddressMessage {
    let mut message = message(LOOPBACK_INDEX, address, address.into());
    message.attributes.push(AddressAttribute::RoutePriority(ANCHOR_METRIC));
    message
}

fn message(device_index: u32, address: IpAddr, peer: IpNet) -> AddressMessage {
    let mut message = AddressMessage::default();
    message.header.family = family(address);
    message.header.prefix_len = peer.prefix_len();
    message.header.index = device_index;
    // IPv6 would hold it back for a second or two. polsrd finds duplicates, and mesh-wide.
    message.header.flags.set(AddressHeaderFlags::Nodad, address.is_ipv6());
    message.attributes =
        vec![AddressAttribute::Local(address), AddressAttribute::Address(peer.addr())];
    message
}
