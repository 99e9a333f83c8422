//! What lies around a message: header, checksum and, in MAVLink 2, perhaps a signature. The mavlink
//! crate lays it out.
//!
//! Each message is handled as its own type. The dialect's `MavMessage` would link in the code of
//! hundreds that we never use.

use mavlink::{
    MAVLinkMessageRaw as Raw, MAVLinkV1MessageRaw, MAVLinkV2MessageRaw, MavHeader, MavlinkVersion,
    MessageData, calculate_crc,
    consts::{
        MAX_PAYLOAD_LEN,
        v2::{IFLAG_SIGNED, SIGNATURE_VALUE_SIZE},
    },
    dialects::common::MavComponent,
};

use crate::enums::replace_unknown_values;

/// The secret of MAVLink 2's signing.
pub type Key = [u8; 32];

/// The first of the four is likely to be taken.
pub const OUR_COMPONENT: MavComponent = MavComponent::MAV_COMP_ID_ONBOARD_COMPUTER4;
/// Of the incompatibility flags.
const FLAGS_OFFSET: usize = 2;

/// A frame as it came, which may be damaged.
pub struct Envelope(Raw);

#[derive(Debug)]
pub struct BadChecksum;

impl Envelope {
    /// Zeros stand for whatever `bytes` lacks.
    pub fn new(version: MavlinkVersion, bytes: &[u8]) -> Self {
        Self(match version {
            MavlinkVersion::V1 => Raw::V1(MAVLinkV1MessageRaw::from_bytes_unparsed(padded(bytes))),
            MavlinkVersion::V2 => Raw::V2(MAVLinkV2MessageRaw::from_bytes_unparsed(padded(bytes))),
        })
    }

    /// MAVLink 1 has no room for a message id or a system id over 255, and the crate panics at one.
    pub fn around(version: MavlinkVersion, header: MavHeader, message: &impl MessageData) -> Self {
        let mut envelope = Self::new(version, &[]);
        match &mut envelope.0 {
            Raw::V1(raw) => raw.serialize_message_data(header, message),
            Raw::V2(raw) => raw.serialize_message_data(header, message),
        }
        envelope
    }

    /// The same in MAVLink 2, signed at a time in units of 10 µs since 2015.
    pub fn signed<M: MessageData>(header: MavHeader, message: &M, key: &Key, time: u64) -> Self {
        let mut bytes = Self::around(MavlinkVersion::V2, header, message).bytes().to_vec();
        bytes.truncate(bytes.len() - size_of::<u16>());
        bytes[FLAGS_OFFSET] = IFLAG_SIGNED;
        bytes.extend(calculate_crc(&bytes[1..], M::EXTRA_CRC).to_le_bytes());
        let mut raw = MAVLinkV2MessageRaw::from_bytes_unparsed(padded(&bytes));
        let time_bytes = raw.signature_timestamp_bytes_mut();
        time_bytes.copy_from_slice(&time.to_le_bytes()[..time_bytes.len()]);
        let signature = signature_of(&raw, key);
        raw.signature_value_mut().copy_from_slice(&signature);
        Self(Raw::V2(raw))
    }

    pub fn is_signed(&self) -> bool {
        matches!(&self.0, Raw::V2(raw) if raw.incompatibility_flags() & IFLAG_SIGNED != 0)
    }

    /// The time in its signature, if `key` made that.
    pub fn signed_at(&self, key: &Key) -> Option<u64> {
        let Raw::V2(raw) = &self.0 else { return None };
        (self.is_signed() && raw.signature_value() == signature_of(raw, key))
            .then(|| raw.signature_timestamp())
    }

    /// As many as its header says.
    pub fn bytes(&self) -> &[u8] {
        match &self.0 {
            Raw::V1(raw) => raw.raw_bytes(),
            Raw::V2(raw) => raw.raw_bytes(),
        }
    }

    pub fn system(&self) -> Option<u8> {
        self.0.system_id().try_into().ok()
    }

    pub fn component(&self) -> u8 {
        self.0.component_id()
    }

    pub fn message_id(&self) -> u32 {
        self.0.message_id()
    }

    /// `M` is the type that [`Self::message_id`] names. `None` if the crate refuses its payload.
    pub fn open<M: MessageData>(&self) -> Result<Option<M>, BadChecksum> {
        let is_intact = match &self.0 {
            Raw::V1(raw) => raw.has_valid_crc_with_extra_crc(M::EXTRA_CRC),
            Raw::V2(raw) => raw.has_valid_crc_with_extra_crc(M::EXTRA_CRC),
        };
        if !is_intact {
            return Err(BadChecksum);
        }
        let mut payload: [u8; MAX_PAYLOAD_LEN] = padded(self.0.payload());
        replace_unknown_values(M::ID, &mut payload);
        Ok(M::deser(self.0.version(), &payload).ok())
    }
}

fn signature_of(raw: &MAVLinkV2MessageRaw, key: &Key) -> [u8; SIGNATURE_VALUE_SIZE] {
    let mut signature = [0; SIGNATURE_VALUE_SIZE];
    raw.calculate_signature(key, &mut signature);
    signature
}

fn padded<const BYTES: usize>(bytes: &[u8]) -> [u8; BYTES] {
    let (mut padded, kept) = ([0; BYTES], bytes.len().min(BYTES));
    padded[..kept].copy_from_slice(&bytes[..kept]);
    padded
}
