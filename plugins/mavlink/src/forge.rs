//! Frames for tests and fuzzing, with a right checksum around any payload, as the crate's types
//! would not allow.

use mavlink::{
    MAV_STX, MAV_STX_V2, MavlinkVersion, Message, calculate_crc, dialects::common::MavMessage,
    utils::remove_trailing_zeroes,
};

/// The first frame from `[system, component]`.
pub fn frame(version: MavlinkVersion, from: [u8; 2], message_id: u32, payload: &[u8]) -> Vec<u8> {
    let id = message_id.to_le_bytes();
    let mut frame = match version {
        MavlinkVersion::V1 => {
            [&[MAV_STX, payload.len() as u8, 0][..], &from, &id[..1], payload].concat()
        }
        MavlinkVersion::V2 => {
            let kept = remove_trailing_zeroes(payload);
            [&[MAV_STX_V2, kept as u8, 0, 0, 0][..], &from, &id[..3], &payload[..kept]].concat()
        }
    };
    frame.extend(calculate_crc(&frame[1..], MavMessage::extra_crc(message_id)).to_le_bytes());
    frame
}
