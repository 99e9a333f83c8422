//! Packet and message framing (RFC 3626 section 3.3).

use std::net::IpAddr;

use super::{
    Family, Interval, Malformed, Seq,
    bytes::{Reader, write_address, write_len},
};

/// A packet whose length and message sizes have been checked.
#[derive(Debug, Clone, Copy)]
pub struct Packet<'a> {
    pub seq: Seq,
    messages: &'a [u8],
    family: Family,
}

impl<'a> Packet<'a> {
    pub const HEADER_LEN: usize = 4;

    pub fn parse(bytes: &'a [u8], family: Family) -> Result<Self, Malformed> {
        let mut reader = Reader::new(bytes, family);
        if usize::from(reader.u16()?) != bytes.len() {
            return Err(Malformed::PacketLength);
        }
        let seq = Seq(reader.u16()?);
        let messages = reader.take(reader.remaining())?;

        let mut reader = Reader::new(messages, family);
        Message::read(&mut reader)?;
        while reader.remaining() > 0 {
            Message::read(&mut reader)?;
        }
        Ok(Self { seq, messages, family })
    }

    pub fn messages(&self) -> impl Iterator<Item = Message<'a>> + use<'a> {
        let mut reader = Reader::new(self.messages, self.family);
        std::iter::from_fn(move || Message::read(&mut reader).ok())
    }

    /// Corrects the length field of a packet that has grown or shrunk.
    pub fn set_len(packet: &mut [u8]) {
        let len = u16::try_from(packet.len()).unwrap_or(u16::MAX);
        if let Some(field) = packet.first_chunk_mut() {
            *field = len.to_be_bytes();
        }
    }

    /// Frames messages that are already encoded.
    pub fn encode(seq: Seq, messages: &[impl AsRef<[u8]>]) -> Vec<u8> {
        let len = Self::HEADER_LEN + messages.iter().map(|m| m.as_ref().len()).sum::<usize>();
        let mut out = Vec::with_capacity(len);
        write_len(&mut out, len);
        out.extend(seq.0.to_be_bytes());
        messages.iter().for_each(|message| out.extend(message.as_ref()));
        out
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Header {
    pub vtime: Interval,
    pub originator: IpAddr,
    pub ttl: u8,
    pub hops: u8,
    pub seq: Seq,
}

impl Header {
    pub fn len(family: Family) -> usize {
        8 + family.address_len()
    }
}

/// A message whose body is still bytes.
#[derive(Debug, Clone, Copy)]
pub struct Message<'a> {
    /// The message type's number.
    pub kind: u8,
    pub header: Header,
    pub body: &'a [u8],
}

impl<'a> Message<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Malformed> {
        let [kind, vtime] = reader.array()?;
        let size = usize::from(reader.u16()?);
        let originator = reader.address()?;
        let [ttl, hops] = reader.array()?;
        let header =
            Header { vtime: Interval(vtime), originator, ttl, hops, seq: Seq(reader.u16()?) };

        // olsrd drops whatever follows an unaligned message, so we must never relay one.
        let body_len = size.checked_sub(Header::len(reader.family)).filter(|len| len % 4 == 0);
        let body = reader.take(body_len.ok_or(Malformed::MessageSize)?)?;
        Ok(Self { kind, header, body })
    }

    pub(super) fn family(&self) -> Family {
        Family::of(self.header.originator)
    }

    pub fn size(&self) -> usize {
        Header::len(self.family()) + self.body.len()
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.size());
        out.extend([self.kind, self.header.vtime.0]);
        write_len(&mut out, self.size());
        write_address(&mut out, self.header.originator);
        out.extend([self.header.ttl, self.header.hops]);
        out.extend(self.header.seq.0.to_be_bytes());
        out.extend(self.body);
        out
    }
}
