//! Where the radios' figures come from: the value of `--radio` and of the `radio` key.

use std::{fmt, net::SocketAddr, str::FromStr};

use serde::Deserialize;

use super::values::parse_listen_address;

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Radio {
    /// nl80211, on the interfaces that have it.
    #[default]
    Auto,
    Off,
    Udp(SocketAddr),
}

impl FromStr for Radio {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (text, text.strip_prefix("udp://")) {
            ("auto", _) => Ok(Self::Auto),
            ("off", _) => Ok(Self::Off),
            (_, Some(address)) => parse_listen_address(address).map(Self::Udp),
            _ => Err(format!(
                "\"{text}\" is not a source of radio figures; write auto, off or udp://ADDR:PORT"
            )),
        }
    }
}

impl TryFrom<String> for Radio {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Radio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Off => f.write_str("off"),
            Self::Udp(address) => write!(f, "udp://{address}"),
        }
    }
}
