//! A tlog record: a big-endian time in microseconds, then one MAVLink 1 or 2 frame.

use polsr_mavlink::{BadChecksum, Frame, Header};

const STAMP_BYTES: usize = 8;
const START_BYTES: usize = STAMP_BYTES + Header::PEEK_BYTES;
/// The longest record, and the start of the next.
pub const LOOK_AHEAD_BYTES: usize = STAMP_BYTES + Header::LONGEST_FRAME_BYTES + START_BYTES;

/// What the first bytes of a record say.
#[derive(Debug, Clone, Copy)]
pub struct Start {
    stamp_us: u64,
    pub length: usize,
    header: Header,
}

impl Start {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (&stamp, frame) = bytes.split_first_chunk()?;
        let (stamp_us, header) = (u64::from_be_bytes(stamp), Header::parse(frame)?);
        let length = STAMP_BYTES + header.frame_bytes();
        // 2^52 µs is in the year 2112.
        (stamp_us < 1 << 52).then_some(Self { stamp_us, length, header })
    }

    /// Whether the file ends too soon to tell.
    pub fn is_short(bytes: &[u8]) -> bool {
        bytes.len() < START_BYTES
    }

    /// Whether two records are close enough in time to vouch for each other.
    pub fn is_near(self, other: Self) -> bool {
        self.stamp_us > 0 && self.stamp_us.abs_diff(other.stamp_us) < 3_600_000_000
    }

    pub fn received_s(self) -> f64 {
        self.stamp_us as f64 / 1e6
    }

    pub fn system(self, record: &[u8]) -> Option<u8> {
        self.header.system(record.get(STAMP_BYTES..)?)
    }

    /// `None` for a message that we do not read, whose checksum goes unchecked.
    pub fn decode(self, record: &[u8]) -> Option<Result<Frame, BadChecksum>> {
        self.header.decode(record.get(STAMP_BYTES..)?)
    }
}
