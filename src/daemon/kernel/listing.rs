//! Every route in the kernel, whoever put it there.

use std::{
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
};

use ipnet::IpNet;
use nix::libc::{
    AF_INET, AF_INET6, RTA_DST, RTA_GATEWAY, RTA_OIF, RTA_PREFSRC, RTA_PRIORITY, RTA_TABLE,
    RTM_F_CLONED, RTM_GETROUTE,
};
use polsr_netlink::{Attributes, Socket, word};

/// Of `rtmsg`, which ends with its flags.
const FIXED_LEN: usize = 12;
const RTNH_F_DEAD: u32 = 1;
const RTNH_F_LINKDOWN: u32 = 16;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ListedRoute {
    pub destination: IpNet,
    pub table: u32,
    pub protocol: u8,
    /// One of the `RTN_` constants.
    pub kind: u8,
    pub priority: u32,
    pub gateway: Option<IpAddr>,
    pub device_index: Option<u32>,
    pub source: Option<IpAddr>,
    pub has_carrier: bool,
}

impl ListedRoute {
    pub fn list(kernel: &mut Socket) -> io::Result<Vec<Self>> {
        let mut all = Vec::new();
        kernel.dump(RTM_GETROUTE, &[0; FIXED_LEN], &mut |reply| all.extend(Self::parse(reply)))?;
        Ok(all)
    }

    /// `None` unless it is IPv4 or IPv6, and more than a cached exception.
    fn parse(message: &[u8]) -> Option<Self> {
        let &[family, prefix_len, _, _, table, protocol, _, kind] = message.first_chunk()?;
        let flags = word(message, 8).filter(|flags| flags & RTM_F_CLONED == 0)?;
        let attributes = Attributes::after(FIXED_LEN, message);
        let default = match family.into() {
            AF_INET => IpAddr::from(Ipv4Addr::UNSPECIFIED),
            AF_INET6 => Ipv6Addr::UNSPECIFIED.into(),
            _ => return None,
        };
        Some(Self {
            destination: IpNet::new(attributes.address(RTA_DST).unwrap_or(default), prefix_len)
                .ok()?,
            // The header's field is one byte, too small for tables past 255.
            table: attributes.u32(RTA_TABLE).unwrap_or(table.into()),
            protocol,
            kind,
            priority: attributes.u32(RTA_PRIORITY).unwrap_or(0),
            gateway: attributes.address(RTA_GATEWAY),
            device_index: attributes.u32(RTA_OIF),
            source: attributes.address(RTA_PREFSRC),
            has_carrier: flags & (RTNH_F_DEAD | RTNH_F_LINKDOWN) == 0,
        })
    }
}
