//! The host's IP addresses, and the one that we keep on loopback while its radio is away.

use std::{io, net::IpAddr};

use ipnet::IpNet;
use nix::libc::{
    IFA_ADDRESS, IFA_BROADCAST, IFA_F_NODAD, IFA_F_SECONDARY, IFA_F_TENTATIVE, IFA_LOCAL,
    NLM_F_CREATE, NLM_F_REPLACE, RT_SCOPE_UNIVERSE, RTM_DELADDR, RTM_GETADDR, RTM_NEWADDR,
};
use polsr_netlink::{Attributes, Socket, Writer, word};

use super::family;

/// Of `ifaddrmsg`: family, prefix length, flags, scope and the interface's index.
const FIXED_LEN: usize = 8;
const IFA_RT_PRIORITY: u16 = 9;
/// Every network namespace gives it this index.
const LOOPBACK_INDEX: u32 = 1;
/// The metric that marks an address on loopback as ours, so that one left by a crash is known.
const ANCHOR_METRIC: u32 = 698_698;

#[derive(Debug, Clone, Copy)]
pub struct Address {
    pub device_index: u32,
    pub address: IpAddr,
    /// The far end of a point-to-point link, or else `address`. The prefix length goes with this.
    pub peer: IpNet,
    flags: u32,
    scope: u8,
    pub is_anchor: bool,
}

impl Address {
    /// IPv4's are oldest first within each scope, and IPv6's newest first.
    pub fn list(kernel: &mut Socket) -> io::Result<Vec<Self>> {
        let mut all = Vec::new();
        kernel.dump(RTM_GETADDR, &[0; FIXED_LEN], &mut |reply| all.extend(Self::parse(reply)))?;
        Ok(all)
    }

    fn parse(message: &[u8]) -> Option<Self> {
        let (&[_, prefix_len, flags, scope], device_index) =
            (message.first_chunk()?, word(message, 4)?);
        let attributes = Attributes::after(FIXED_LEN, message);
        let (local, peer) = (attributes.address(IFA_LOCAL), attributes.address(IFA_ADDRESS));
        let (address, peer) = (local.or(peer)?, IpNet::new(peer.or(local)?, prefix_len).ok()?);
        let metric = attributes.u32(IFA_RT_PRIORITY);
        let is_anchor = (device_index, metric) == (LOOPBACK_INDEX, Some(ANCHOR_METRIC));
        Some(Self { device_index, address, peer, flags: flags.into(), scope, is_anchor })
    }

    pub fn remove(&self, kernel: &mut Socket) -> io::Result<()> {
        kernel.order(RTM_DELADDR, 0, &request(self.device_index, self.address, self.peer).0)
    }

    pub fn is_tentative(&self) -> bool {
        self.flags & IFA_F_TENTATIVE != 0
    }

    /// In IPv6 the same flag marks a temporary address.
    pub fn is_secondary(&self) -> bool {
        self.flags & IFA_F_SECONDARY != 0
    }

    pub fn is_link_local(&self) -> bool {
        is_link_local(self.address)
    }

    pub fn is_global(&self) -> bool {
        self.scope == RT_SCOPE_UNIVERSE
    }
}

/// Whether it is in 169.254/16, which a system takes for itself when DHCP does not answer.
pub fn is_link_local(address: IpAddr) -> bool {
    matches!(address, IpAddr::V4(address) if address.is_link_local())
}

/// It is no fault if the interface has the address already.
pub fn add(kernel: &mut Socket, device_index: u32, address: IpNet) -> io::Result<()> {
    let mut request = request(device_index, address.addr(), address);
    if address.addr().is_ipv4() && address.prefix_len() < 31 {
        request = request.address(IFA_BROADCAST, address.broadcast());
    }
    kernel.order(RTM_NEWADDR, NLM_F_CREATE | NLM_F_REPLACE, &request.0)
}

pub fn add_anchor(kernel: &mut Socket, address: IpAddr) -> io::Result<()> {
    kernel.order(RTM_NEWADDR, NLM_F_CREATE, &anchor_request(address).0)
}

pub fn remove_anchor(kernel: &mut Socket, address: IpAddr) -> io::Result<()> {
    kernel.order(RTM_DELADDR, 0, &anchor_request(address).0)
}

fn anchor_request(address: IpAddr) -> Writer {
    request(LOOPBACK_INDEX, address, address.into()).u32(IFA_RT_PRIORITY, ANCHOR_METRIC)
}

fn request(device_index: u32, address: IpAddr, peer: IpNet) -> Writer {
    // IPv6 would hold it back for a second or two. polsrd finds duplicates, and mesh-wide.
    let flags = if address.is_ipv6() { IFA_F_NODAD as u8 } else { 0 };
    let header = [family(address), peer.prefix_len(), flags, RT_SCOPE_UNIVERSE];
    Writer([header, device_index.to_ne_bytes()].concat())
        .address(IFA_LOCAL, address)
        .address(IFA_ADDRESS, peer.addr())
}
