//! Where positions come from: the value of `--gps` and of the `gps` key.

use std::{fmt, net::IpAddr, num::NonZeroU8, str::FromStr};

use polsr_port::{Endpoint, Input};
use serde::Deserialize;

const GPSD_PORT: u16 = 2947;
/// mavlink-router's, and that of ArduPilot's simulator.
const MAVLINK_TCP_PORT: u16 = 5760;
const FORMS: &str = "PATH[:BAUD] or udp://ADDR:PORT for NMEA; gpsd://HOST[:PORT]; or \
    mavlink:PATH[:BAUD], mavlink+udp://ADDR:PORT, mavlink+udpout://HOST:PORT or \
    mavlink+tcp://HOST[:PORT] for an autopilot";

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Gps {
    Nmea(Input),
    /// With no `system` id, the first vehicle heard that gives positions.
    Mavlink {
        input: Input,
        system: Option<u8>,
    },
    Gpsd(Endpoint),
}

impl FromStr for Gps {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Some(address) = text.strip_prefix("udp://") {
            listener(address).map(Self::Nmea)
        } else if let Some(address) = text.strip_prefix("gpsd://") {
            server(address, Some(GPSD_PORT)).map(Self::Gpsd)
        } else if let Some(link) = text.strip_prefix("mavlink+") {
            mavlink(link, network)
        } else if let Some(link) = text.strip_prefix("mavlink:").filter(|it| !it.starts_with("//"))
        {
            mavlink(link, if scheme(link).is_some() { network } else { autopilot_port })
        } else if let Some(address) = text.strip_prefix("tcp://") {
            Err(format!("say what {address} speaks: write mavlink+{text} or gpsd://{address}"))
        } else if scheme(text).is_some() {
            mavlink(text, network)
        } else if let Some((path, baud)) = split_digits(text, ',') {
            Err(format!(
                "write mavlink:{path}:{baud} for an autopilot, or {path}:{baud} for an NMEA receiver"
            ))
        } else {
            serial(text).map(Self::Nmea)
        }
    }
}

/// Splits `udp:REST` or `udp://REST`. A device's name may hold colons too, as in `ttyS0:9600`.
fn scheme(text: &str) -> Option<(&str, &str)> {
    let (scheme, rest) = text.split_once(':')?;
    let is_known =
        ["udp", "tcp", "mcast", "gpsd", "serial"].iter().any(|it| scheme.starts_with(it));
    let rest = rest.strip_prefix("//").or(is_known.then_some(rest))?;
    (!scheme.contains('/')).then_some((scheme, rest))
}

/// The schemes are those of MAVProxy and MAVSDK, so `mavlink+` may be left off.
fn network(text: &str) -> Result<Input, String> {
    match scheme(text) {
        Some(("udp" | "udpin", address)) => listener(address),
        Some(("udpout", address)) => server(address, None).map(Input::UdpOut),
        Some(("tcp" | "tcpout", address)) => {
            server(address, Some(MAVLINK_TCP_PORT)).map(Input::Tcp)
        }
        _ => Err(no_source(text)),
    }
}

fn no_source(text: &str) -> String {
    format!("\"{text}\" is not a position source; write {FORMS}")
}

fn listener(text: &str) -> Result<Input, String> {
    match Endpoint::parse(text, None) {
        Some(Endpoint::Address(address)) => Ok(Input::Udp(address)),
        Some(name) => Ok(Input::UdpByName(name)),
        None => Err(format!(
            "\"{text}\" is not ADDR:PORT; write 127.0.0.1:PORT to listen to this machine only, or \
             0.0.0.0:PORT to listen on every interface"
        )),
    }
}

fn server(text: &str, usual_port: Option<u16>) -> Result<Endpoint, String> {
    match Endpoint::parse(text, usual_port) {
        // Linux takes 0.0.0.0 for this machine, but the answers come from 127.0.0.1.
        Some(Endpoint::Address(address))
            if address.ip().is_unspecified() && usual_port.is_none() =>
        {
            Err(format!("{address} is no host to call; write 127.0.0.1:{}", address.port()))
        }
        Some(server) => Ok(server),
        None => Err(format!(
            "\"{text}\" is not HOST:PORT; write a name or an address, with IPv6 in brackets, as in \
             localhost:{}",
            usual_port.unwrap_or(14550)
        )),
    }
}

/// MAVProxy puts a comma before the baud rate.
fn autopilot_port(text: &str) -> Result<Input, String> {
    match split_digits(text, ',') {
        Some((path, baud)) => serial(&format!("{path}:{baud}")),
        None => serial(text),
    }
}

/// Only trailing digits are a baud rate, since names under /dev/serial/by-path hold colons.
fn serial(text: &str) -> Result<Input, String> {
    let (path, baud) = match split_digits(text, ':') {
        Some((path, digits)) => (path, Some(digits.parse().unwrap_or(0))),
        None => (text, None),
    };
    if text.is_empty() {
        return Err(no_source(text));
    }
    if path == "localhost" || path.trim_matches(['[', ']']).parse::<IpAddr>().is_ok() {
        return Err(format!(
            "\"{text}\" needs a scheme, as in mavlink+udp://{text}; write {FORMS}"
        ));
    }
    if path.is_empty() || baud == Some(0) {
        return Err(format!("\"{text}\" is not PATH:BAUD, as in /dev/ttyS0:9600"));
    }
    Ok(Input::Serial { path: path.into(), baud })
}

fn split_digits(text: &str, separator: char) -> Option<(&str, &str)> {
    text.rsplit_once(separator).filter(|(_, end)| end.bytes().all(|byte| byte.is_ascii_digit()))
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

impl TryFrom<String> for Gps {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Gps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (input, [serial_prefix, prefix], system) = match self {
            Self::Nmea(input) => (input, ["", ""], None),
            Self::Mavlink { input, system } => (input, ["mavlink:", "mavlink+"], *system),
            Self::Gpsd(server) => return write!(f, "gpsd://{server}"),
        };
        match input {
            Input::Serial { path, baud } => {
                write!(f, "{serial_prefix}{}", path.display())?;
                baud.map_or(Ok(()), |baud| write!(f, ":{baud}"))?;
            }
            Input::Udp(address) => write!(f, "{prefix}udp://{address}")?,
            Input::UdpByName(name) => write!(f, "{prefix}udp://{name}")?,
            Input::UdpOut(server) => write!(f, "{prefix}udpout://{server}")?,
            Input::Tcp(server) => write!(f, "{prefix}tcp://{server}")?,
        }
        system.map_or(Ok(()), |id| write!(f, "?system={id}"))
    }
}

#[cfg(test)]
mod tests;
