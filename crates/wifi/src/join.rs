//! Joins an IBSS or an 802.11s mesh, or starts it if nobody else has.

use std::io;

use polsr_api::Mac;
use polsr_netlink::Writer;

use crate::{
    Nl80211,
    interface::{ATTR_SSID, ATTR_WIPHY_FREQ, about},
    stations::ATTR_MAC,
};

const CMD_JOIN_IBSS: u8 = 43;
const CMD_JOIN_MESH: u8 = 68;
const ATTR_MESH_ID: u16 = 24;
const ATTR_MESH_CONFIG: u16 = 35;
const ATTR_FREQ_FIXED: u16 = 60;
const ATTR_MCAST_RATE: u16 = 107;
const ATTR_CHANNEL_WIDTH: u16 = 159;
const ATTR_CENTER_FREQ1: u16 = 160;
const MESHCONF_MAX_PEER_LINKS: u16 = 4;
const MESHCONF_FORWARDING: u16 = 19;
const MESHCONF_NOLEARN: u16 = 30;
/// The most that Linux takes. Its default of 32 is less than a swarm.
const MOST_PEERS: u16 = 255;

#[derive(Debug, Clone, Copy)]
pub struct Cell<'a> {
    pub name: &'a str,
    pub tuning: Tuning,
    pub broadcast_100_kbps: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tuning {
    /// Of the 20 MHz channel that carries the beacons.
    pub frequency_mhz: u32,
    pub width: Width,
    /// Of the whole width.
    pub centre_mhz: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Width {
    /// 20 MHz without 802.11n, and so at most 54 Mbit/s.
    Legacy = 0,
    Mhz20 = 1,
    Mhz40 = 2,
    Mhz80 = 3,
}

impl Nl80211 {
    /// With the frequency and the BSSID fixed, nodes that start apart make one cell when they meet.
    pub fn join_ibss(&mut self, index: u32, cell: Cell, bssid: Mac) -> io::Result<()> {
        let request = cell.request(index, ATTR_SSID).flag(ATTR_FREQ_FIXED);
        self.order(CMD_JOIN_IBSS, request.bytes(ATTR_MAC, &bssid.0))
    }

    /// Without 802.11s's own routing: each frame goes straight to its peer, or fails.
    pub fn join_mesh(&mut self, index: u32, cell: Cell) -> io::Result<()> {
        let settings = Writer::default()
            .bytes(MESHCONF_FORWARDING, &[0])
            .bytes(MESHCONF_NOLEARN, &[1])
            .bytes(MESHCONF_MAX_PEER_LINKS, &MOST_PEERS.to_ne_bytes());
        let request = cell.request(index, ATTR_MESH_ID).nested(ATTR_MESH_CONFIG, settings);
        self.order(CMD_JOIN_MESH, request)
    }
}

impl Cell<'_> {
    fn request(self, index: u32, name_attribute: u16) -> Writer {
        about(index)
            .bytes(name_attribute, self.name.as_bytes())
            .u32(ATTR_WIPHY_FREQ, self.tuning.frequency_mhz)
            .u32(ATTR_CHANNEL_WIDTH, self.tuning.width as u32)
            .u32(ATTR_CENTER_FREQ1, self.tuning.centre_mhz)
            .u32(ATTR_MCAST_RATE, self.broadcast_100_kbps)
    }
}
