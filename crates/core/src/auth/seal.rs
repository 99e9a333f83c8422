//! The seal: a last message that holds the sender's epoch and counter, and a tag for each key.

use std::net::IpAddr;

use super::keys::{Keys, MAX_KEYS, TAG_LEN};
use crate::{
    olsr::DropReason,
    wire::{Body, Family, Header, Interval, Message, Packet, Seq},
};

/// Random, and never used again. RFC 8967 calls it the index.
pub type Epoch = [u8; 8];

/// Places a packet among all that its sender has ever sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    pub epoch: Epoch,
    pub counter: u32,
}

/// The port that a packet is for. Its tags fit no other.
#[derive(Debug, Clone, Copy)]
pub enum Purpose {
    Routing,
    Multicast,
}

impl Purpose {
    /// What the tags cover first. No source address begins with 0xFF.
    fn label(self) -> &'static [u8] {
        match self {
            Self::Routing => b"",
            Self::Multicast => b"\xffmulticast",
        }
    }
}

const STAMP_LEN: usize = size_of::<Epoch>() + size_of::<u32>();

/// The most that a seal adds to a packet.
pub fn overhead(family: Family) -> usize {
    Header::len(family) + STAMP_LEN + MAX_KEYS * TAG_LEN
}

/// A message for the neighbours alone.
pub fn local_message(kind: u8, source: IpAddr, body: &[u8]) -> Vec<u8> {
    let header = Header { vtime: Interval(0), originator: source, ttl: 1, hops: 0, seq: Seq(0) };
    Message { kind, header, body }.encode()
}

pub fn octets(address: IpAddr) -> Vec<u8> {
    match address {
        IpAddr::V4(address) => address.octets().into(),
        IpAddr::V6(address) => address.octets().into(),
    }
}

/// The tags cover the source address and every byte before them.
pub fn seal(
    mut packet: Vec<u8>,
    purpose: Purpose,
    source: IpAddr,
    stamp: Stamp,
    keys: &Keys,
) -> Vec<u8> {
    let tags_len = keys.count() * TAG_LEN;
    let body = [&stamp.epoch[..], &stamp.counter.to_be_bytes(), &vec![0; tags_len]].concat();
    packet.extend(local_message(Body::SEAL, source, &body));
    Packet::set_len(&mut packet);
    let tags_at = packet.len() - tags_len;
    let (covered, tags) = packet.split_at_mut(tags_at);
    tags.copy_from_slice(keys.tags(&[purpose.label(), &octets(source), covered]).as_flattened());
    packet
}

/// The stamp of a genuine packet, and the packet as it was before it was sealed.
pub fn unseal(
    bytes: &[u8],
    purpose: Purpose,
    source: IpAddr,
    keys: &Keys,
) -> Result<(Stamp, Vec<u8>), DropReason> {
    let packet = Packet::parse(bytes, Family::of(source)).map_err(|_| DropReason::Malformed)?;
    let seal = packet
        .messages()
        .last()
        .filter(|last| last.kind == Body::SEAL)
        .ok_or(DropReason::Unauthenticated)?;
    let (&epoch, rest) = seal.body.split_first_chunk().ok_or(DropReason::Malformed)?;
    let (&counter, rest) = rest.split_first_chunk().ok_or(DropReason::Malformed)?;
    let (tags @ ([_] | [_, _]), []) = rest.as_chunks() else { return Err(DropReason::Malformed) };

    // The seal is the end of the packet, so both of these are within it.
    let (covered, inner) =
        (&bytes[..bytes.len() - rest.len()], &bytes[..bytes.len() - seal.size()]);
    if !keys.verify(&[purpose.label(), &octets(source), covered], tags) {
        return Err(DropReason::BadTag);
    }
    let mut inner = inner.to_vec();
    Packet::set_len(&mut inner);
    Ok((Stamp { epoch, counter: u32::from_be_bytes(counter) }, inner))
}
