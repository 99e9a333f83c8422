//! The host's IP addresses, and the one that we keep on loopback while its radio is away.

use std::{io, net::IpAddr};

use nix::libc::{
    IFA_ADDRESS, IFA_F_NODAD, IFA_F_PERMANENT, IFA_F_SECONDARY, IFA_F_TENTATIVE, IFA_LOCAL,
    NLM_F_ACK, NLM_F_CREATE, NLM_F_DUMP, RT_SCOPE_UNIVERSE, RTM_DELADDR, RTM_GETADDR, RTM_NEWADDR,
};

use super::plain::{self, Kernel, attribute, word};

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
    flags: u32,
    scope: u8,
    pub is_anchor: bool,
}

impl Address {
    /// IPv4's are oldest first within each scope, and IPv6's newest first.
    pub fn list(kernel: &mut Kernel) -> io::Result<Vec<Self>> {
        let mut all = Vec::new();
        kernel.ask(RTM_GETADDR, NLM_F_DUMP, &[0; FIXED_LEN], |reply| {
            all.extend(Self::parse(reply))
        })?;
        Ok(all)
    }

    fn parse(message: &[u8]) -> Option<Self> {
        let (&[_, _, flags, scope], device_index) = (message.first_chunk()?, word(message, 4)?);
        let find = |kind| attribute(message, FIXED_LEN, kind);
        // Where there is an IFA_LOCAL, IFA_ADDRESS may be the far end of a point-to-point link.
        let address = plain::address(find(IFA_LOCAL).or(find(IFA_ADDRESS))?)?;
        let metric = find(IFA_RT_PRIORITY).and_then(|bytes| word(bytes, 0));
        let is_anchor = (device_index, metric) == (LOOPBACK_INDEX, Some(ANCHOR_METRIC));
        Some(Self { device_index, address, flags: flags.into(), scope, is_anchor })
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

pub fn add_anchor(kernel: &mut Kernel, address: IpAddr) -> io::Result<()> {
    kernel.ask(RTM_NEWADDR, NLM_F_CREATE | NLM_F_ACK, &anchor_request(address), |_| {})
}

pub fn remove_anchor(kernel: &mut Kernel, address: IpAddr) -> io::Result<()> {
    kernel.ask(RTM_DELADDR, NLM_F_ACK, &anchor_request(address), |_| {})
}

fn anchor_request(address: IpAddr) -> Vec<u8> {
    let (prefix_len, flags) = if address.is_ipv4() { (32, 0) } else { (128, IFA_F_NODAD) };
    [
        &[plain::family(address), prefix_len, (flags | IFA_F_PERMANENT) as u8, RT_SCOPE_UNIVERSE][..],
        &LOOPBACK_INDEX.to_ne_bytes(),
        &plain::encode_address(IFA_LOCAL, address),
        &plain::encode_attribute(IFA_RT_PRIORITY, &ANCHOR_METRIC.to_ne_bytes()),
    ]
    .concat()
}
