//! A route as the kernel lists it, or tells of it, whoever put it there.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
};

use ipnet::IpNet;
use nix::libc::{RTM_DELROUTE, RTM_NEWROUTE};
use rtnetlink::packet_route::{
    AddressFamily,
    RouteNetlinkMessage::GetRoute,
    route::{RouteAddress, RouteAttribute, RouteFlags, RouteMessage, RouteType},
};

use crate::daemon::kernel::netlink::{Netlink, parse};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ListedRoute {
    pub destination: IpNet,
    pub table: u32,
    pub protocol: u8,
    pub kind: RouteType,
    pub priority: u32,
    pub gateway: Option<IpAddr>,
    pub device_index: Option<u32>,
    pub source: Option<IpAddr>,
    pub has_carrier: bool,
}

impl ListedRoute {
    /// The `wanted` ones of one table, or else of all.
    pub fn list(
        kernel: &mut Netlink,
        table: Option<u32>,
        wanted: impl Fn(&Self) -> bool,
    ) -> io::Result<Vec<Self>> {
        let mut all = Vec::new();
        for family in [AddressFamily::Inet, AddressFamily::Inet6] {
            let mut request = RouteMessage::default();
            request.header.address_family = family;
            request.attributes.extend(table.map(RouteAttribute::Table));
            // A kernel without IPv6 answers for every other family.
            let read = |reply: RouteMessage| {
                let is_asked_for = reply.header.address_family == family;
                Self::read(reply).filter(|route| is_asked_for && wanted(route))
            };
            match kernel.list(GetRoute(request), read) {
                // A table exists only once it has had a route.
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                listed => all.extend(listed?),
            }
        }
        Ok(all)
    }

    /// `None` unless the event is about a route.
    pub fn in_event(kind: u16, body: &[u8]) -> Option<Self> {
        [RTM_NEWROUTE, RTM_DELROUTE].contains(&kind).then(|| parse(body).and_then(Self::read))?
    }

    /// `None` unless it is IPv4 or IPv6, and more than a cached exception.
    fn read(RouteMessage { header, attributes, .. }: RouteMessage) -> Option<Self> {
        let default = match header.address_family {
            _ if header.flags.contains(RouteFlags::Cloned) => return None,
            AddressFamily::Inet => IpAddr::from(Ipv4Addr::UNSPECIFIED),
            AddressFamily::Inet6 => Ipv6Addr::UNSPECIFIED.into(),
            _ => return None,
        };
        let prefix = |address| IpNet::new(address, header.destination_prefix_length).ok();
        let mut route = Self {
            destination: prefix(default)?,
            table: header.table.into(),
            protocol: header.protocol.into(),
            kind: header.kind,
            priority: 0,
            gateway: None,
            device_index: None,
            source: None,
            has_carrier: !header.flags.intersects(RouteFlags::Dead | RouteFlags::Linkdown),
        };
        for attribute in attributes {
            match attribute {
                RouteAttribute::Destination(address) => route.destination = prefix(ip(address)?)?,
                // The header's field is one byte, too small for tables past 255.
                RouteAttribute::Table(table) => route.table = table,
                RouteAttribute::Priority(priority) => route.priority = priority,
                RouteAttribute::Gateway(address) => route.gateway = ip(address),
                RouteAttribute::Oif(index) => route.device_index = Some(index),
                RouteAttribute::PrefSource(address) => route.source = ip(address),
                _ => {}
            }
        }
        Some(route)
    }
}

fn ip(address: RouteAddress) -> Option<IpAddr> {
    match address {
        RouteAddress::Inet(v4) => Some(v4.into()),
        RouteAddress::Inet6(v6) => Some(v6.into()),
        _ => None,
    }
}
