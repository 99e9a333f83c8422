//! HELLO: a node's links, in blocks by link code (RFC 3626 section 6.1).

use std::net::IpAddr;

use super::{
    Beacon, Family, Interval, Malformed, Quality,
    bytes::{Reader, write_address, write_len},
};

const FIXED_LEN: usize = 4;
const BLOCK_HEADER_LEN: usize = 4;

#[derive(Debug, Clone, PartialEq)]
pub struct Hello {
    pub htime: Interval,
    pub willingness: u8,
    /// `None` from olsrd.
    pub beacon: Option<Beacon>,
    /// Each run of entries with one code makes a block.
    pub entries: Vec<HelloEntry>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct HelloEntry {
    pub code: LinkCode,
    pub address: IpAddr,
    pub quality: Quality,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LinkCode {
    pub neighbour: NeighbourType,
    pub link: LinkType,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LinkType {
    Unspecified = 0,
    Asymmetric = 1,
    Symmetric = 2,
    Lost = 3,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum NeighbourType {
    None = 0,
    Symmetric = 1,
    Mpr = 2,
}

impl LinkCode {
    /// `None` for a code whose block receivers must skip.
    pub fn from_byte(byte: u8) -> Option<Self> {
        let neighbour = match byte >> 2 {
            0 => NeighbourType::None,
            1 => NeighbourType::Symmetric,
            2 => NeighbourType::Mpr,
            _ => return None,
        };
        let link = match byte & 0b11 {
            0 => LinkType::Unspecified,
            1 => LinkType::Asymmetric,
            2 => LinkType::Symmetric,
            _ => LinkType::Lost,
        };
        Some(Self { neighbour, link })
    }

    pub fn to_byte(self) -> u8 {
        (self.neighbour as u8) << 2 | self.link as u8
    }
}

impl Hello {
    pub(super) fn read(mut reader: Reader, with_quality: bool) -> Result<Self, Malformed> {
        let [_, _, htime, willingness] = reader.array()?;
        let entries = Vec::with_capacity(reader.remaining() / reader.family.entry_len());
        let mut hello = Self { htime: Interval(htime), willingness, beacon: None, entries };

        while reader.remaining() > 0 {
            let [code, _] = reader.array()?;
            let size = usize::from(reader.u16()?);
            let block =
                reader.take(size.checked_sub(BLOCK_HEADER_LEN).ok_or(Malformed::BlockSize)?)?;
            if code == Beacon::LINK_CODE && hello.beacon.is_none() {
                hello.beacon = Beacon::read(block, reader.family);
            } else if let Some(code) = LinkCode::from_byte(code) {
                let mut block = Reader::new(block, reader.family);
                while block.remaining() > 0 {
                    let address = block.address()?;
                    let quality = Quality::read(&mut block, with_quality)?;
                    hello.entries.push(HelloEntry { code, address, quality });
                }
            }
        }
        Ok(hello)
    }

    pub(super) fn write(&self, out: &mut Vec<u8>, family: Family, with_quality: bool) {
        out.extend([0, 0, self.htime.0, self.willingness]);
        if let Some(beacon) = &self.beacon {
            write_block_header(out, Beacon::LINK_CODE, beacon.len(family));
            beacon.write(out, family);
        }
        let entry_len = if with_quality { family.entry_len() } else { family.address_len() };
        for (code, entries) in self.blocks() {
            write_block_header(out, code.to_byte(), entries.len() * entry_len);
            for entry in entries {
                write_address(out, entry.address);
                if with_quality {
                    out.extend(entry.quality.to_bytes());
                }
            }
        }
    }

    pub fn blocks(&self) -> impl Iterator<Item = (LinkCode, &[HelloEntry])> {
        let runs = self.entries.chunk_by(|a, b| a.code == b.code);
        runs.filter_map(|run| Some((run.first()?.code, run)))
    }

    /// Cuts this into HELLOs whose bodies fit `max_len`. Each has the beacon, so that any one of
    /// them counts as the HELLO having been heard.
    pub fn split(self, family: Family, max_len: usize) -> Vec<Self> {
        let beacon_len = self.beacon.map_or(0, |beacon| BLOCK_HEADER_LEN + beacon.len(family));
        let overhead = FIXED_LEN + beacon_len + self.blocks().count() * BLOCK_HEADER_LEN;
        let per_part = (max_len.saturating_sub(overhead) / family.entry_len()).max(1);
        if self.entries.len() <= per_part {
            return vec![self];
        }
        self.entries.chunks(per_part).map(|part| Self { entries: part.to_vec(), ..self }).collect()
    }
}

fn write_block_header(out: &mut Vec<u8>, code: u8, contents_len: usize) {
    out.extend([code, 0]);
    write_len(out, BLOCK_HEADER_LEN + contents_len);
}
