//! The only frames that we ever send: requests for messages and the mission, text for the pilot, and a greeting.
#![expect(deprecated, reason = "older ArduPilot obeys only REQUEST_DATA_STREAM")]

use mavlink::{
    MavHeader, MavlinkVersion, MessageData,
    dialects::common::{
        COMMAND_LONG_DATA, GLOBAL_POSITION_INT_DATA, GPS_RAW_INT_DATA, GPS2_RAW_DATA,
        HEARTBEAT_DATA, MISSION_ACK_DATA, MISSION_REQUEST_INT_DATA, MISSION_REQUEST_LIST_DATA,
        MavAutopilot, MavCmd, MavDataStream, MavMissionResult, MavModeFlag, MavSeverity, MavState,
        MavType, REQUEST_DATA_STREAM_DATA, STATUSTEXT_DATA,
    },
};
use polsr_api::{Notice, Severity};

use crate::{
    Frame,
    envelope::{Envelope, OUR_COMPONENT},
    mission::Request,
    signing::Signing,
};

const TEXT_BYTES: usize = 50;

#[derive(Debug, Clone, Copy)]
pub struct Stream {
    message_id: u32,
    /// To be asked for as well.
    group: Option<MavDataStream>,
    rate_hz: u16,
}

pub const ESTIMATES: Stream = Stream {
    message_id: GLOBAL_POSITION_INT_DATA::ID,
    group: Some(MavDataStream::MAV_DATA_STREAM_POSITION),
    rate_hz: 5,
};
pub const FIRST_RECEIVER: Stream = Stream {
    message_id: GPS_RAW_INT_DATA::ID,
    group: Some(MavDataStream::MAV_DATA_STREAM_EXTENDED_STATUS),
    rate_hz: 2,
};
/// It is in the first receiver's group, whose rate must be left alone.
pub const SECOND_RECEIVER: Stream =
    Stream { message_id: GPS2_RAW_DATA::ID, group: None, rate_hz: 2 };

/// Speaks as a component of the vehicle's own system, and in the vehicle's version of MAVLink.
#[derive(Debug, Default)]
pub struct Voice {
    sequence: u8,
    pub signing: Signing,
}

impl Voice {
    pub fn new(signing: Signing) -> Self {
        Self { sequence: 0, signing }
    }

    /// A step in reading the mission of the autopilot with that system and component.
    pub fn request(
        &mut self,
        [target_system, target_component]: [u8; 2],
        version: MavlinkVersion,
        request: Request,
    ) -> Vec<u8> {
        let ack = |mavtype| MISSION_ACK_DATA {
            target_system,
            target_component,
            mavtype,
            ..Default::default()
        };
        match request {
            Request::Count => {
                let list = MISSION_REQUEST_LIST_DATA {
                    target_system,
                    target_component,
                    ..Default::default()
                };
                self.frame(target_system, version, &list)
            }
            Request::Item(seq) => {
                let item = MISSION_REQUEST_INT_DATA {
                    target_system,
                    target_component,
                    seq,
                    ..Default::default()
                };
                self.frame(target_system, version, &item)
            }
            Request::Done => {
                self.frame(target_system, version, &ack(MavMissionResult::MAV_MISSION_ACCEPTED))
            }
            Request::Cancel => self.frame(
                target_system,
                version,
                &ack(MavMissionResult::MAV_MISSION_OPERATION_CANCELLED),
            ),
        }
    }

    /// Asks the sender of `heartbeat` in both ways: PX4 obeys only the command, and older ArduPilot
    /// only the request.
    pub fn ask(&mut self, heartbeat: &Frame, stream: Stream) -> Vec<u8> {
        const START: u8 = 1;
        let &Frame { system, component, version, .. } = heartbeat;

        let mut frames = Vec::new();
        if let Some(group) = stream.group {
            let request = REQUEST_DATA_STREAM_DATA {
                target_system: system,
                target_component: component,
                req_stream_id: group,
                req_message_rate: stream.rate_hz,
                start_stop: START,
            };
            frames = self.frame(system, version, &request);
        }
        let interval_us = 1e6 / f32::from(stream.rate_hz);
        let command = COMMAND_LONG_DATA {
            target_system: system,
            target_component: component,
            command: MavCmd::MAV_CMD_SET_MESSAGE_INTERVAL,
            param1: stream.message_id as f32,
            param2: interval_us,
            ..COMMAND_LONG_DATA::DEFAULT
        };
        frames.extend(self.frame(system, version, &command));
        frames
    }

    /// It has no target, so autopilots and routers pass it to every link. A ground station shows it
    /// with the messages of the vehicle whose system id it bears.
    pub fn tell(&mut self, system: u8, version: MavlinkVersion, notice: &Notice) -> Vec<u8> {
        let severity = match notice.severity {
            Severity::Warning => MavSeverity::MAV_SEVERITY_WARNING,
            Severity::Notice => MavSeverity::MAV_SEVERITY_NOTICE,
        };
        let text = notice.text[..notice.text.floor_char_boundary(TEXT_BYTES)].into();
        self.frame(system, version, &STATUSTEXT_DATA { severity, text, ..Default::default() })
    }

    /// A heartbeat of no particular type. PX4 would take a ground station's or an onboard
    /// controller's as proof that the real one is alive.
    pub fn greet(&mut self, system: u8, version: MavlinkVersion) -> Vec<u8> {
        let heartbeat = HEARTBEAT_DATA {
            mavtype: MavType::MAV_TYPE_GENERIC,
            autopilot: MavAutopilot::MAV_AUTOPILOT_INVALID,
            base_mode: MavModeFlag::empty(),
            system_status: MavState::MAV_STATE_ACTIVE,
            ..HEARTBEAT_DATA::DEFAULT
        };
        self.frame(system, version, &heartbeat)
    }

    fn frame(
        &mut self,
        system: u8,
        version: MavlinkVersion,
        message: &impl MessageData,
    ) -> Vec<u8> {
        let (system_id, component_id) = (system.into(), OUR_COMPONENT as u8);
        let header = MavHeader { system_id, component_id, sequence: self.sequence };
        self.sequence = self.sequence.wrapping_add(1);
        let envelope = match self.signing.next() {
            Some((key, time)) => Envelope::signed(header, message, key, time),
            None => Envelope::around(version, header, message),
        };
        envelope.bytes().to_vec()
    }
}
