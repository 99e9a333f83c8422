//! A Wi-Fi interface's mode and power saving, and the country whose rules the radios obey.

use std::io;

use nix::libc::{EINVAL, ENODEV};
use polsr_netlink::Writer;

use crate::Nl80211;

const CMD_GET_INTERFACE: u8 = 5;
const CMD_SET_INTERFACE: u8 = 6;
const CMD_REQ_SET_REG: u8 = 27;
const CMD_GET_REG: u8 = 31;
const CMD_SET_POWER_SAVE: u8 = 61;
const CMD_RELOAD_REGDB: u8 = 126;
const ATTR_IFINDEX: u16 = 3;
const ATTR_IFTYPE: u16 = 5;
const ATTR_REG_ALPHA2: u16 = 33;
pub(crate) const ATTR_WIPHY_FREQ: u16 = 38;
pub(crate) const ATTR_SSID: u16 = 52;
const ATTR_PS_STATE: u16 = 93;
const PS_DISABLED: u32 = 0;

/// The interface types in which peers talk directly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Ibss = 1,
    MeshPoint = 7,
}

impl Mode {
    pub(crate) fn of(iftype: u32) -> Option<Self> {
        [Self::Ibss, Self::MeshPoint].into_iter().find(|&mode| mode as u32 == iftype)
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Interface {
    /// `None` for a client, an access point and the rest.
    pub mode: Option<Mode>,
    pub frequency_mhz: Option<u32>,
    /// Whether it has joined an IBSS, or the like, and has not left.
    pub has_ssid: bool,
}

/// The start of a request about one interface.
pub(crate) fn about(index: u32) -> Writer {
    Writer::default().u32(ATTR_IFINDEX, index)
}

impl Nl80211 {
    /// `None` if it has gone, or is not Wi-Fi.
    pub fn interface(&mut self, index: u32) -> io::Result<Option<Interface>> {
        let mut interface = None;
        let outcome = self.ask(CMD_GET_INTERFACE, about(index), &mut |reply| {
            let mode = reply.u32(ATTR_IFTYPE).and_then(Mode::of);
            interface = Some(Interface {
                mode,
                frequency_mhz: reply.u32(ATTR_WIPHY_FREQ),
                has_ssid: reply.has(ATTR_SSID),
            });
        });
        match outcome {
            Err(error) if !matches!(error.raw_os_error(), Some(ENODEV | EINVAL)) => Err(error),
            _ => Ok(interface),
        }
    }

    /// Most drivers need the interface down for this.
    pub fn set_mode(&mut self, index: u32, mode: Mode) -> io::Result<()> {
        self.order(CMD_SET_INTERFACE, about(index).u32(ATTR_IFTYPE, mode as u32))
    }

    pub fn stop_saving_power(&mut self, index: u32) -> io::Result<()> {
        self.order(CMD_SET_POWER_SAVE, about(index).u32(ATTR_PS_STATE, PS_DISABLED))
    }

    /// An ISO 3166 code, "00" for none, or "98" for what several countries all allow.
    pub fn country(&mut self) -> io::Result<Option<[u8; 2]>> {
        let mut country = None;
        self.ask(CMD_GET_REG, Writer::default(), &mut |reply| {
            country = reply.nested(ATTR_REG_ALPHA2).0.first_chunk().copied();
        })?;
        Ok(country)
    }

    /// The kernel acts on it a moment later, and only if it has that country's rules.
    pub fn request_country(&mut self, [first, second]: [u8; 2]) -> io::Result<()> {
        self.order(CMD_REQ_SET_REG, Writer::default().bytes(ATTR_REG_ALPHA2, &[first, second, 0]))
    }

    /// The kernel does not look again by itself for rules that it once found missing.
    pub fn reload_country_rules(&mut self) -> io::Result<()> {
        self.order(CMD_RELOAD_REGDB, Writer::default())
    }
}
