//! Checked reading of big-endian fields, and addresses of either family.

use std::net::IpAddr;

use super::Malformed;

/// A packet does not say how long its addresses are: that follows from the IP version it came on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    V4,
    V6,
}

impl Family {
    pub fn of(address: IpAddr) -> Self {
        if address.is_ipv4() { Self::V4 } else { Self::V6 }
    }

    pub fn address_len(self) -> usize {
        match self {
            Self::V4 => 4,
            Self::V6 => 16,
        }
    }

    /// An address and its four link-quality bytes.
    pub(super) fn entry_len(self) -> usize {
        self.address_len() + 4
    }

    /// The IP and UDP headers, which take their share of the MTU.
    pub fn transport_len(self) -> usize {
        match self {
            Self::V4 => 20 + 8,
            Self::V6 => 40 + 8,
        }
    }
}

pub(super) struct Reader<'a> {
    rest: &'a [u8],
    pub family: Family,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8], family: Family) -> Self {
        Self { rest: bytes, family }
    }

    pub fn remaining(&self) -> usize {
        self.rest.len()
    }

    pub fn take(&mut self, len: usize) -> Result<&'a [u8], Malformed> {
        self.rest.split_off(..len).ok_or(Malformed::Truncated)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        let (field, rest) = self.rest.split_first_chunk().ok_or(Malformed::Truncated)?;
        self.rest = rest;
        Ok(*field)
    }

    pub fn u16(&mut self) -> Result<u16, Malformed> {
        self.array().map(u16::from_be_bytes)
    }

    pub fn address(&mut self) -> Result<IpAddr, Malformed> {
        match self.family {
            Family::V4 => self.array::<4>().map(IpAddr::from),
            Family::V6 => self.array::<16>().map(IpAddr::from),
        }
    }

    /// Reads items up to the end, which must not fall inside one.
    pub fn list<T>(
        mut self,
        item: impl Fn(&mut Self) -> Result<T, Malformed>,
    ) -> Result<Vec<T>, Malformed> {
        let mut items = Vec::with_capacity(self.remaining() / self.family.entry_len());
        while self.remaining() > 0 {
            items.push(item(&mut self)?);
        }
        Ok(items)
    }
}

pub(super) fn write_address(out: &mut Vec<u8>, address: IpAddr) {
    match address {
        IpAddr::V4(address) => out.extend(address.octets()),
        IpAddr::V6(address) => out.extend(address.octets()),
    }
}

/// Writes a 16-bit length. Senders split at the MTU, so it fits.
pub(super) fn write_len(out: &mut Vec<u8>, len: usize) {
    out.extend(u16::try_from(len).unwrap_or(u16::MAX).to_be_bytes());
}
