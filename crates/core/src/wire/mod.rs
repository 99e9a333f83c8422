//! Bytes to messages and back: RFC 3626's packets, with olsrd's link-quality messages and our
//! additions to them. docs/protocol.md draws the layouts.
//!
//! A [`Packet`] is a checked view of the framing alone, so a duplicate is recognised and a flood
//! is relayed without copying. [`Message::parse_body`] gives the values.

mod beacon;
mod body;
mod bytes;
mod hello;
mod load;
mod packet;
mod report;
mod scalars;
mod tc;
#[cfg(test)]
pub mod tests;

use std::net::Ipv6Addr;

pub use beacon::{AgedFix, Beacon};
pub use body::{Body, Network};
pub use bytes::Family;
pub use hello::{Hello, HelloEntry, LinkCode, LinkType, NeighbourType};
pub use load::Load;
pub use packet::{Header, Message, Packet};
pub use report::{LinkReach, Report};
pub use scalars::{Interval, Quality, Seq};
pub use tc::{Tc, TcEntry};

/// OLSR's UDP port.
pub const PORT: u16 = 698;
/// LL-MANET-Routers (RFC 5498), which is olsrd's default.
pub const ALL_ROUTERS: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 0x6d);

/// Why bytes are not an OLSR packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    #[error("it ends in the middle of a field")]
    Truncated,
    #[error("its length field differs from its length")]
    PacketLength,
    #[error("a message has an impossible size")]
    MessageSize,
    #[error("a link block has an impossible size")]
    BlockSize,
}
