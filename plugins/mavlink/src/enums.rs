//! MAVLink's enums grow, and the mavlink crate refuses a whole message for one value that it does
//! not know. So such a value gives way to one that means the same to us. Unknown flags do no harm.

use mavlink::{
    MessageData,
    dialects::common::{
        GPS_RAW_INT_DATA, GPS2_RAW_DATA, GpsFixType, HEARTBEAT_DATA, MavAutopilot, MavState,
        MavType,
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
