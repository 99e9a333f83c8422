//! MAVLink's enums grow, and the mavlink crate refuses a whole message for one value that it does
//! not know. So such a value gives way to one that means the same to us. Unknown flags do no harm.

use mavlink::{
    MessageData,
    dialects::common::{
        GPS_RAW_INT_DATA, GPS2_RAW_DATA, GpsFixType, HEARTBEAT_DATA, MISSION_ACK_DATA,
        MISSION_CURRENT_DATA, MISSION_ITEM_INT_DATA, MavAutopilot, MavCmd, MavFrame,
        MavMissionResult, MavState, MavType, MissionState,
    },
};
use num_traits::{FromPrimitive, ToPrimitive};

/// Every enum field of a message that we read belongs here, by its offset on the wire.
pub fn replace_unknown_values(message_id: u32, payload: &mut [u8]) {
    // Each fix type that has been added is a better one.
    const NEW_FIX_TYPE: GpsFixType = GpsFixType::GPS_FIX_TYPE_3D_FIX;
    match message_id {
        HEARTBEAT_DATA::ID => {
            replace(payload, 4, MavType::MAV_TYPE_GENERIC);
            replace(payload, 5, MavAutopilot::MAV_AUTOPILOT_GENERIC);
            replace(payload, 7, MavState::MAV_STATE_UNINIT);
        }
        GPS_RAW_INT_DATA::ID => replace(payload, 28, NEW_FIX_TYPE),
        GPS2_RAW_DATA::ID => replace(payload, 32, NEW_FIX_TYPE),
        MISSION_CURRENT_DATA::ID => replace(payload, 4, MissionState::MISSION_STATE_UNKNOWN),
        MISSION_ACK_DATA::ID => replace(payload, 2, MavMissionResult::MAV_MISSION_ERROR),
        MISSION_ITEM_INT_DATA::ID => {
            replace_command(payload, 30);
            replace(payload, 34, MavFrame::MAV_FRAME_MISSION);
        }
        _ => {}
    }
}

fn replace<Enum: FromPrimitive + ToPrimitive>(payload: &mut [u8], offset: usize, stand_in: Enum) {
    if let Some(value) = payload.get_mut(offset)
        && Enum::from_u8(*value).is_none()
    {
        *value = stand_in.to_u8().unwrap_or_default();
    }
}

/// An autopilot's own command is taken to move the aircraft only if its number says so.
fn replace_command(payload: &mut [u8], offset: usize) {
    if let Some(bytes) = payload.get_mut(offset..).and_then(<[u8]>::first_chunk_mut)
        && let command = u16::from_le_bytes(*bytes)
        && MavCmd::from_u16(command).is_none()
    {
        let lasts = [MavCmd::MAV_CMD_NAV_LAST, MavCmd::MAV_CMD_DO_LAST].map(|last| last as u16);
        *bytes = lasts[usize::from(command > lasts[0])].to_le_bytes();
    }
}
