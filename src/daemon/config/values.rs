//! Values that both flags and the config file take, checked as they are parsed.

use std::{
    fmt,
    marker::PhantomData,
    net::{IpAddr, SocketAddr},
    num::NonZeroU8,
};

use ipnet::IpNet;
use polsr_core::{
    olsr::{check_prefix, is_unicast},
    wire::Family,
};
use polsr_text::quote;
use serde::{
    Deserialize, Deserializer,
    de::{Error, IntoDeserializer, SeqAccess, Visitor, value::SeqAccessDeserializer},
};

/// An interface, or one of its addresses by a label such as `wlan0:mesh`.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct InterfaceName(String);

impl InterfaceName {
    /// The interface's own.
    pub fn as_str(&self) -> &str {
        self.0.split_once(':').map_or(&self.0, |(interface, _)| interface)
    }

    pub fn label(&self) -> Option<&str> {
        self.0.contains(':').then_some(&self.0)
    }
}

impl TryFrom<String> for InterfaceName {
    type Error = String;

    /// The kernel's rules, from `dev_valid_name`.
    fn try_from(name: String) -> Result<Self, String> {
        let forbidden = |c: char| c == '/' || c.is_whitespace();
        if name.len() <= 15 && !name.contains(forbidden) && !name.split(':').any(str::is_empty) {
            Ok(Self(name))
        } else {
            Err(format!("\"{name}\" is not an interface name; `ip link` lists them"))
        }
    }
}

/// Which of an interface's addresses is the mesh's. It may be written with its length, as `ip` shows it.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct MeshAddress(pub IpAddr);

impl TryFrom<String> for MeshAddress {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let bare = text.trim().parse::<IpNet>().map_or(text, |it| it.addr().to_string());
        parse_host(&bare).map(Self)
    }
}

/// A prefix with no host bits, or a single address.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Prefix(pub IpNet);

impl TryFrom<String> for Prefix {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let Ok(prefix) = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)) else {
            return Err(format!("\"{text}\" is not a prefix, such as 192.168.4.0/24 or 0.0.0.0/0"));
        };
        if prefix != prefix.trunc() {
            return Err(format!("{prefix} has host bits set; write {}", prefix.trunc()));
        }
        Ok(Self(prefix))
    }
}

/// A network that this node offers to the mesh, by HNA.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Announcement(pub IpNet);

impl TryFrom<String> for Announcement {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let Prefix(prefix) = text.try_into()?;
        check_prefix(prefix).map_err(|reason| format!("cannot announce {prefix}: {reason}"))?;
        Ok(Self(prefix))
    }
}

/// Diffraction is worked out for 30 MHz to 100 GHz.
const FREQUENCIES_MHZ: std::ops::RangeInclusive<f64> = 30.0..=100_000.0;

pub fn parse_frequency_mhz(text: &str) -> Result<f64, &'static str> {
    let mhz = text.parse().ok().filter(|mhz| FREQUENCIES_MHZ.contains(mhz));
    mhz.ok_or("expected 30 to 100000 MHz, such as 2437")
}

pub fn frequency_mhz<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    polsr_text::ranged::number(input, FREQUENCIES_MHZ).map(Some)
}

pub fn parse_ip_version(text: &str) -> Result<Family, &'static str> {
    match text {
        "4" => Ok(Family::V4),
        "6" => Ok(Family::V6),
        _ => Err("the IP version is 4 or 6"),
    }
}

pub(super) fn ip_version<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Family>, D::Error> {
    parse_ip_version(&i64::deserialize(input)?.to_string()).map(Some).map_err(D::Error::custom)
}

pub fn parse_listen_address(text: &str) -> Result<SocketAddr, String> {
    text.parse().map_err(|_| {
        format!(
            "\"{text}\" is not a numeric ADDR:PORT; write 127.0.0.1:PORT to listen to this \
             machine only, or 0.0.0.0:PORT to listen on every interface"
        )
    })
}

pub(super) fn listen_address<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<Option<SocketAddr>, D::Error> {
    parse_listen_address(&String::deserialize(input)?).map(Some).map_err(D::Error::custom)
}

/// A host that the mesh could route to, and after a `=` its autopilot's MAVLink system id.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct WatchedAddress(pub IpAddr, pub Option<NonZeroU8>);

impl TryFrom<String> for WatchedAddress {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let (address, system) = text.split_once('=').map_or((&*text, None), |(a, b)| (a, Some(b)));
        let system = system.map(|system| system.trim().parse()).transpose().map_err(|_| {
            format!("{} does not end in a MAVLink system id, from 1 to 255", quote(&text))
        })?;
        Ok(Self(parse_host(address)?, system))
    }
}

pub fn parse_host(text: &str) -> Result<IpAddr, String> {
    text.trim().parse().ok().filter(|&address| is_unicast(address)).ok_or_else(|| {
        format!("{} is no host's address on a mesh; give one such as 10.0.0.1", quote(text))
    })
}

/// Where a ground station's program listens for MAVLink over UDP.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct ScreenAddress(pub SocketAddr);

impl TryFrom<String> for ScreenAddress {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let address = text.trim().trim_start_matches("udp://").parse().ok();
        address.filter(|it: &SocketAddr| it.port() != 0).map(Self).ok_or_else(|| {
            format!("{} is not a numeric ADDR:PORT, such as 127.0.0.1:14550", quote(&text))
        })
    }
}

/// A list, or one value that stands for a list of itself.
pub(super) fn one_or_many<'de, D: Deserializer<'de>, T>(input: D) -> Result<Vec<T>, D::Error>
where
    T: Deserialize<'de>,
{
    struct Either<T>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for Either<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str("a string, or a list of strings")
        }

        fn visit_str<E: Error>(self, text: &str) -> Result<Vec<T>, E> {
            T::deserialize(text.into_deserializer()).map(|one| vec![one])
        }

        fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Vec<T>, A::Error> {
            Vec::deserialize(SeqAccessDeserializer::new(list))
        }
    }

    input.deserialize_any(Either(PhantomData))
}
