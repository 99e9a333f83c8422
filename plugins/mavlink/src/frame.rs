//! One frame among other bytes: whether one starts here, how long it is, and what it says.

use mavlink::{
    MAV_STX, MAV_STX_V2, MavlinkVersion,
    consts::v2::{FRAME_SIZE, IFLAG_SIGNED, SYSID32_EXTRA_HEADER_SIZE},
};

use crate::{
    envelope::{BadChecksum, Envelope},
    message::Message,
    mission::Word,
};

/// What the first bytes of a frame say.
#[derive(Debug, Clone, Copy)]
pub struct Header {
    version: MavlinkVersion,
    frame_bytes: usize,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Frame {
    pub system: u8,
    pub component: u8,
    pub message: Message,
    pub(crate) version: MavlinkVersion,
}

/// A frame on a live link. It has a `frame`, a `word` or both.
pub(crate) struct Heard {
    pub system: u8,
    pub component: u8,
    pub frame: Option<Frame>,
    pub word: Option<Word>,
    pub envelope: Envelope,
}

impl Header {
    /// How much [`Header::parse`] needs.
    pub const PEEK_BYTES: usize = 3;
    pub const LONGEST_FRAME_BYTES: usize = FRAME_SIZE - SYSID32_EXTRA_HEADER_SIZE;

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let start: &[u8; Self::PEEK_BYTES] = bytes.first_chunk()?;
        // A frame with an incompatibility flag that we do not support must be dropped. That
        // includes the one for 32-bit system ids.
        let version = match *start {
            [MAV_STX, ..] => MavlinkVersion::V1,
            [MAV_STX_V2, _, 0 | IFLAG_SIGNED] => MavlinkVersion::V2,
            _ => return None,
        };
        Some(Self { version, frame_bytes: Envelope::new(version, start).bytes().len() })
    }

    pub(crate) fn is_magic(byte: u8) -> bool {
        matches!(byte, MAV_STX | MAV_STX_V2)
    }

    pub fn frame_bytes(self) -> usize {
        self.frame_bytes
    }

    /// The system id of the sender of a whole frame, whatever the message.
    pub fn system(self, frame: &[u8]) -> Option<u8> {
        self.envelope(frame)?.system()
    }

    /// `None` for a frame that is cut short, and for a message that we do not read. Its checksum is
    /// not checked, since that takes a seed from its dialect. Nor is any signature.
    pub fn decode(self, frame: &[u8]) -> Option<Result<Frame, BadChecksum>> {
        let envelope = self.envelope(frame)?;
        let (system, component) = (envelope.system()?, envelope.component());
        let message = Message::inside(&envelope).transpose()?;
        Some(message.map(|message| Frame { system, component, message, version: self.version }))
    }

    /// As [`Header::decode`], with what bears on the mission too.
    pub(crate) fn hear(self, bytes: &[u8]) -> Option<Result<Heard, BadChecksum>> {
        let envelope = self.envelope(bytes)?;
        let (system, component) = (envelope.system()?, envelope.component());
        match (self.decode(bytes).transpose(), Word::inside(&envelope)) {
            (Ok(None), Ok(None)) => None,
            (Ok(frame), Ok(word)) => Some(Ok(Heard { system, component, frame, word, envelope })),
            _ => Some(Err(BadChecksum)),
        }
    }

    fn envelope(self, frame: &[u8]) -> Option<Envelope> {
        Some(Envelope::new(self.version, frame.get(..self.frame_bytes)?))
    }
}
