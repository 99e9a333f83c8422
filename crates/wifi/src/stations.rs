//! The driver's table of the radios that an interface knows.

use std::{io, time::Duration};

use polsr_api::Mac;
use polsr_netlink::Attributes;

use crate::{Nl80211, interface::about};

const CMD_GET_STATION: u8 = 17;
pub(crate) const ATTR_MAC: u16 = 6;
const ATTR_STA_INFO: u16 = 21;
const STA_INFO_INACTIVE_TIME: u16 = 1;
const STA_INFO_SIGNAL: u16 = 7;
const STA_INFO_TX_BITRATE: u16 = 8;
const STA_INFO_RX_PACKETS: u16 = 9;
const STA_INFO_TX_PACKETS: u16 = 10;
const STA_INFO_TX_RETRIES: u16 = 11;
const STA_INFO_TX_FAILED: u16 = 12;
const STA_INFO_SIGNAL_AVG: u16 = 13;
const RATE_INFO_BITRATE: u16 = 1;
const RATE_INFO_BITRATE32: u16 = 5;

/// Each figure is `None` if the driver lacks it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct StationEntry {
    /// Since its last frame, or its last acknowledgement of ours.
    pub inactive: Option<Duration>,
    /// Of its last frame. The driver's average is only a fallback: it goes by frames and not by
    /// time, and so lags by seconds on an idle link.
    pub signal_dbm: Option<i8>,
    pub rx_packets: Option<u32>,
    pub tx_bitrate_mbps: Option<f64>,
    pub tx_packets: Option<u32>,
    pub tx_retries: Option<u32>,
    pub tx_failed: Option<u32>,
}

impl Nl80211 {
    pub fn stations(&mut self, index: u32) -> io::Result<Vec<(Mac, StationEntry)>> {
        let mut stations = Vec::new();
        self.dump(CMD_GET_STATION, about(index), &mut |reply| stations.extend(station(reply)))?;
        Ok(stations)
    }
}

fn station(reply: Attributes) -> Option<(Mac, StationEntry)> {
    let info = reply.nested(ATTR_STA_INFO);
    let rate = info.nested(STA_INFO_TX_BITRATE);
    let rate_100_kbps =
        rate.u32(RATE_INFO_BITRATE32).or_else(|| rate.u16(RATE_INFO_BITRATE).map(u32::from));
    // Drivers say 0 until they know.
    let level = |kind| info.i8(kind).filter(|&dbm| dbm != 0);
    let entry = StationEntry {
        inactive: info.u32(STA_INFO_INACTIVE_TIME).map(|ms| Duration::from_millis(ms.into())),
        signal_dbm: level(STA_INFO_SIGNAL).or_else(|| level(STA_INFO_SIGNAL_AVG)),
        rx_packets: info.u32(STA_INFO_RX_PACKETS),
        tx_bitrate_mbps: rate_100_kbps.map(|rate| f64::from(rate) / 10.0),
        tx_packets: info.u32(STA_INFO_TX_PACKETS),
        tx_retries: info.u32(STA_INFO_TX_RETRIES),
        tx_failed: info.u32(STA_INFO_TX_FAILED),
    };
    Some((Mac(reply.bytes(ATTR_MAC)?), entry))
}

#[cfg(test)]
mod tests {
    use polsr_netlink::Writer;

    use super::*;

    #[test]
    fn an_unknown_or_misshapen_attribute_costs_no_other() {
        let rate = Writer::default().flag(99).bytes(RATE_INFO_BITRATE, &655_u16.to_ne_bytes());
        let info = Writer::default()
            .bytes(999, b"new in a later kernel")
            .bytes(STA_INFO_TX_RETRIES, &[1; 8])
            .bytes(STA_INFO_SIGNAL, &[0])
            .bytes(STA_INFO_SIGNAL_AVG, &(-71_i8).to_ne_bytes())
            .nested(STA_INFO_TX_BITRATE, rate)
            .u32(STA_INFO_TX_FAILED, 3);
        let reply = about(1).bytes(ATTR_MAC, &[2; 6]).nested(ATTR_STA_INFO, info).0;
        let entry = StationEntry {
            signal_dbm: Some(-71),
            tx_bitrate_mbps: Some(65.5),
            tx_failed: Some(3),
            ..StationEntry::default()
        };
        assert_eq!(station(Attributes(&reply)), Some((Mac([2; 6]), entry)));

        for end in 0..reply.len() {
            let cut = station(Attributes(&reply[..end]));
            assert!(cut.is_none_or(|(_, entry)| entry == StationEntry::default()));
        }
    }
}
