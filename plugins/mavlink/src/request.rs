//! Asks an autopilot to send a message regularly. These are the only frames that we ever send.

use crate::{
    Frame,
    message::{GLOBAL_POSITION_INT, GPS_RAW_INT, Kind},
};

pub const REQUEST_DATA_STREAM: Kind = Kind { id: 66, seed: 148 };
pub const COMMAND_LONG: Kind = Kind { id: 76, seed: 152 };
const SET_MESSAGE_INTERVAL: u16 = 511;
/// MAV_COMP_ID_ONBOARD_COMPUTER4: the first of the four is likely to be taken.
const OUR_COMPONENT: u8 = 194;

#[derive(Debug, Clone, Copy)]
pub struct Stream {
    message: Kind,
    /// The MAV_DATA_STREAM that holds the message.
    group: u8,
    rate_hz: u16,
}

pub const ESTIMATES: Stream = Stream { message: GLOBAL_POSITION_INT, group: 6, rate_hz: 5 };
pub const RECEIVER_REPORTS: Stream = Stream { message: GPS_RAW_INT, group: 2, rate_hz: 2 };

#[derive(Debug, Default)]
pub struct Requester {
    sequence: u8,
}

impl Requester {
    /// Asks the sender of `heartbeat` in its own version, as a component of its own system, and in
    /// both ways: PX4 obeys only the command, and older ArduPilot only the request.
    pub fn ask(&mut self, heartbeat: &Frame, stream: Stream, out: &mut Vec<u8>) {
        const START: u8 = 1;
        const FIRST_TRY: u8 = 0;
        let &Frame { system, component, version, .. } = heartbeat;

        let mut request = stream.rate_hz.to_le_bytes().to_vec();
        request.extend([system, component, stream.group, START]);

        let interval_us = 1e6 / f32::from(stream.rate_hz);
        let parameters = [stream.message.id.into(), interval_us, 0.0, 0.0, 0.0, 0.0, 0.0];
        let mut command = parameters.map(f32::to_le_bytes).as_flattened().to_vec();
        command.extend(SET_MESSAGE_INTERVAL.to_le_bytes());
        command.extend([system, component, FIRST_TRY]);

        for (kind, payload) in [(REQUEST_DATA_STREAM, request), (COMMAND_LONG, command)] {
            out.extend(version.encode([system, OUR_COMPONENT], self.sequence, kind, &payload));
            self.sequence = self.sequence.wrapping_add(1);
        }
    }
}
