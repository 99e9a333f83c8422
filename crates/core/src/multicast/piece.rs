//! A UDP datagram, or one IP fragment of it. Only the receiver's kernel puts fragments together.

use std::net::{IpAddr, Ipv4Addr};

use etherparse::{
    IpFragOffset, Ipv4Header, Ipv4HeaderSlice, Ipv6FragmentHeader, Ipv6FragmentHeaderSlice,
    Ipv6Header, Ipv6HeaderSlice, UdpHeader,
    ip_number::{IPV6_FRAG, UDP},
};
use polsr_api::MulticastSender;

/// Fragments begin at multiples of this.
const BLOCK_LEN: usize = 8;
const CHECKSUM_AT: std::ops::Range<usize> = 6..8;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Piece {
    /// Both addresses are of one family. The port is 0 in a later fragment, until it is told.
    pub(super) sender: MulticastSender,
    ttl: u8,
    fragment: Option<Fragment>,
    /// The datagram begins with its UDP header.
    bytes: Vec<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Fragment {
    ident: u32,
    blocks_before: IpFragOffset,
    has_more: bool,
}

impl Piece {
    /// A whole datagram, or `None` if it is too long or its addresses are of two families.
    pub fn new(sender: MulticastSender, source_port: u16, payload: &[u8]) -> Option<Self> {
        let length = u16::try_from(Ipv4Header::MIN_LEN + UdpHeader::LEN + payload.len()).ok()?;
        let length = length - Ipv4Header::MIN_LEN as u16;
        let udp = UdpHeader { source_port, destination_port: sender.port, length, checksum: 0 };
        let bytes = [&udp.to_bytes(), payload].concat();
        let mut piece = Self { sender, ttl: 1, fragment: None, bytes };
        piece.set_checksum()?;
        Some(piece)
    }

    /// `None` unless `packet` begins with an IP packet that holds UDP, or a fragment of it.
    pub fn read(packet: &[u8]) -> Option<Self> {
        let (source, group, ttl, fragment, bytes) = if packet.first()? >> 4 == 4 {
            let ip = Ipv4HeaderSlice::from_slice(packet).ok().filter(|ip| ip.protocol() == UDP)?;
            let fragment = ip.is_fragmenting_payload().then(|| Fragment {
                ident: ip.identification().into(),
                blocks_before: ip.fragments_offset(),
                has_more: ip.more_fragments(),
            });
            let bytes = packet.get(ip.slice().len()..ip.total_len().into())?;
            (ip.source_addr().into(), ip.destination_addr().into(), ip.ttl(), fragment, bytes)
        } else {
            let ip = Ipv6HeaderSlice::from_slice(packet).ok()?;
            let mut bytes = packet.get(Ipv6Header::LEN..)?.get(..ip.payload_length().into())?;
            let (mut fragment, mut next) = (None, ip.next_header());
            if next == IPV6_FRAG {
                let header = Ipv6FragmentHeaderSlice::from_slice(bytes).ok()?;
                fragment = header.is_fragmenting_payload().then(|| Fragment {
                    ident: header.identification(),
                    blocks_before: header.fragment_offset(),
                    has_more: header.more_fragments(),
                });
                (next, bytes) = (header.next_header(), bytes.get(Ipv6FragmentHeader::LEN..)?);
            }
            let (source, group) = (ip.source_addr().into(), ip.destination_addr().into());
            (next == UDP).then_some((source, group, ip.hop_limit(), fragment, bytes))?
        };
        let sender = MulticastSender { source, group, port: 0 };
        let mut piece = Self { sender, ttl, fragment, bytes: bytes.to_vec() };
        if piece.is_first() {
            let (udp, _) = UdpHeader::from_slice(bytes).ok()?;
            piece.sender.port = udp.destination_port;
            if fragment.is_none() {
                piece.bytes.truncate(udp.length.into());
                (piece.bytes.len() == usize::from(udp.length).max(UdpHeader::LEN)).then_some(())?;
            }
        }
        let is_sound = |it: Fragment| {
            (!it.has_more || bytes.len().is_multiple_of(BLOCK_LEN))
                && usize::from(it.blocks_before.byte_offset()) + bytes.len() <= u16::MAX.into()
        };
        (!bytes.is_empty() && fragment.is_none_or(is_sound)).then_some(piece)
    }

    /// As an IP packet.
    pub fn write(&self, out: &mut Vec<u8>) {
        let Self { sender, ttl, fragment, bytes } = self;
        let Fragment { ident, blocks_before, has_more } = fragment.unwrap_or(Fragment::WHOLE);
        match (sender.source, sender.group) {
            (IpAddr::V6(source), IpAddr::V6(group)) => {
                let ip = Ipv6Header {
                    payload_length: (self.packet_len() - Ipv6Header::LEN) as u16,
                    next_header: if fragment.is_some() { IPV6_FRAG } else { UDP },
                    hop_limit: *ttl,
                    source: source.octets(),
                    destination: group.octets(),
                    ..Ipv6Header::default()
                };
                out.extend(ip.to_bytes());
                if fragment.is_some() {
                    out.extend(
                        Ipv6FragmentHeader::new(UDP, blocks_before, has_more, ident).to_bytes(),
                    );
                }
            }
            (IpAddr::V4(source), IpAddr::V4(group)) => {
                let mut ip = Ipv4Header {
                    total_len: self.packet_len() as u16,
                    identification: ident as u16,
                    dont_fragment: false,
                    more_fragments: has_more,
                    fragment_offset: blocks_before,
                    time_to_live: *ttl,
                    protocol: UDP,
                    source: source.octets(),
                    destination: group.octets(),
                    ..Ipv4Header::default()
                };
                ip.header_checksum = ip.calc_header_checksum();
                out.extend(ip.to_bytes());
            }
            _ => return,
        }
        out.extend(bytes);
    }

    pub fn sender(&self) -> MulticastSender {
        self.sender
    }

    /// Or as much of it as this fragment holds.
    pub fn payload(&self) -> &[u8] {
        let header_len = if self.is_first() { UdpHeader::LEN } else { 0 };
        self.bytes.get(header_len..).unwrap_or_default()
    }

    /// What the fragments of one datagram share. `None` if it is whole.
    pub fn ident(&self) -> Option<u32> {
        self.fragment.map(|fragment| fragment.ident)
    }

    pub fn is_first(&self) -> bool {
        self.fragment.is_none_or(|fragment| fragment.blocks_before == IpFragOffset::ZERO)
    }

    /// What [`Piece::write`] gives.
    pub fn packet_len(&self) -> usize {
        self.header_len(self.fragment.is_some()) + self.bytes.len()
    }

    fn header_len(&self, is_fragment: bool) -> usize {
        match self.sender.group {
            IpAddr::V4(_) => Ipv4Header::MIN_LEN,
            IpAddr::V6(_) => Ipv6Header::LEN + usize::from(is_fragment) * Ipv6FragmentHeader::LEN,
        }
    }

    /// Into packets of at most `most_len` bytes. They are known by `ident`, unless it has its own.
    pub fn split(self, most_len: usize, ident: u32) -> Vec<Self> {
        if self.packet_len() <= most_len {
            return vec![self];
        }
        let whole = self.fragment.unwrap_or(Fragment { ident, ..Fragment::WHOLE });
        let blocks = (most_len.saturating_sub(self.header_len(true)) / BLOCK_LEN).max(1);
        let parts = self.bytes.chunks(blocks * BLOCK_LEN);
        let last = parts.len() - 1;
        let part = |(index, bytes): (usize, &[u8])| {
            let before = usize::from(whole.blocks_before.value()) + index * blocks;
            let fragment = Fragment {
                ident: whole.ident,
                blocks_before: IpFragOffset::try_new(before.try_into().ok()?).ok()?,
                has_more: whole.has_more || index < last,
            };
            Some(Self { fragment: Some(fragment), bytes: bytes.to_vec(), ..self })
        };
        parts.enumerate().filter_map(part).collect()
    }

    /// A subnet's broadcast means nothing on another subnet. The checksum covered that address, and
    /// IPv4 may go without one.
    pub(super) fn address_to_everyone(&mut self) {
        if std::mem::replace(&mut self.sender.group, Ipv4Addr::BROADCAST.into())
            != Ipv4Addr::BROADCAST
            && self.is_first()
        {
            self.bytes[CHECKSUM_AT].fill(0);
        }
    }

    /// Linux leaves a whole datagram's checksum to the network card, so a captured one may lack it.
    pub(super) fn set_checksum(&mut self) -> Option<()> {
        let (udp, payload) = UdpHeader::from_slice(&self.bytes).ok()?;
        let checksum = match (self.sender.source, self.sender.group) {
            _ if self.fragment.is_some() => return None,
            (IpAddr::V4(from), IpAddr::V4(to)) => {
                udp.calc_checksum_ipv4_raw(from.octets(), to.octets(), payload)
            }
            (IpAddr::V6(from), IpAddr::V6(to)) => {
                udp.calc_checksum_ipv6_raw(from.octets(), to.octets(), payload)
            }
            _ => return None,
        };
        self.bytes[CHECKSUM_AT].copy_from_slice(&checksum.ok()?.to_be_bytes());
        Some(())
    }
}

impl Fragment {
    const WHOLE: Self = Self { ident: 0, blocks_before: IpFragOffset::ZERO, has_more: false };
}
