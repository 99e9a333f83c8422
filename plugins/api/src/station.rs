//! What a radio's driver knows of another radio. The field names are the keys of the UDP feed.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "FlatStation")]
pub struct Station {
    /// Ours, by name.
    pub interface: String,
    pub mac: Mac,
    #[serde(flatten)]
    pub figures: RadioFigures,
}

/// To read a flattened field, serde would first copy every key and value.
#[derive(Deserialize)]
#[serde(expecting = "a station")]
struct FlatStation {
    interface: String,
    mac: Mac,
    signal_dbm: Option<f64>,
    tx_bitrate_mbps: Option<f64>,
    tx_packets: Option<u64>,
    tx_retries: Option<u64>,
    tx_failed: Option<u64>,
}

impl From<FlatStation> for Station {
    fn from(flat: FlatStation) -> Self {
        let FlatStation { signal_dbm, tx_bitrate_mbps, tx_packets, tx_retries, tx_failed, .. } =
            flat;
        let figures =
            RadioFigures { signal_dbm, tx_bitrate_mbps, tx_packets, tx_retries, tx_failed };
        Self { interface: flat.interface, mac: flat.mac, figures }
    }
}

/// Leave out whatever the driver does not know. The counters are totals, and may restart.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct RadioFigures {
    /// Of the frames lately heard from the station.
    pub signal_dbm: Option<f64>,
    /// Of the last unicast to it.
    pub tx_bitrate_mbps: Option<f64>,
    pub tx_packets: Option<u64>,
    pub tx_retries: Option<u64>,
    /// Frames of which no try was acknowledged.
    pub tx_failed: Option<u64>,
}

/// How a radio has spent its time on its channel. The totals may restart.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Survey {
    /// Ours, by name.
    pub interface: String,
    pub active_ms: u64,
    /// Sending, receiving or sensing a signal.
    pub busy_ms: Option<u64>,
    pub tx_ms: Option<u64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Mac(pub [u8; 6]);

#[derive(Debug, thiserror::Error)]
#[error("a MAC address is six pairs of hex digits, as in 02:00:00:00:00:03")]
pub struct InvalidMac;

impl FromStr for Mac {
    type Err = InvalidMac;

    fn from_str(text: &str) -> Result<Self, InvalidMac> {
        let mut pairs = text.as_bytes().split(|byte| b":-".contains(byte));
        let digit = |byte: u8| char::from(byte).to_digit(16).ok_or(InvalidMac);
        let mut octets = [0; 6];
        for octet in &mut octets {
            let Some(&[high, low]) = pairs.next() else { return Err(InvalidMac) };
            *octet = (digit(high)? * 16 + digit(low)?) as u8;
        }
        pairs.next().map_or(Ok(Self(octets)), |_| Err(InvalidMac))
    }
}

impl TryFrom<String> for Mac {
    type Error = InvalidMac;

    fn try_from(text: String) -> Result<Self, InvalidMac> {
        text.parse()
    }
}

impl fmt::Display for Mac {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.map(|octet| format!("{octet:02x}")).join(":"))
    }
}

impl From<Mac> for String {
    fn from(mac: Mac) -> Self {
        mac.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mac_is_six_whole_octets_in_either_case() {
        assert_eq!("02-AB-00-00-00-0c".parse::<Mac>().unwrap().to_string(), "02:ab:00:00:00:0c");
        for text in
            ["", "02:00:00:00:00", "02:00:00:00:00:00:00", "2:0:0:0:0:1", "+2:00:00:00:00:01"]
        {
            assert!(text.parse::<Mac>().is_err(), "{text}");
        }
    }
}
