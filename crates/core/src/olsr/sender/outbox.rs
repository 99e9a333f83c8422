//! Gathers messages into packets that fit each interface's MTU.

use std::{collections::VecDeque, net::IpAddr, time::Duration};

use crate::{
    airtime,
    olsr::Interface,
    wire::{Family, Header, Packet, Seq},
};

/// A UDP payload for the host to send.
#[derive(Debug, Clone)]
pub struct Outgoing {
    /// An index into the router's interfaces.
    pub interface: usize,
    /// A neighbour's address on that interface, or `None` to broadcast.
    pub to: Option<IpAddr>,
    pub bytes: Vec<u8>,
}

#[derive(Debug)]
pub struct Outbox {
    family: Family,
    first_seq: Seq,
    ports: Vec<Port>,
    /// Encoded messages that wait to leave on every interface.
    floods: Vec<Vec<u8>>,
    ready: VecDeque<Outgoing>,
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
        self.flood_bytes() >= self.least_room()
    }

    pub fn flood_bytes(&self) -> usize {
        self.floods.iter().map(Vec::len).sum()
    }

    /// A packet of its own, ready at once. It takes no number, since others would miss that one.
    pub fn push_alone(
        &mut self,
        interface: usize,
        to: Option<IpAddr>,
        message: Vec<u8>,
    ) -> Duration {
        let bytes = Packet::encode(self.ports[interface].packet_seq, &[message]);
        let airtime = airtime::of(bytes.len());
        self.ready.push_back(Outgoing { interface, to, bytes });
        airtime
    }

    /// Packs all that waits. A relayed message that is over the MTU goes alone, and IP fragments it.
    /// Gives the airtime of the interface that has most to send.
    pub fn flush(&mut self) -> Duration {
        let mut most = Duration::ZERO;
        for (interface, port) in self.ports.iter_mut().enumerate() {
            let messages: Vec<_> = port.messages.iter().chain(&self.floods).collect();
            let (mut rest, mut airtime) = (&messages[..], Duration::ZERO);
            while !rest.is_empty() {
                let mut used = 0;
                let fitting = rest.iter().take_while(|message| {
                    used += message.len();
                    used <= port.room
                });
                let (packed, later) = rest.split_at(fitting.count().max(1));
                let bytes = Packet::encode(port.packet_seq.advance(), packed);
                airtime += airtime::of(bytes.len());
                self.ready.push_back(Outgoing { interface, to: None, bytes });
                rest = later;
            }
            port.messages.clear();
            most = most.max(airtime);
        }
        self.floods.clear();
        most
    }

    pub fn next_packet(&mut self) -> Option<Outgoing> {
        self.ready.pop_front()
    }
}
