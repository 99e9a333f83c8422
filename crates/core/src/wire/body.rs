//! The message types, and the bodies that are only lists.

use std::net::IpAddr;

use ipnet::IpNet;

use super::{
    Family, Header, Hello, Malformed, Message, Tc,
    bytes::{Reader, write_address},
};

#[derive(Debug, Clone, PartialEq)]
pub enum Body {
    Hello(Hello),
    Tc(Tc),
    /// The originator's other interface addresses.
    Mid(Vec<IpAddr>),
    /// Networks that the originator is a gateway to.
    Hna(Vec<Network>),
    /// The originator has a neighbour that cannot read link weights.
    MixedMesh,
    /// Asks the listed interfaces for a sign of life. An empty list is that sign.
    Probe(Vec<IpAddr>),
    /// RFC 3626's HELLO, which has no link quality.
    HopCountHello(Hello),
    /// RFC 3626's TC, which has no link quality.
    HopCountTc(Tc),
    Unknown {
        kind: u8,
        bytes: Vec<u8>,
    },
}

impl Body {
    pub const HOP_COUNT_HELLO: u8 = 1;
    pub const HOP_COUNT_TC: u8 = 2;
    pub const MID: u8 = 3;
    pub const HNA: u8 = 4;
    pub const HELLO: u8 = 201;
    pub const TC: u8 = 202;
    pub const MIXED_MESH: u8 = 210;
    pub const PROBE: u8 = 211;
    /// The messages of authentication, which are taken off before a packet reaches the router.
    pub const SEAL: u8 = 212;
    pub const CHALLENGE: u8 = 213;
    pub const RESPONSE: u8 = 214;
    /// Its body is left to [`Load::read`](super::Load::read).
    pub const LOAD: u8 = 215;
    /// It goes to [its own port](crate::multicast::PORT).
    pub const MULTICAST: u8 = 216;
    /// Its body is left to [`Report::read`](super::Report::read).
    pub const REPORT: u8 = 217;

    fn read(kind: u8, mut reader: Reader) -> Result<Self, Malformed> {
        Ok(match kind {
            Self::HELLO => Self::Hello(Hello::read(reader, true)?),
            Self::TC => Self::Tc(Tc::read(reader, true)?),
            Self::MID => Self::Mid(reader.list(Reader::address)?),
            Self::HNA => Self::Hna(reader.list(Network::read)?),
            Self::MIXED_MESH => Self::MixedMesh,
            Self::PROBE => Self::Probe(reader.list(Reader::address)?),
            Self::HOP_COUNT_HELLO => Self::HopCountHello(Hello::read(reader, false)?),
            Self::HOP_COUNT_TC => Self::HopCountTc(Tc::read(reader, false)?),
            _ => Self::Unknown { kind, bytes: reader.take(reader.remaining())?.to_vec() },
        })
    }

    /// The whole message: `header`, then this body.
    pub fn encode(&self, header: Header) -> Vec<u8> {
        let family = Family::of(header.originator);
        let mut body = Vec::with_capacity(256);
        let out = &mut body;
        match self {
            Self::Hello(hello) => hello.write(out, family, true),
            Self::HopCountHello(hello) => hello.write(out, family, false),
            Self::Tc(tc) => tc.write(out, true),
            Self::HopCountTc(tc) => tc.write(out, false),
            Self::Mid(list) | Self::Probe(list) => list.iter().for_each(|&a| write_address(out, a)),
            Self::Hna(networks) => networks.iter().for_each(|network| network.write(out)),
            Self::MixedMesh => {}
            Self::Unknown { bytes, .. } => out.extend(bytes),
        }
        Message { kind: self.kind(), header, body: &body }.encode()
    }

    fn kind(&self) -> u8 {
        match self {
            Self::Hello(_) => Self::HELLO,
            Self::Tc(_) => Self::TC,
            Self::Mid(_) => Self::MID,
            Self::Hna(_) => Self::HNA,
            Self::MixedMesh => Self::MIXED_MESH,
            Self::Probe(_) => Self::PROBE,
            Self::HopCountHello(_) => Self::HOP_COUNT_HELLO,
            Self::HopCountTc(_) => Self::HOP_COUNT_TC,
            Self::Unknown { kind, .. } => *kind,
        }
    }
}

impl Message<'_> {
    pub fn parse_body(&self) -> Result<Body, Malformed> {
        Body::read(self.kind, Reader::new(self.body, self.family()))
    }
}

/// An HNA entry as it was sent, which need not be a sound prefix.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Network {
    pub address: IpAddr,
    pub netmask: IpAddr,
}

impl Network {
    /// As in olsrd, the netmask ends with its first byte that is not all ones. SmartGateway keeps
    /// its own data in the rest. `None` if that byte has holes.
    pub fn prefix(self) -> Option<IpNet> {
        let mut mask = Vec::new();
        write_address(&mut mask, self.netmask);
        let whole_bytes = mask.iter().take_while(|&&byte| byte == u8::MAX).count();
        let last = mask.get(whole_bytes).copied().unwrap_or(0);
        let prefix_len = 8 * whole_bytes as u8 + last.leading_ones() as u8;
        IpNet::new(self.address, prefix_len)
            .ok()
            .filter(|_| last.count_ones() == last.leading_ones())
    }

    fn read(reader: &mut Reader) -> Result<Self, Malformed> {
        Ok(Self { address: reader.address()?, netmask: reader.address()? })
    }

    fn write(&self, out: &mut Vec<u8>) {
        write_address(out, self.address);
        write_address(out, self.netmask);
    }
}

impl From<IpNet> for Network {
    fn from(prefix: IpNet) -> Self {
        Self { address: prefix.addr(), netmask: prefix.netmask() }
    }
}
