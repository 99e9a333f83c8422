//! Where positions come from: the value of `--gps` and of the `gps` key.

use std::{
    fmt,
    net::{Ipv4Addr, SocketAddr},
    num::NonZeroU8,
    str::FromStr,
};

use polsr_port::Input;
use serde::Deserialize;

use super::values::parse_listen_address;

const GPSD_PORT: u16 = 2947;

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Gps {
    Nmea(Input),
    /// With no `system` id, the first vehicle heard.
    Mavlink {
        input: Input,
        system: Option<u8>,
    },
    Gpsd(SocketAddr),
}

impl FromStr for Gps {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let udp = |address: &str| parse_listen_address(address).map(Input::Udp);
        match (text.split_once("://"), text.strip_prefix("mavlink:")) {
            (Some(("udp", address)), _) => udp(address).map(Self::Nmea),
            (Some(("gpsd", address)), _) => gpsd(address).map(Self::Gpsd),
            (Some(("mavlink+udp", address)), _) => mavlink(address, udp),
            (None, Some(device)) => mavlink(device, serial),
            (None, None) if !text.is_empty() => serial(text).map(Self::Nmea),
            _ => Err(format!(
                "\"{text}\" is not a position source; write PATH[:BAUD], udp://ADDR:PORT, \
                 gpsd://HOST:PORT, mavlink:PATH[:BAUD] or mavlink+udp://ADDR:PORT"
            )),
        }
    }
}

/// Only trailing digits are a baud rate, since names under /dev/serial/by-path hold colons.
fn serial(text: &str) -> Result<Input, String> {
    let (path, baud) = match text.rsplit_once(':') {
        Some((path, digits)) if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
            (path, Some(digits.parse().unwrap_or(0)))
        }
        _ => (text, None),
    };
    if path.is_empty() || baud == Some(0) {
        return Err(format!("\"{text}\" is not PATH:BAUD, as in /dev/ttyS0:9600"));
    }
    Ok(Input::Serial { path: path.into(), baud })
}

fn mavlink(text: &str, input: fn(&str) -> Result<Input, String>) -> Result<Gps, String> {
    let Some((place, option)) = text.split_once('?') else {
        return Ok(Gps::Mavlink { input: input(text)?, system: None });
    };
    match option.strip_prefix("system=").and_then(|id| id.parse::<NonZeroU8>().ok()) {
        Some(id) => Ok(Gps::Mavlink { input: input(place)?, system: Some(id.get()) }),
        None => Err(format!("\"?{option}\" is not ?system=ID, with an id from 1 to 255")),
    }
}

/// No name is looked up: the resolver would add 100 kB to a static binary, and still need the
/// shared libraries of the machine that built it.
fn gpsd(text: &str) -> Result<SocketAddr, String> {
    let numeric = text.replacen("localhost", &Ipv4Addr::LOCALHOST.to_string(), 1);
    numeric.parse().or_else(|_| format!("{numeric}:{GPSD_PORT}").parse()).map_err(|_| {
        format!(
            "\"{text}\" is not gpsd's HOST:PORT; write localhost or a numeric address, as in \
             gpsd://localhost:{GPSD_PORT}"
        )
    })
}

impl TryFrom<String> for Gps {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Gps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (input, [serial_prefix, udp_prefix], system) = match self {
            Self::Nmea(input) => (input, ["", "udp://"], None),
            Self::Mavlink { input, system } => (input, ["mavlink:", "mavlink+udp://"], *system),
            Self::Gpsd(address) => return write!(f, "gpsd://{address}"),
        };
        match input {
            Input::Serial { path, baud } => {
                write!(f, "{serial_prefix}{}", path.display())?;
                baud.map_or(Ok(()), |baud| write!(f, ":{baud}"))?;
            }
            Input::Udp(address) => write!(f, "{udp_prefix}{address}")?,
        }
        system.map_or(Ok(()), |id| write!(f, "?system={id}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_trailing_digits_are_a_baud_rate() {
        let path = "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0";
        let serial = |baud| Ok(Gps::Nmea(Input::Serial { path: path.into(), baud }));
        assert_eq!(path.parse(), serial(None));
        assert_eq!(format!("{path}:115200").parse(), serial(Some(115_200)));
    }

    #[test]
    fn a_mavlink_source_may_name_its_system() {
        let input = Input::Serial { path: "/dev/ttyS1".into(), baud: Some(57_600) };
        let parsed = "mavlink:/dev/ttyS1:57600?system=7".parse();
        assert_eq!(parsed, Ok(Gps::Mavlink { input, system: Some(7) }));
    }

    #[test]
    fn gpsd_is_on_its_usual_port_unless_told_otherwise() {
        assert_eq!("gpsd://localhost".parse(), Ok(Gps::Gpsd(([127, 0, 0, 1], 2947).into())));
    }

    #[test]
    fn every_form_is_shown_as_it_is_written() {
        for text in [
            "/dev/ttyS0:9600",
            "udp://127.0.0.1:10110",
            "gpsd://[::1]:3000",
            "mavlink:/dev/ttyACM0",
            "mavlink+udp://0.0.0.0:14550?system=255",
        ] {
            assert_eq!(text.parse::<Gps>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn malformed_sources_are_refused() {
        let nmea = ["", ":9600", "/dev/ttyS0:", "/dev/ttyS0:0", "udp://10110", "ftp://a"];
        let mavlink = ["mavlink:", "mavlink://a", "mavlink:a?system=0", "mavlink:a?id=1"];
        for text in nmea.into_iter().chain(mavlink).chain(["gpsd://", "gpsd://drone:2947"]) {
            assert!(text.parse::<Gps>().is_err(), "{text}");
        }
    }
}
