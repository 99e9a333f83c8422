//! Gathers messages into packets that fit each interface's MTU.

use std::collections::VecDeque;

use crate::{
    olsr::Interface,
    wire::{Family, Header, Packet, Seq},
};

#[derive(Debug)]
pub struct Outbox {
    family: Family,
    first_seq: Seq,
    ports: Vec<Port>,
    /// Encoded messages that wait to leave on every interface.
    floods: Vec<Vec<u8>>,
    ready: VecDeque<(usize, Vec<u8>)>,
}

#[derive(Debug)]
struct Port {
    /// The bytes of messages that one packet holds.
    room: usize,
    /// Consecutive on each interface, since olsrd's `etx_ff` counts the gaps.
    packet_seq: Seq,
    /// Encoded messages for this interface alone.
    messages: Vec<Vec<u8>>,
}

impl Outbox {
    pub fn new(interfaces: &[Interface], family: Family, first_seq: Seq) -> Self {
        let mut outbox = Self {
            family,
            first_seq,
            ports: Vec::new(),
            floods: Vec::new(),
            ready: VecDeque::new(),
        };
        outbox.set_interfaces(interfaces, &vec![None; interfaces.len()]);
        outbox
    }

    /// `old_index` says where each interface stood before, if it did.
    pub fn set_interfaces(&mut self, interfaces: &[Interface], old_index: &[Option<usize>]) {
        let headers = self.family.transport_len() + Packet::HEADER_LEN;
        let ports = interfaces.iter().zip(old_index).map(|(interface, old)| Port {
            room: interface.mtu.min(Interface::MAX_MTU).saturating_sub(headers),
            packet_seq: old.map_or(self.first_seq, |old| self.ports[old].packet_seq),
            messages: Vec::new(),
        });
        self.ports = ports.collect();
        self.ready.clear();
    }

    fn least_room(&self) -> usize {
        self.ports.iter().map(|port| port.room).min().unwrap_or(Interface::MAX_MTU)
    }

    /// The longest message body that fits a packet on every interface.
    pub fn max_body_len(&self) -> usize {
        self.least_room().saturating_sub(Header::len(self.family))
    }

    pub fn push_local(&mut self, interface: usize, message: Vec<u8>) {
        self.ports[interface].messages.push(message);
    }

    pub fn push_flood(&mut self, message: Vec<u8>) {
        self.floods.push(message);
    }

    /// Whether the floods fill a packet, so that waiting longer would save nothing.
    pub fn is_full(&self) -> bool {
        self.floods.iter().map(Vec::len).sum::<usize>() >= self.least_room()
    }

    pub fn has_local(&self) -> bool {
        self.ports.iter().any(|port| !port.messages.is_empty())
    }

    /// Packs all that waits. A relayed message that is over the MTU goes alone, and IP fragments it.
    pub fn flush(&mut self) {
        for (interface, port) in self.ports.iter_mut().enumerate() {
            let messages: Vec<_> = port.messages.iter().chain(&self.floods).collect();
            let mut rest = &messages[..];
            while !rest.is_empty() {
                let mut used = 0;
                let fitting = rest.iter().take_while(|message| {
                    used += message.len();
                    used <= port.room
                });
                let (packed, later) = rest.split_at(fitting.count().max(1));
                self.ready
                    .push_back((interface, Packet::encode(port.packet_seq.advance(), packed)));
                rest = later;
            }
            port.messages.clear();
        }
        self.floods.clear();
    }

    pub fn next_packet(&mut self) -> Option<(usize, Vec<u8>)> {
        self.ready.pop_front()
    }
}
