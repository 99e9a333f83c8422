//! Admitting what arrives, and passing each message to its handler (RFC 3626 section 3.4).

use std::{net::IpAddr, time::Duration};

use super::{DropReason, Notice, Router, addresses::is_unicast, link::LinkId, liveness::Liveness};
use crate::{
    time::Time,
    wire::{Body, Header, Message, Packet},
};

/// A message of ours comes back within this many of the last that we sent.
const ECHO_WINDOW: i16 = 512;
/// For this long after a start, messages from before it may still be in flight.
const ECHO_TIME: Duration = Duration::from_secs(5);

/// The symmetric neighbour that a packet came from.
#[derive(Clone, Copy)]
pub struct Sender {
    pub address: IpAddr,
    pub is_selector: bool,
}

impl Router {
    /// Takes a UDP payload that `from` sent to our `interface`. Poll afterwards.
    pub fn receive(&mut self, now: Time, interface: usize, from: IpAddr, bytes: &[u8]) {
        self.counters.totals.packets_received += 1;
        self.counters.totals.bytes_received += bytes.len() as u64;
        if !is_unicast(from) || from.is_ipv4() != self.address.is_ipv4() {
            return self.refuse(DropReason::BadAddress, from);
        }
        let Ok(packet) = Packet::parse(bytes, self.family()) else {
            return self.refuse(DropReason::Malformed, from);
        };
        let link = LinkId { interface, remote: from };
        let mut sender = self.hear_from(now, link);
        if sender.is_none() && !self.strangers_packets.allows(now) {
            return self.refuse(DropReason::RateLimit, from);
        }
        for message in packet.messages() {
            if let Err(reason) = self.take_message(now, link, &message, &mut sender) {
                self.refuse(reason, from);
            }
        }
    }

    /// Any packet is a sign of life from its link.
    fn hear_from(&mut self, now: Time, id: LinkId) -> Option<Sender> {
        self.neighbours.iter_mut().find_map(|neighbour| {
            let link = neighbour.link_mut(id)?;
            let was_silent =
                std::mem::replace(&mut link.liveness, Liveness::Alive) == Liveness::Silent;
            let is_symmetric = link.is_symmetric(now);
            neighbour.needs_review |= was_silent;
            is_symmetric
                .then(|| Sender { address: id.remote, is_selector: neighbour.is_selector(now) })
        })
    }

    fn take_message(
        &mut self,
        now: Time,
        link: LinkId,
        message: &Message,
        sender: &mut Option<Sender>,
    ) -> Result<(), DropReason> {
        let header = &message.header;
        if self.is_own_address(header.originator) || self.is_own_address(link.remote) {
            return Err(self.check_echo(now, link, header));
        } else if !is_unicast(header.originator) {
            return Err(DropReason::BadAddress);
        } else if header.ttl == 0 {
            return Err(DropReason::Malformed);
        } else if !matches!(message.kind, Body::HELLO | Body::PROBE | Body::HOP_COUNT_HELLO) {
            return self.take_flood(now, message, sender.ok_or(DropReason::NotNeighbour)?);
        }

        match message.parse_body().map_err(|_| DropReason::Malformed)? {
            Body::Hello(hello) => {
                self.take_hello(now, link, header, &hello)?;
                *sender = self.hear_from(now, link);
            }
            Body::Probe(asked) => {
                if sender.is_some() && asked.contains(&self.interfaces[link.interface].address) {
                    self.owes_answer.insert(link.interface);
                }
            }
            _ => return Err(DropReason::NoLinkQuality),
        }
        Ok(())
    }

    /// Our own messages come back from relays, and from our other radios. One that we never sent
    /// means that another node has our address.
    fn check_echo(&mut self, now: Time, link: LinkId, header: &Header) -> DropReason {
        let is_recent = (0..ECHO_WINDOW).contains(&self.message_seq.ahead_of(header.seq));
        let is_ours = header.originator == self.address && is_recent;
        if is_ours
            || header.hops > 0
                && (now - self.started < ECHO_TIME || !self.is_own_address(header.originator))
        {
            return DropReason::Duplicate;
        }
        let shared =
            if self.is_own_address(header.originator) { header.originator } else { link.remote };
        self.notices.push(Notice::SharedAddress(shared));
        DropReason::AddressConflict
    }
}
