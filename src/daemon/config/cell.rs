//! The `[interface.cell]` table: the Wi-Fi network that `polsr cell` keeps a radio in.

use std::{fmt, net::IpAddr};

use ipnet::IpNet;
use polsr_api::Mac;
use polsr_core::olsr::is_unicast;
use polsr_text::{names::printable, ranged};
use serde::{Deserialize, Deserializer, de::Error};

/// The slowest OFDM rate. At 1 Mbit/s, HELLOs cross links that cannot carry a stream.
const DEFAULT_BROADCAST_100_KBPS: u32 = 60;
const BROADCAST_RATES_MBPS: [f64; 12] =
    [1.0, 2.0, 5.5, 6.0, 9.0, 11.0, 12.0, 18.0, 24.0, 36.0, 48.0, 54.0];
const LONGEST_NAME_BYTES: usize = 32;
/// The lowest channel of each run at 5 GHz, and the highest. Wide channels are counted from there.
const RUNS_MHZ: [(u32, u32); 3] = [(5180, 5320), (5500, 5720), (5745, 5885)];

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an [interface.cell] table")]
pub struct CellConfig {
    pub mode: CellMode,
    #[serde(deserialize_with = "name")]
    pub name: String,
    #[serde(deserialize_with = "frequency")]
    pub frequency_mhz: u32,
    #[serde(default = "usual_width", deserialize_with = "width")]
    pub width_mhz: u32,
    pub country: Option<Country>,
    #[serde(rename = "broadcast_mbps", default = "usual_rate", deserialize_with = "rate")]
    pub broadcast_100_kbps: u32,
    #[serde(default, deserialize_with = "address")]
    pub address: Option<IpNet>,
    #[serde(default, deserialize_with = "bssid")]
    bssid: Option<Mac>,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
pub enum CellMode {
    #[serde(rename = "ibss")]
    Ibss,
    #[serde(rename = "802.11s")]
    Mesh,
}

/// An ISO 3166 code, in capitals.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Country(pub [u8; 2]);

impl CellConfig {
    /// Checks what no single value shows.
    pub fn check(&self) -> Result<(), String> {
        let Self { frequency_mhz, width_mhz, .. } = self;
        if self.centre_mhz().is_none() {
            return Err(format!(
                "{frequency_mhz} MHz is part of no {width_mhz} MHz channel; lower width_mhz"
            ));
        }
        if self.mode == CellMode::Mesh && self.bssid.is_some() {
            return Err("an 802.11s cell has no bssid; remove it".into());
        }
        Ok(())
    }

    /// Of the standard channel of this width that holds the frequency.
    pub fn centre_mhz(&self) -> Option<u32> {
        match (self.width_mhz, self.frequency_mhz) {
            (20, mhz) => Some(mhz),
            (40, mhz @ 2412..=2442) => Some(mhz + 10),
            (40, mhz @ 2447..=2472) => Some(mhz - 10),
            (width, mhz) => {
                let (first, _) = RUNS_MHZ.into_iter().find(|run| (run.0..=run.1).contains(&mhz))?;
                let lowest = mhz - (mhz - first) % width;
                (mhz - first).is_multiple_of(20).then_some(lowest + width / 2 - 10)
            }
        }
    }

    /// Unless one is given, a local address from the name's FNV-1a hash: IBSS tells cells apart by
    /// this alone. Nodes of every version must arrive at the same one.
    pub fn bssid(&self) -> Mac {
        let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        let [.., a, b, c, d, e] = self.name.bytes().fold(0xcbf2_9ce4_8422_2325, mix).to_be_bytes();
        self.bssid.unwrap_or(Mac([0x02, a, b, c, d, e]))
    }
}

impl fmt::Display for CellConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} \"{}\"", self.mode, printable(&self.name))?;
        if self.mode == CellMode::Ibss {
            write!(f, " ({})", self.bssid())?;
        }
        write!(f, " on {} MHz, {} MHz wide", self.frequency_mhz, self.width_mhz)?;
        if let Some(country) = self.country {
            write!(f, ", in {country}")?;
        }
        write!(
            f,
            ", asking for broadcasts at {} Mbit/s",
            f64::from(self.broadcast_100_kbps) / 10.0
        )?;
        self.address.map_or(Ok(()), |address| write!(f, ", as {address}"))
    }
}

