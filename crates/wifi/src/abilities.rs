//! What a radio can do, and may do under the present country's rules.

use std::{collections::BTreeMap, io};

use polsr_netlink::Attributes;

use crate::{Mode, Nl80211, interface::about};

const CMD_GET_WIPHY: u8 = 1;
const ATTR_WIPHY_BANDS: u16 = 22;
const ATTR_SUPPORTED_IFTYPES: u16 = 32;
const ATTR_FEATURE_FLAGS: u16 = 143;
const ATTR_SPLIT_WIPHY_DUMP: u16 = 174;
const FEATURE_HT_IBSS: u32 = 1 << 1;
const BAND_ATTR_FREQS: u16 = 1;
const BAND_ATTR_RATES: u16 = 2;
const BAND_ATTR_HT_CAPA: u16 = 4;
const BITRATE_ATTR_RATE: u16 = 1;
const FREQUENCY_ATTR_FREQ: u16 = 1;
const FREQUENCY_ATTR_DISABLED: u16 = 2;
const FREQUENCY_ATTR_NO_IR: u16 = 3;
const FREQUENCY_ATTR_RADAR: u16 = 5;
const FREQUENCY_ATTR_INDOOR_ONLY: u16 = 14;

#[derive(Debug, Default)]
pub struct Abilities {
    pub modes: Vec<Mode>,
    /// Whether 802.11n works in IBSS too.
    pub has_ht_ibss: bool,
    /// By the kernel's number for each.
    pub bands: BTreeMap<u16, Band>,
}

#[derive(Debug, Default)]
pub struct Band {
    /// Whether it has 802.11n.
    pub has_ht: bool,
    /// Those from before 802.11n, which are the ones that a broadcast can use.
    pub rates_100_kbps: Vec<u32>,
    /// By frequency in MHz.
    pub channels: BTreeMap<u32, Channel>,
}

/// What the rules say of a 20 MHz channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Channel {
    Open,
    Disabled,
    /// A radio may only answer an access point.
    ListenOnly,
    /// A radio must watch for radar, and leave if it sees one.
    Radar,
    /// Linux lets a radio use it, and leaves it to the owner to stay indoors.
    Indoors,
}

impl Nl80211 {
    pub fn abilities(&mut self, index: u32) -> io::Result<Abilities> {
        let (request, mut all) = (about(index).flag(ATTR_SPLIT_WIPHY_DUMP), Abilities::default());
        self.dump(CMD_GET_WIPHY, request, &mut |part| all.add(part))?;
        Ok(all)
    }
}

impl Abilities {
    fn add(&mut self, part: Attributes) {
        let iftypes = part.nested(ATTR_SUPPORTED_IFTYPES).iter();
        self.modes.extend(iftypes.filter_map(|(iftype, _)| Mode::of(iftype.into())));
        self.has_ht_ibss |= part.u32(ATTR_FEATURE_FLAGS).unwrap_or(0) & FEATURE_HT_IBSS != 0;
        for (number, part) in part.nested(ATTR_WIPHY_BANDS).iter() {
            let band = self.bands.entry(number).or_default();
            band.has_ht |= part.has(BAND_ATTR_HT_CAPA);
            let rates = part.nested(BAND_ATTR_RATES).iter();
            band.rates_100_kbps.extend(rates.filter_map(|(_, rate)| rate.u32(BITRATE_ATTR_RATE)));
            let channels = part.nested(BAND_ATTR_FREQS).iter();
            band.channels.extend(channels.filter_map(|(_, channel)| {
                Some((channel.u32(FREQUENCY_ATTR_FREQ)?, Channel::of(channel)))
            }));
        }
    }
}

impl Channel {
    fn of(flags: Attributes) -> Self {
        let limits = [
            (FREQUENCY_ATTR_DISABLED, Self::Disabled),
            (FREQUENCY_ATTR_RADAR, Self::Radar),
            (FREQUENCY_ATTR_NO_IR, Self::ListenOnly),
            (FREQUENCY_ATTR_INDOOR_ONLY, Self::Indoors),
        ];
        limits.into_iter().find(|&(flag, _)| flags.has(flag)).map_or(Self::Open, |(_, limit)| limit)
    }
}
