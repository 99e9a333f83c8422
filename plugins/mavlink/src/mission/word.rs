//! What the messages of the mission protocol, and a few others, say of the mission.
#![expect(deprecated, reason = "ground stations still send the messages without _INT")]

use mavlink::{
    MessageData,
    dialects::common::{
        GLOBAL_POSITION_INT_DATA, HEARTBEAT_DATA, MISSION_ACK_DATA, MISSION_COUNT_DATA,
        MISSION_CURRENT_DATA, MISSION_ITEM_DATA, MISSION_ITEM_INT_DATA, MISSION_REQUEST_DATA,
        MISSION_REQUEST_INT_DATA, MISSION_REQUEST_LIST_DATA, MavCmd, MavFrame, MavModeFlag,
    },
};

use super::plan::{Height, Item};
use crate::envelope::{BadChecksum, Envelope, OUR_COMPONENT};

#[derive(Debug, Clone, Copy)]
pub enum Word {
    Mode {
        is_automatic: bool,
    },
    Home {
        alt_m: f64,
    },
    Progress(Progress),
    /// To us.
    Reply(Reply),
    OthersTransfer,
}

#[derive(Debug, Clone, Copy)]
pub struct Progress {
    /// The item that is being flown.
    pub seq: u16,
    /// Older autopilots leave these at zero.
    pub total: u16,
    pub id: u32,
    pub is_flown: Option<bool>,
}

#[derive(Debug, Clone, Copy)]
pub enum Reply {
    Count(u16),
    Item(u16, Item),
    Refusal,
}

impl Word {
    /// `None` for a message that says nothing of it.
    pub fn inside(envelope: &Envelope) -> Result<Option<Self>, BadChecksum> {
        fn others<M: MessageData>(envelope: &Envelope) -> Result<Option<Word>, BadChecksum> {
            Ok(envelope.open::<M>()?.map(|_| Word::OthersTransfer))
        }
        let reply = |to, reply| match to == OUR_COMPONENT as u8 {
            true => Self::Reply(reply),
            false => Self::OthersTransfer,
        };
        Ok(match envelope.message_id() {
            HEARTBEAT_DATA::ID => envelope.open()?.map(Self::mode),
            GLOBAL_POSITION_INT_DATA::ID => envelope.open()?.map(Self::home),
            MISSION_CURRENT_DATA::ID => envelope.open()?.map(Self::progress),
            MISSION_COUNT_DATA::ID => envelope
                .open()?
                .map(|it: MISSION_COUNT_DATA| reply(it.target_component, Reply::Count(it.count))),
            MISSION_ITEM_INT_DATA::ID => envelope.open()?.map(|it: MISSION_ITEM_INT_DATA| {
                reply(it.target_component, Reply::Item(it.seq, item(&it)))
            }),
            MISSION_ACK_DATA::ID => envelope
                .open()?
                .map(|it: MISSION_ACK_DATA| reply(it.target_component, Reply::Refusal)),
            MISSION_ITEM_DATA::ID => others::<MISSION_ITEM_DATA>(envelope)?,
            MISSION_REQUEST_DATA::ID => others::<MISSION_REQUEST_DATA>(envelope)?,
            MISSION_REQUEST_INT_DATA::ID => others::<MISSION_REQUEST_INT_DATA>(envelope)?,
            MISSION_REQUEST_LIST_DATA::ID => others::<MISSION_REQUEST_LIST_DATA>(envelope)?,
            _ => None,
        })
    }

    /// ArduPilot marks its automatic modes as guided.
    fn mode(HEARTBEAT_DATA { base_mode, .. }: HEARTBEAT_DATA) -> Self {
        let automatic =
            MavModeFlag::MAV_MODE_FLAG_AUTO_ENABLED | MavModeFlag::MAV_MODE_FLAG_GUIDED_ENABLED;
        Self::Mode { is_automatic: base_mode.intersects(automatic) }
    }

    fn home(GLOBAL_POSITION_INT_DATA { alt, relative_alt, .. }: GLOBAL_POSITION_INT_DATA) -> Self {
        Self::Home { alt_m: (f64::from(alt) - f64::from(relative_alt)) / 1e3 }
    }

    fn progress(current: MISSION_CURRENT_DATA) -> Self {
        const IN_MISSION_MODE: u8 = 1;
        let MISSION_CURRENT_DATA { seq, total, mission_mode, mission_id, .. } = current;
        let is_flown = (mission_mode != 0).then_some(mission_mode == IN_MISSION_MODE);
        Self::Progress(Progress { seq, total, id: mission_id, is_flown })
    }
}

fn item(item: &MISSION_ITEM_INT_DATA) -> Item {
    use {MavCmd::*, MavFrame::*};
    let height = match item.frame {
        MAV_FRAME_GLOBAL | MAV_FRAME_GLOBAL_INT => Some(Height::Sea(item.z.into())),
        MAV_FRAME_GLOBAL_RELATIVE_ALT | MAV_FRAME_GLOBAL_RELATIVE_ALT_INT => {
            Some(Height::Home(item.z.into()))
        }
        MAV_FRAME_GLOBAL_TERRAIN_ALT | MAV_FRAME_GLOBAL_TERRAIN_ALT_INT => Some(Height::Terrain),
        _ => None,
    };
    let lat_lon = [item.x, item.y].map(|e7| f64::from(e7) / 1e7);
    let fly = |is_last| height.map_or(Item::End, |height| Item::Fly { lat_lon, height, is_last });
    match item.command {
        MAV_CMD_NAV_WAYPOINT
        | MAV_CMD_NAV_SPLINE_WAYPOINT
        | MAV_CMD_NAV_LOITER_TURNS
        | MAV_CMD_NAV_LOITER_TIME
        | MAV_CMD_NAV_LOITER_TO_ALT => fly(false),
        MAV_CMD_NAV_LAND | MAV_CMD_NAV_VTOL_LAND | MAV_CMD_NAV_LOITER_UNLIM => fly(true),
        MAV_CMD_NAV_TAKEOFF | MAV_CMD_NAV_VTOL_TAKEOFF | MAV_CMD_NAV_DELAY => Item::Other,
        MAV_CMD_DO_JUMP => Item::Jump {
            to: item.param1 as u16,
            repeats: (item.param2 >= 0.0).then_some(item.param2 as u32),
        },
        MAV_CMD_DO_JUMP_TAG => Item::End,
        command if command as u32 <= MAV_CMD_NAV_LAST as u32 => Item::End,
        _ => Item::Other,
    }
}
