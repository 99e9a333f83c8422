//! Where positions come from: the value of `--gps` and of the `gps` key.

use std::{fmt, net::SocketAddr, path::PathBuf, str::FromStr};

use serde::Deserialize;

use super::values::parse_listen_address;

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Gps {
    /// NMEA from a serial port or a pseudo-terminal.
    Serial { path: PathBuf, baud: Option<u32> },
    /// NMEA in datagrams sent to this local address.
    Udp(SocketAddr),
}

impl FromStr for Gps {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once("://") {
            Some(("udp", address)) => parse_listen_address(address).map(Self::Udp),
            None if !text.is_empty() => serial(text),
            _ => Err(format!(
                "\"{text}\" is not a position source; write PATH, PATH:BAUD or udp://ADDR:PORT"
            )),
        }
    }
}

/// Only trailing digits are a baud rate, since names under /dev/serial/by-path hold colons.
fn serial(text: &str) -> Result<Gps, String> {
    match text.rsplit_once(':') {
        Some((path, digits)) if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
            match digits.parse() {
                Ok(baud @ 1..) if !path.is_empty() => {
                    Ok(Gps::Serial { path: path.into(), baud: Some(baud) })
                }
                _ => Err(format!("\"{text}\" is not PATH:BAUD, as in /dev/ttyS0:9600")),
            }
        }
        _ => Ok(Gps::Serial { path: text.into(), baud: None }),
    }
}

impl TryFrom<String> for Gps {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Gps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial { path, baud: None } => write!(f, "{}", path.display()),
            Self::Serial { path, baud: Some(baud) } => write!(f, "{}:{baud}", path.display()),
            Self::Udp(address) => write!(f, "udp://{address}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_trailing_digits_are_a_baud_rate() {
        let path = "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0";
        assert_eq!(path.parse(), Ok(Gps::Serial { path: path.into(), baud: None }));
        let with_baud = format!("{path}:115200").parse();
        assert_eq!(with_baud, Ok(Gps::Serial { path: path.into(), baud: Some(115_200) }));
    }

    #[test]
    fn a_udp_source_is_a_local_address() {
        assert_eq!("udp://127.0.0.1:10110".parse(), Ok(Gps::Udp(([127, 0, 0, 1], 10110).into())));
    }

    #[test]
    fn malformed_sources_are_refused() {
        for text in ["", ":9600", "/dev/ttyS0:", "/dev/ttyS0:0", "udp://10110", "ftp://a"] {
            assert!(text.parse::<Gps>().is_err(), "{text}");
        }
    }
}
