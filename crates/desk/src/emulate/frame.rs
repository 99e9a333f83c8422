//! What an Ethernet frame is, and who it is for.

use etherparse::{LaxNetSlice, LaxSlicedPacket, TransportSlice, ip_number};

use polsr_core::multicast;

use crate::sim::{NodeIndex, chatter::GROUP, ledger::Number, wifi::Class};

/// iperf's, which the paper measured with.
pub const DATA_PORT: u16 = 5001;

/// Locally administered, with the node in the last two bytes.
pub fn mac_of(node: NodeIndex) -> [u8; 6] {
    let [high, low] = (node as u16).to_be_bytes();
    [0x02, 0, 0, 0, high, low]
}

pub enum Addressee {
    Everyone,
    Node(NodeIndex),
    Nobody,
}

pub fn addressee(frame: &[u8]) -> Addressee {
    match *frame {
        [first, ..] if first & 1 == 1 => Addressee::Everyone,
        [0x02, 0, 0, 0, high, low, ..] => Addressee::Node(u16::from_be_bytes([high, low]).into()),
        _ => Addressee::Nobody,
    }
}

/// Linux takes a frame's 802.11 priority from the top three bits of its DSCP.
pub fn class(frame: &[u8]) -> Class {
    let priority = match frame.get(12..16) {
        Some(&[0x08, 0x00, _, tos]) => tos >> 5,
        Some(&[0x86, 0xdd, first, _]) => first >> 1 & 7,
        _ => 0,
    };
    if priority >= 6 { Class::Voice } else { Class::BestEffort }
}

pub enum Contents {
    /// A flow's datagram.
    Data(Number),
    /// ARP, ICMP or IGMP.
    Kernel,
    /// For the group, as it was sent or between relays.
    Multicast,
    /// Anything else is the routing daemon's.
    Control,
}

pub fn contents(frame: &[u8]) -> Contents {
    let Ok(packet) = LaxSlicedPacket::from_ethernet(frame) else { return Contents::Control };
    let protocol = packet.ip_payload().map(|payload| payload.ip_number);
    match (&packet.net, protocol, &packet.transport) {
        (_, _, Some(TransportSlice::Udp(udp))) if udp.destination_port() == DATA_PORT => udp
            .payload()
            .first_chunk()
            .map_or(Contents::Control, |&start| Contents::Data(Number::from_be_bytes(start))),
        (_, _, Some(TransportSlice::Udp(udp)))
            if [GROUP.1, multicast::PORT].contains(&udp.destination_port()) =>
        {
            Contents::Multicast
        }
        (Some(LaxNetSlice::Arp(_)), ..)
        | (_, Some(ip_number::ICMP | ip_number::IGMP | ip_number::IPV6_ICMP), _) => {
            Contents::Kernel
        }
        _ => Contents::Control,
    }
}
