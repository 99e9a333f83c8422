//! The envelope of a message: header, payload, checksum and, in MAVLink 2, perhaps a signature.

use crate::message::{Kind, Message};

const MAGIC_V1: u8 = 0xFE;
const MAGIC_V2: u8 = 0xFD;
const CHECKSUM_BYTES: usize = 2;
const SIGNATURE_BYTES: usize = 13;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Version {
    V1,
    V2,
}

/// What the first bytes of a frame say.
#[derive(Debug, Clone, Copy)]
pub struct Header {
    version: Version,
    payload_bytes: usize,
    signed: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Frame {
    pub system: u8,
    pub component: u8,
    pub message: Message,
    pub(crate) version: Version,
}

#[derive(Debug)]
pub struct BadChecksum;

impl Version {
    fn header_bytes(self) -> usize {
        match self {
            Self::V1 => 6,
            Self::V2 => 10,
        }
    }

    /// A frame from `[system, component]`.
    pub(crate) fn encode(self, from: [u8; 2], sequence: u8, kind: Kind, payload: &[u8]) -> Vec<u8> {
        let ([system, component], Kind { id, seed }) = (from, kind);
        let mut frame = match self {
            Self::V1 => {
                [&[MAGIC_V1, payload.len() as u8, sequence, system, component, id], payload]
                    .concat()
            }
            Self::V2 => {
                // MAVLink 2 leaves off trailing zeros, but never the first byte.
                let kept = payload.iter().rposition(|&byte| byte != 0).unwrap_or(0) + 1;
                let header = [MAGIC_V2, kept as u8, 0, 0, sequence, system, component, id, 0, 0];
                [&header, &payload[..kept]].concat()
            }
        };
        frame.extend(checksum(&frame[1..], seed).to_le_bytes());
        frame
    }
}

impl Header {
    /// How much [`Header::parse`] needs.
    pub const PEEK_BYTES: usize = 3;
    pub const LONGEST_FRAME_BYTES: usize = 10 + 255 + CHECKSUM_BYTES + SIGNATURE_BYTES;

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        // A frame with an incompatibility flag that we do not know must be dropped.
        let (version, payload_bytes, signed) = match *bytes {
            [MAGIC_V1, length, _, ..] => (Version::V1, length, false),
            [MAGIC_V2, length, flags @ (0 | 1), ..] => (Version::V2, length, flags == 1),
            _ => return None,
        };
        Some(Self { version, payload_bytes: payload_bytes.into(), signed })
    }

    pub(crate) fn is_magic(byte: u8) -> bool {
        matches!(byte, MAGIC_V1 | MAGIC_V2)
    }

    pub fn frame_bytes(self) -> usize {
        let signature_bytes = if self.signed { SIGNATURE_BYTES } else { 0 };
        self.version.header_bytes() + self.payload_bytes + CHECKSUM_BYTES + signature_bytes
    }

    /// The system id of the sender, whatever the message.
    pub fn system(self, frame: &[u8]) -> Option<u8> {
        frame.get(if self.version == Version::V1 { 3 } else { 5 }).copied()
    }

    /// `None` for a message that we do not read. Its checksum is not checked, since that takes a
    /// seed from its dialect. Nor is any signature.
    pub fn decode(self, frame: &[u8]) -> Option<Result<Frame, BadChecksum>> {
        let header_bytes = self.version.header_bytes();
        let (covered, stated) = frame.split_at_checked(header_bytes + self.payload_bytes)?;
        let (header, payload) = covered.split_at(header_bytes);
        let ([_, _, _, system, component, id] | [_, _, _, _, _, system, component, id, 0, 0]) =
            *header
        else {
            return None;
        };
        let (kind, message) = Message::parse(id, payload)?;
        let is_intact = stated.starts_with(&checksum(&covered[1..], kind.seed).to_le_bytes());
        let frame = Frame { system, component, message, version: self.version };
        Some(is_intact.then_some(frame).ok_or(BadChecksum))
    }
}

/// CRC-16/MCRF4XX of the bytes and then the seed.
fn checksum(bytes: &[u8], seed: u8) -> u16 {
    bytes.iter().chain([&seed]).fold(0xFFFF, |crc, byte| {
        let low = byte ^ crc as u8;
        let mixed = u16::from(low ^ (low << 4));
        (crc >> 8) ^ (mixed << 8) ^ (mixed << 3) ^ (mixed >> 4)
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_checksum_gives_the_standard_check_value() {
        assert_eq!(super::checksum(b"12345678", b'9'), 0x6F91);
    }
}
