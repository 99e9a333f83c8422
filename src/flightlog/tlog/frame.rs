//! A tlog record: a big-endian time in microseconds, then one MAVLink 1 or 2 frame.

use crate::flightlog::binary::Scalar::{self, Signed, Unsigned};

const STAMP_BYTES: usize = 8;
const CHECKSUM_BYTES: usize = 2;
const SIGNATURE_BYTES: usize = 13;
/// The time, and the frame up to its flags.
const START_BYTES: usize = STAMP_BYTES + 3;
/// The longest record, and the start of the next.
pub const LOOK_AHEAD_BYTES: usize =
    STAMP_BYTES + 10 + 255 + CHECKSUM_BYTES + SIGNATURE_BYTES + START_BYTES;

const SYSTEM_TIME: u32 = 2;
const GPS_RAW_INT: u32 = 24;
const GLOBAL_POSITION_INT: u32 = 33;

/// What the first bytes of a record say.
#[derive(Debug, Clone, Copy)]
pub struct Start {
    pub stamp_us: u64,
    pub length: usize,
    header_bytes: usize,
    payload_bytes: usize,
}

#[derive(Debug)]
pub struct Frame {
    pub system: u8,
    pub component: u8,
    pub message: Message,
}

#[derive(Debug)]
pub enum Message {
    SystemTime { utc_s: f64 },
    Receiver { has_fix: bool, report: Report },
    Estimate(Report),
}

#[derive(Debug)]
pub struct Report {
    /// On the vehicle's clock: usually since boot.
    pub t_s: f64,
    pub lat_lon: [f64; 2],
    pub alt_m: f64,
}

pub struct BadChecksum;

impl Start {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (&stamp, frame) = bytes.split_first_chunk()?;
        let (header_bytes, payload, signature_bytes) = match *frame {
            [0xFE, payload, _, ..] => (6, payload, 0),
            [0xFD, payload, 0, ..] => (10, payload, 0),
            [0xFD, payload, 1, ..] => (10, payload, SIGNATURE_BYTES),
            _ => return None,
        };
        let (stamp_us, payload_bytes) = (u64::from_be_bytes(stamp), usize::from(payload));
        let length = STAMP_BYTES + header_bytes + payload_bytes + CHECKSUM_BYTES + signature_bytes;
        // 2^52 µs is in the year 2112.
        (stamp_us < 1 << 52).then_some(Self { stamp_us, length, header_bytes, payload_bytes })
    }

    /// Whether the file ends too soon to tell.
    pub fn is_short(bytes: &[u8]) -> bool {
        bytes.len() < START_BYTES
    }

    /// Whether two records are close enough in time to vouch for each other.
    pub fn is_near(self, other: Self) -> bool {
        self.stamp_us > 0 && self.stamp_us.abs_diff(other.stamp_us) < 3_600_000_000
    }

    /// `None` for a message that we do not use. Its checksum is not checked, since that takes a
    /// seed from its dialect.
    pub fn decode(self, record: &[u8]) -> Option<Result<Frame, BadChecksum>> {
        let (header, rest) = record.get(STAMP_BYTES..)?.split_at_checked(self.header_bytes)?;
        let (system, component, id) = match *header {
            [_, _, _, system, component, id] => (system, component, id.into()),
            [_, _, _, _, _, system, component, a, b, c] => {
                (system, component, u32::from_le_bytes([a, b, c, 0]))
            }
            _ => return None,
        };
        let seed = match id {
            SYSTEM_TIME => 137,
            GPS_RAW_INT => 24,
            GLOBAL_POSITION_INT => 104,
            _ => return None,
        };
        let (payload, stated) = rest.split_at_checked(self.payload_bytes)?;
        let covered = header.iter().skip(1).chain(payload).copied().chain([seed]);
        if !stated.starts_with(&checksum(covered).to_le_bytes()) {
            return Some(Err(BadChecksum));
        }
        Some(Ok(Frame { system, component, message: Message::parse(id, payload)? }))
    }
}

impl Message {
    fn parse(id: u32, payload: &[u8]) -> Option<Self> {
        // MAVLink 2 leaves off trailing zeros.
        let padded: [u8; 32] = std::array::from_fn(|at| payload.get(at).copied().unwrap_or(0));
        let field = |scalar: Scalar, offset| scalar.read(&padded, offset);
        let report = |t_s, at| {
            let lat_lon = [field(Signed(4), at)? / 1e7, field(Signed(4), at + 4)? / 1e7];
            Some(Report { t_s, lat_lon, alt_m: field(Signed(4), at + 8)? / 1e3 })
        };
        Some(match id {
            SYSTEM_TIME => Self::SystemTime { utc_s: field(Unsigned(8), 0)? / 1e6 },
            GPS_RAW_INT => Self::Receiver {
                has_fix: field(Unsigned(1), 28)? >= 3.0,
                report: report(field(Unsigned(8), 0)? / 1e6, 8)?,
            },
            _ => Self::Estimate(report(field(Unsigned(4), 0)? / 1e3, 4)?),
        })
    }
}

/// CRC-16/MCRF4XX.
fn checksum(bytes: impl Iterator<Item = u8>) -> u16 {
    bytes.fold(0xFFFF, |crc, byte| {
        let low = byte ^ crc as u8;
        let mixed = u16::from(low ^ (low << 4));
        (crc >> 8) ^ (mixed << 8) ^ (mixed << 3) ^ (mixed >> 4)
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_checksum_gives_the_standard_check_value() {
        assert_eq!(super::checksum("123456789".bytes()), 0x6F91);
    }
}
