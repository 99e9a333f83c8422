//! TC: the links that a node advertises to the whole mesh (RFC 3626 section 9.1).
//!
//! olsrd fills the RFC's reserved bytes with two borders, which say what range of addresses a TC
//! speaks for. A link that is in the range and not in the TC is gone.

use std::net::IpAddr;

use super::{
    Family, Malformed, Quality, Seq,
    bytes::{Reader, write_address},
};

const FIXED_LEN: usize = 4;
/// The border at either end of the address space.
const OPEN: u8 = 0xff;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tc {
    pub ansn: Seq,
    pub borders: [u8; 2],
    /// In ascending order of address.
    pub entries: Vec<TcEntry>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TcEntry {
    pub address: IpAddr,
    pub quality: Quality,
}

impl Tc {
    pub fn complete(ansn: Seq, entries: Vec<TcEntry>) -> Self {
        Self { ansn, borders: [OPEN, OPEN], entries }
    }

    /// A complete TC with no links: the originator is leaving.
    pub fn is_farewell(&self) -> bool {
        self.borders == [OPEN, OPEN] && self.entries.is_empty()
    }

    /// Whether this TC would list `address`, if the originator had a link to it.
    pub fn speaks_for(&self, address: IpAddr) -> bool {
        // A border is 1 + the highest bit that differs between the entries on either side of it,
        // so the addresses on our side agree with our outermost entry from that bit up.
        let within = |border: u8, outermost: Option<&TcEntry>, inside: fn(&u128, &u128) -> bool| {
            let (Some(shift @ 0..128), Some(entry)) = (border.checked_sub(1), outermost) else {
                return border == OPEN;
            };
            inside(&(bits(address) >> shift), &(bits(entry.address) >> shift))
        };
        let [lower, upper] = self.borders;
        within(lower, self.entries.first(), u128::ge)
            && within(upper, self.entries.last(), u128::le)
    }

    /// Cuts a complete TC into TCs whose bodies fit `max_len`.
    pub fn split(self, family: Family, max_len: usize) -> Vec<Self> {
        let per_part = (max_len.saturating_sub(FIXED_LEN) / family.entry_len()).max(1);
        if self.entries.len() <= per_part {
            return vec![self];
        }
        let border_before = |index: usize| match self.entries.get(index.wrapping_sub(1)..=index) {
            Some([below, above]) => {
                (u128::BITS - (bits(below.address) ^ bits(above.address)).leading_zeros()) as u8
            }
            _ => OPEN,
        };
        let parts = self.entries.chunks(per_part).zip((0..).step_by(per_part));
        parts
            .map(|(part, start)| Self {
                ansn: self.ansn,
                borders: [border_before(start), border_before(start + part.len())],
                entries: part.to_vec(),
            })
            .collect()
    }

    pub(super) fn read(mut reader: Reader, with_quality: bool) -> Result<Self, Malformed> {
        let (ansn, borders) = (Seq(reader.u16()?), reader.array()?);
        let entries = reader.list(|reader| {
            Ok(TcEntry {
                address: reader.address()?,
                quality: Quality::read(reader, with_quality)?,
            })
        })?;
        Ok(Self { ansn, borders, entries })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>, with_quality: bool) {
        out.extend(self.ansn.0.to_be_bytes());
        out.extend(self.borders);
        for entry in &self.entries {
            write_address(out, entry.address);
            if with_quality {
                out.extend(entry.quality.to_bytes());
            }
        }
    }
}

fn bits(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_bits().into(),
        IpAddr::V6(address) => address.to_bits(),
    }
}
