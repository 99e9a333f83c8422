//! The only frames that we ever send: requests for messages, text for the pilot, and a greeting.

use polsr_api::{Notice, Severity};

use crate::{
    Frame,
    frame::Version,
    message::{AUTOPILOT_INVALID, GLOBAL_POSITION_INT, GPS_RAW_INT, GPS2_RAW, HEARTBEAT, Kind},
};

pub const REQUEST_DATA_STREAM: Kind = Kind { id: 66, seed: 148 };
pub const COMMAND_LONG: Kind = Kind { id: 76, seed: 152 };
pub const STATUSTEXT: Kind = Kind { id: 253, seed: 83 };
const SET_MESSAGE_INTERVAL: u16 = 511;
const TEXT_BYTES: usize = 50;
/// MAV_COMP_ID_ONBOARD_COMPUTER4: the first of the four is likely to be taken.
const OUR_COMPONENT: u8 = 194;

#[derive(Debug, Clone, Copy)]
pub struct Stream {
    message: Kind,
    /// The MAV_DATA_STREAM to ask for as well.
    group: Option<u8>,
    rate_hz: u16,
}

pub const ESTIMATES: Stream = Stream { message: GLOBAL_POSITION_INT, group: Some(6), rate_hz: 5 };
pub const FIRST_RECEIVER: Stream = Stream { message: GPS_RAW_INT, group: Some(2), rate_hz: 2 };
/// It is in the first receiver's group, whose rate must be left alone.
pub const SECOND_RECEIVER: Stream = Stream { message: GPS2_RAW, group: None, rate_hz: 2 };

/// Speaks as a component of the vehicle's own system, and in the vehicle's version of MAVLink.
#[derive(Debug, Default)]
pub struct Voice {
    sequence: u8,
}

impl Voice {
    /// Asks the sender of `heartbeat` in both ways: PX4 obeys only the command, and older ArduPilot
    /// only the request.
    pub fn ask(&mut self, heartbeat: &Frame, stream: Stream) -> Vec<u8> {
        const START: u8 = 1;
        const FIRST_TRY: u8 = 0;
        let &Frame { system, component, version, .. } = heartbeat;

        let mut frames = Vec::new();
        if let Some(group) = stream.group {
            let mut request = stream.rate_hz.to_le_bytes().to_vec();
            request.extend([system, component, group, START]);
            frames = self.frame(system, version, REQUEST_DATA_STREAM, &request);
        }
        let interval_us = 1e6 / f32::from(stream.rate_hz);
        let parameters = [stream.message.id.into(), interval_us, 0.0, 0.0, 0.0, 0.0, 0.0];
        let mut command = parameters.map(f32::to_le_bytes).as_flattened().to_vec();
        command.extend(SET_MESSAGE_INTERVAL.to_le_bytes());
        command.extend([system, component, FIRST_TRY]);
        frames.extend(self.frame(system, version, COMMAND_LONG, &command));
        frames
    }

    /// It has no target, so autopilots and routers pass it to every link. A ground station shows it
    /// with the messages of the vehicle whose system id it bears.
    pub fn tell(&mut self, system: u8, version: Version, notice: &Notice) -> Vec<u8> {
        let mav_severity = match notice.severity {
            Severity::Warning => 4,
            Severity::Notice => 5,
        };
        let mut payload = vec![mav_severity];
        payload.extend(notice.text.bytes().take(notice.text.floor_char_boundary(TEXT_BYTES)));
        payload.resize(1 + TEXT_BYTES, 0);
        self.frame(system, version, STATUSTEXT, &payload)
    }

    /// A heartbeat of no particular type. PX4 would take a ground station's or an onboard
    /// controller's as proof that the real one is alive.
    pub fn greet(&mut self, system: u8, version: Version) -> Vec<u8> {
        const TYPE_GENERIC: u8 = 0;
        const STATE_ACTIVE: u8 = 4;
        const DIALECT_VERSION: u8 = 3;
        let payload =
            [0, 0, 0, 0, TYPE_GENERIC, AUTOPILOT_INVALID, 0, STATE_ACTIVE, DIALECT_VERSION];
        self.frame(system, version, HEARTBEAT, &payload)
    }

    fn frame(&mut self, system: u8, version: Version, kind: Kind, payload: &[u8]) -> Vec<u8> {
        let frame = version.encode([system, OUR_COMPONENT], self.sequence, kind, payload);
        self.sequence = self.sequence.wrapping_add(1);
        frame
    }
}