impl fmt::Display for CellMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ibss => "ibss",
            Self::Mesh => "802.11s",
        })
    }
}

impl TryFrom<String> for Country {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match *text.to_ascii_uppercase().as_bytes() {
            [first @ b'A'..=b'Z', second @ b'A'..=b'Z'] => Ok(Self([first, second])),
            _ => Err(format!("\"{text}\" is not a country; write its two letters, such as CH")),
        }
    }
}

impl fmt::Display for Country {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.escape_ascii().fmt(f)
    }
}

fn name<'de, D: Deserializer<'de>>(input: D) -> Result<String, D::Error> {
    let name = String::deserialize(input)?;
    match name.len() {
        1..=LONGEST_NAME_BYTES => Ok(name),
        bytes => Err(D::Error::custom(format!("a cell's name has 1 to 32 bytes, not {bytes}"))),
    }
}

fn frequency<'de, D: Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    match ranged::whole::<_, _, 1, 7125>(input)? {
        number @ ..2400 => Err(D::Error::custom(format!(
            "{number} is no Wi-Fi frequency in MHz; channel 6 is 2437, and channel 149 is 5745"
        ))),
        mhz => Ok(mhz),
    }
}

fn usual_width() -> u32 {
    20
}

fn width<'de, D: Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    match i64::deserialize(input)? {
        mhz @ (20 | 40 | 80) => Ok(mhz as u32),
        mhz => Err(D::Error::custom(format!("{mhz} is not a width; use 20, 40 or 80"))),
    }
}

fn usual_rate() -> u32 {
    DEFAULT_BROADCAST_100_KBPS
}

fn rate<'de, D: Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    match f64::deserialize(input)? {
        mbps if BROADCAST_RATES_MBPS.contains(&mbps) => Ok((mbps * 10.0) as u32),
        mbps => Err(D::Error::custom(format!(
            "{mbps} is not a broadcast rate; use 6, 9, 12, 18, 24, 36, 48 or 54, or at 2.4 GHz \
             also 1, 2, 5.5 or 11"
        ))),
    }
}

fn address<'de, D: Deserializer<'de>>(input: D) -> Result<Option<IpNet>, D::Error> {
    let text = String::deserialize(input)?;
    match text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)) {
        Ok(address) if is_unicast(address.addr()) => Ok(Some(address)),
        _ => Err(D::Error::custom(format!(
            "\"{text}\" is not an address for a node, such as 10.77.0.1 or fd77::1"
        ))),
    }
}

fn bssid<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Mac>, D::Error> {
    match Mac::deserialize(input)? {
        mac if mac.0[0] & 1 == 0 && mac.0 != [0; 6] => Ok(Some(mac)),
        mac => Err(D::Error::custom(format!("{mac} cannot be a bssid; start it with 02"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cell(name: &str, frequency_mhz: u32, width_mhz: u32) -> CellConfig {
        let keys = format!("frequency_mhz = {frequency_mhz}\nwidth_mhz = {width_mhz}");
        toml::from_str(&format!("mode = 'ibss'\nname = '{name}'\n{keys}")).unwrap()
    }

    #[test]
    fn a_wide_channel_is_the_standard_one_around_the_frequency() {
        for (frequency_mhz, width_mhz, centre_mhz) in [
            (2484, 20, Some(2484)),
            (2412, 40, Some(2422)),
            (2462, 40, Some(2452)),
            (5180, 40, Some(5190)),
            (5200, 40, Some(5190)),
            (5240, 80, Some(5210)),
            (5785, 80, Some(5775)),
            (2437, 80, None),
            (5190, 40, None),
        ] {
            assert_eq!(cell("a", frequency_mhz, width_mhz).centre_mhz(), centre_mhz);
        }
    }

    #[test]
    fn the_bssid_follows_from_the_name_by_a_hash_that_never_changes() {
        // FNV-1a's published value for "foobar" is 85944171f73967e8.
        assert_eq!(cell("foobar", 2437, 20).bssid().to_string(), "02:71:f7:39:67:e8");
    }
}
