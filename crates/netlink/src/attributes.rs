//! Netlink attributes, read in place and written in a chain.

use std::net::IpAddr;

use nix::libc::{NLA_F_NESTED, NLA_TYPE_MASK};

use crate::take_record;

/// A length and a type.
const HEADER_LEN: usize = 4;

/// One that is missing, cut short or of another size reads as `None`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Attributes<'a>(pub &'a [u8]);

impl<'a> Attributes<'a> {
    /// Those that follow the `fixed_len` bytes at a message's start.
    pub fn after(fixed_len: usize, message: &'a [u8]) -> Self {
        Self(message.get(fixed_len..).unwrap_or_default())
    }

    /// Each one's type and value.
    pub fn iter(mut self) -> impl Iterator<Item = (u16, Self)> {
        std::iter::from_fn(move || {
            let &[a, b, c, d] = self.0.first_chunk()?;
            let attribute = take_record(&mut self.0, u16::from_ne_bytes([a, b]).into())?;
            let kind = u16::from_ne_bytes([c, d]) & NLA_TYPE_MASK as u16;
            Some((kind, Self(attribute.get(HEADER_LEN..)?)))
        })
    }

    fn find(self, wanted: u16) -> Option<Self> {
        self.iter().find_map(|(kind, value)| (kind == wanted).then_some(value))
    }

    pub fn has(self, kind: u16) -> bool {
        self.find(kind).is_some()
    }

    /// Empty if it is missing.
    pub fn nested(self, kind: u16) -> Self {
        self.find(kind).unwrap_or_default()
    }

    pub fn bytes<const N: usize>(self, kind: u16) -> Option<[u8; N]> {
        self.find(kind)?.0.try_into().ok()
    }

    pub fn i8(self, kind: u16) -> Option<i8> {
        self.bytes(kind).map(i8::from_ne_bytes)
    }

    pub fn u16(self, kind: u16) -> Option<u16> {
        self.bytes(kind).map(u16::from_ne_bytes)
    }

    pub fn u32(self, kind: u16) -> Option<u32> {
        self.bytes(kind).map(u32::from_ne_bytes)
    }

    pub fn address(self, kind: u16) -> Option<IpAddr> {
        let octets = self.find(kind)?.0;
        let v4 = <[u8; 4]>::try_from(octets).map(IpAddr::from);
        v4.or(<[u8; 16]>::try_from(octets).map(IpAddr::from)).ok()
    }
}

/// A request's body, which may begin with a fixed part.
#[derive(Debug, Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    pub fn bytes(mut self, kind: u16, value: &[u8]) -> Self {
        self.0.extend_from_slice(&((HEADER_LEN + value.len()) as u16).to_ne_bytes());
        self.0.extend_from_slice(&kind.to_ne_bytes());
        self.0.extend_from_slice(value);
        self.0.resize(self.0.len().next_multiple_of(4), 0);
        self
    }

    pub fn flag(self, kind: u16) -> Self {
        self.bytes(kind, &[])
    }

    pub fn u32(self, kind: u16, value: u32) -> Self {
        self.bytes(kind, &value.to_ne_bytes())
    }

    pub fn address(self, kind: u16, address: IpAddr) -> Self {
        match address {
            IpAddr::V4(address) => self.bytes(kind, &address.octets()),
            IpAddr::V6(address) => self.bytes(kind, &address.octets()),
        }
    }

    pub fn nested(self, kind: u16, inner: Self) -> Self {
        self.bytes(kind | NLA_F_NESTED as u16, &inner.0)
    }
}
