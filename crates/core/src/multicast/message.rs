//! A piece on its way between relays: a message in OLSR's framing, so that a guard can seal it.

use std::{net::IpAddr, time::Duration};

use super::Piece;
use crate::wire::{Body, Family, Header, Interval, Message, Seq};

/// The header's hop count holds the age, in these.
pub const AGE_STEP: Duration = Duration::from_millis(10);
/// The run and the port.
const FIXED_LEN: usize = 4;

/// Names a piece in the whole mesh.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Id {
    /// The node that took it in.
    pub origin: IpAddr,
    /// Random at each start, and then the upper half of the count.
    pub run: u16,
    pub seq: u16,
}

pub fn overhead(family: Family) -> usize {
    Header::len(family) + FIXED_LEN
}

pub fn len(id: Id, piece: &Piece) -> usize {
    overhead(Family::of(id.origin)) + piece.packet_len().next_multiple_of(4)
}

/// Every hop adds a step to the age, so that it limits those too.
pub fn encode(id: Id, age: Duration, piece: &Piece) -> Vec<u8> {
    let mut body = [id.run, piece.sender.port].map(u16::to_be_bytes).concat();
    piece.write(&mut body);
    body.resize(body.len().next_multiple_of(4), 0);
    let hops = (age.div_duration_f32(AGE_STEP) + 1.0) as u8;
    let header =
        Header { vtime: Interval::LEAST, originator: id.origin, ttl: 1, hops, seq: Seq(id.seq) };
    Message { kind: Body::MULTICAST, header, body: &body }.encode()
}

/// With its age.
pub fn read(Message { header, body, .. }: &Message) -> Option<(Id, Duration, Piece)> {
    let (&run, rest) = body.split_first_chunk()?;
    let (&port, packet) = rest.split_first_chunk()?;
    let mut piece = Piece::read(packet)?;
    if !piece.is_first() {
        piece.sender.port = u16::from_be_bytes(port);
    }
    let id = Id { origin: header.originator, run: u16::from_be_bytes(run), seq: header.seq.0 };
    Some((id, AGE_STEP * header.hops.into(), piece))
}
