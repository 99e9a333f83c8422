//! What is to cross the mesh, and which packets belong to it.

use std::{
    collections::VecDeque,
    fmt,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    str::FromStr,
};

use serde::Deserialize;

use super::{PORT, Piece};
use crate::wire;

/// Datagrams whose later fragments may still come.
const MOST_FRAGMENTED: usize = 64;

/// `GROUP[:PORT]`. The group 255.255.255.255 stands for every UDP broadcast to its port.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Group {
    pub address: IpAddr,
    /// `None` for any.
    pub port: Option<u16>,
}

impl Group {
    pub fn is_broadcast(&self) -> bool {
        self.address == Ipv4Addr::BROADCAST
    }
}

impl FromStr for Group {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let bare = text.strip_prefix('[').and_then(|it| it.strip_suffix(']')).unwrap_or(text);
        let group = match (bare.parse(), text.parse::<SocketAddr>()) {
            (Ok(address), _) => Self { address, port: None },
            (_, Ok(both)) => Self { address: both.ip(), port: Some(both.port()) },
            _ => {
                return Err(format!(
                    "{text:?} is not GROUP[:PORT], as in 239.2.3.1:6969 or [ff02::fb]:5353"
                ));
            }
        };
        let fault = match (group.address, group.port) {
            (_, Some(0)) => "has port 0; leave the port out to mean any",
            (_, Some(wire::PORT | PORT)) => "has one of polsrd's own ports",
            (_, None) if group.is_broadcast() => "needs a port, as in 255.255.255.255:14550",
            (IpAddr::V6(wire::ALL_ROUTERS), _) => "is polsrd's own group",
            (IpAddr::V6(v6), _) if v6.is_multicast() && v6.segments()[0] & 0xf < 2 => {
                "has a scope that ends at the interface"
            }
            (address, _) if address.is_multicast() || group.is_broadcast() => return Ok(group),
            _ => "is not a multicast group; for any broadcast, write 255.255.255.255:PORT",
        };
        Err(format!("{text} {fault}"))
    }
}

impl TryFrom<String> for Group {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.port {
            Some(port) => SocketAddr::new(self.address, port).fmt(f),
            None => self.address.fmt(f),
        }
    }
}

/// Picks out the packets of some groups.
#[derive(Debug, Default)]
pub struct Selector {
    groups: Vec<Group>,
    /// The source, ident and port of each, since only a first fragment shows its port.
    fragmented: VecDeque<(IpAddr, u32, u16)>,
}

impl Selector {
    pub fn new(groups: Vec<Group>) -> Self {
        Self { groups, fragmented: VecDeque::new() }
    }

    /// Takes an IP packet from a program or a local network, which may have come in a frame that
    /// `is_broadcast`.
    pub fn select(&mut self, packet: &[u8], is_broadcast: bool) -> Option<Piece> {
        let mut piece = Piece::read(packet)?;
        if is_broadcast && piece.sender.group.is_ipv4() && !piece.sender.group.is_multicast() {
            piece.address_to_everyone();
        }
        if let Some(ident) = piece.ident() {
            let key = (piece.sender.source, ident);
            if piece.is_first() {
                self.fragmented.truncate(MOST_FRAGMENTED - 1);
                self.fragmented.push_front((key.0, key.1, piece.sender.port));
            }
            piece.sender.port = self.fragmented.iter().find(|it| (it.0, it.1) == key)?.2;
        }
        self.wants(&piece).then(|| {
            piece.set_checksum();
            piece
        })
    }

    pub fn wants(&self, Piece { sender, .. }: &Piece) -> bool {
        let is_ours = [wire::PORT, PORT].contains(&sender.port);
        let is_for = |it: &Group| {
            it.address == sender.group && it.port.is_none_or(|port| port == sender.port)
        };
        !is_ours && self.groups.iter().any(is_for)
    }
}
