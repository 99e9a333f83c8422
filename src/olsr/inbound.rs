//! Processing and relaying what arrives (RFC 3626 section 3.4).

use std::net::IpAddr;

use polsr_api::LinkState;

use super::{
    Router,
    addresses::{check_prefix, is_unicast},
    counters::DropReason,
    link::{HeardHello, Link, LinkId},
    liveness::Liveness,
    neighbour::{Neighbour, TwoHop},
    topology::TcOrder,
};
use crate::{
    metric::Cost,
    time::Time,
    wire::{Body, Header, Hello, LinkType, Message, NeighbourType, Packet, Quality, Tc},
};

/// The symmetric neighbour that a packet came from.
#[derive(Clone, Copy)]
struct Sender {
    is_selector: bool,
}

impl Router {
    /// Takes a UDP payload that `from` sent to our `interface`. Poll afterwards.
    pub fn receive(&mut self, now: Time, interface: usize, from: IpAddr, bytes: &[u8]) {
        // A node with two radios on one channel hears itself.
        if self.is_own_address(from) {
            return;
        }
        self.counters.totals.packets_received += 1;
        self.counters.totals.bytes_received += bytes.len() as u64;
        if !is_unicast(from) || from.is_ipv4() != self.address.is_ipv4() {
            return self.counters.count_drop(DropReason::BadAddress);
        }
        let Ok(packet) = Packet::parse(bytes, self.family()) else {
            return self.counters.count_drop(DropReason::Malformed);
        };

        let link = LinkId { interface, remote: from };
        let mut sender = self.hear_from(now, link);
        for message in packet.messages() {
            if let Err(reason) = self.take_message(now, link, &message, &mut sender) {
                self.counters.count_drop(reason);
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
            is_symmetric.then(|| Sender { is_selector: neighbour.is_selector(now) })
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
        if self.is_own_address(header.originator) {
            return Err(DropReason::Duplicate);
        } else if !is_unicast(header.originator) {
            return Err(DropReason::BadAddress);
        } else if header.ttl == 0 {
            return Err(DropReason::Malformed);
        } else if !matches!(message.kind, Body::HELLO | Body::PROBE | Body::HOP_COUNT_HELLO) {
            return self.take_flood(now, message, sender.ok_or(DropReason::NotNeighbour)?);
        }

        match message.parse_body().map_err(|_| DropReason::Malformed)? {
            Body::Hello(hello) => {
                self.take_hello(now, link, header, &hello);
                *sender = self.hear_from(now, link);
            }
            Body::Probe(asked) => {
                if sender.is_some() && asked.contains(&self.interfaces[link.interface].address) {
                    self.queue_local(link.interface, &Body::Probe(Vec::new()));
                }
            }
            _ => return Err(DropReason::NoLinkQuality),
        }
        Ok(())
    }

    fn take_hello(&mut self, now: Time, id: LinkId, header: &Header, hello: &Hello) {
        let index = self.find_neighbour(header.originator).unwrap_or_else(|index| {
            self.neighbours.insert(index, Neighbour::new(header.originator));
            index
        });
        let interface = &self.interfaces[id.interface];
        let about_us = hello.entries.iter().find(|entry| {
            entry.address == interface.address && entry.code.link != LinkType::Unspecified
        });
        let fix = hello.beacon.and_then(|beacon| beacon.fix);
        let heard = HeardHello {
            hello,
            about_us,
            valid_until: now + header.vtime.duration(),
            separation: fix.and_then(|fix| self.fix.separation(now, &fix)),
        };

        let neighbour = &mut self.neighbours[index];
        let position = neighbour.links.iter().position(|link| link.id == id).unwrap_or_else(|| {
            neighbour.links.push(Link::new(
                now,
                id,
                hello,
                &self.observer.metric,
                interface.cost_multiplier,
            ));
            neighbour.links.len() - 1
        });
        let link = &mut neighbour.links[position];
        let before = link.state(now);
        link.hear(now, &heard, &mut self.observer);
        let state = link.state(now);

        neighbour.willingness = hello.willingness;
        neighbour.needs_review = true;
        if let Some(entry) = about_us {
            let chosen = entry.code.neighbour == NeighbourType::Mpr;
            neighbour.selector_until = if chosen { heard.valid_until } else { Time::ZERO };
        }
        let newly_heard = before == LinkState::Lost && state != LinkState::Lost;
        if newly_heard && self.topology.path_to(header.originator).is_none() {
            self.schedule.request_hello(now);
        }
        if state == LinkState::Symmetric {
            self.announcements.add_alias(header.originator, id.remote, heard.valid_until);
            self.take_two_hops(now, index, &heard);
            if hello.beacon.is_none() {
                self.note_mixed_mesh(now, heard.valid_until);
            }
        }
    }

    /// RFC 3626 section 8.2.1. Our own routers also repeat their advertised costs in each HELLO,
    /// which mends a lost TC where a loop would be likeliest.
    fn take_two_hops(&mut self, now: Time, index: usize, heard: &HeardHello) {
        let neighbour = &mut self.neighbours[index];
        let mut edges = Vec::with_capacity(heard.hello.entries.len());
        for entry in &heard.hello.entries {
            let address = self.announcements.main_address(entry.address);
            if self.interfaces.iter().any(|interface| interface.address == address) {
                edges.push((self.address, Cost::from_hello(entry.quality.spare)));
                continue;
            }
            edges.push((address, Cost::from_hello(entry.quality.spare)));
            if entry.code.neighbour == NeighbourType::None {
                neighbour.remove_two_hop(address);
            } else if is_unicast(address) && entry.code.link != LinkType::Lost {
                let delivery = Quality::byte_to_ratio(entry.quality.nlq);
                let is_new =
                    neighbour.set_two_hop(TwoHop { address, delivery, expires: heard.valid_until });
                // A newcomer gets no floods until we have named an MPR for it.
                if is_new
                    && (self.schedule.is_hurried(now) || self.topology.path_to(address).is_none())
                {
                    self.schedule.request_hello(now);
                }
            }
        }
        if heard.hello.beacon.is_some() {
            self.topology.set_edges(neighbour.address, edges, heard.valid_until);
        }
    }

    fn take_flood(
        &mut self,
        now: Time,
        message: &Message,
        sender: Sender,
    ) -> Result<(), DropReason> {
        let Header { originator, seq, ttl, hops, .. } = message.header;
        let verdict = self.duplicates.note(now, originator, seq, sender.is_selector && ttl > 1);
        if !verdict.is_new && !verdict.must_relay {
            return Err(DropReason::Duplicate);
        }
        let body = message.parse_body().map_err(|_| DropReason::Malformed)?;
        if verdict.is_new {
            self.process_flood(now, &message.header, &body)?;
        }
        if verdict.must_relay {
            let header = Header { ttl: ttl - 1, hops: hops.saturating_add(1), ..message.header };
            self.outbox.push_flood(Message { header, ..*message }.encode());
            // What did not move our paths is unlikely to move those of the nodes behind us.
            let is_news = self.topology.take_news(originator);
            if is_news || self.schedule.is_hurried(now) || self.outbox.is_full() {
                self.schedule.request_flush(now);
            }
        }
        Ok(())
    }

    fn process_flood(&mut self, now: Time, header: &Header, body: &Body) -> Result<(), DropReason> {
        let (originator, expires) = (header.originator, now + header.vtime.duration());
        match body {
            Body::Tc(tc) => return self.take_tc(now, originator, tc, expires),
            Body::Mid(aliases) => {
                for &alias in aliases.iter().filter(|&&alias| is_unicast(alias)) {
                    self.announcements.add_alias(originator, alias, expires);
                }
            }
            Body::Hna(networks) => {
                for network in networks {
                    match network.prefix().filter(|&prefix| check_prefix(prefix).is_ok()) {
                        Some(prefix) => self.announcements.add_network(originator, prefix, expires),
                        None => self.counters.count_drop(DropReason::BadPrefix),
                    }
                }
            }
            Body::MixedMesh => self.note_mixed_mesh(now, expires),
            // Other types are relayed unread.
            _ => {}
        }
        Ok(())
    }

    fn take_tc(
        &mut self,
        now: Time,
        originator: IpAddr,
        tc: &Tc,
        expires: Time,
    ) -> Result<(), DropReason> {
        match self.topology.apply_tc(now, originator, tc, expires) {
            TcOrder::Overtaken => return Err(DropReason::OldAnsn),
            TcOrder::AfterRestart => self.schedule.greet_newcomer(now),
            TcOrder::InOrder => {}
        }
        if tc.is_farewell() {
            self.announcements.forget(originator);
        }
        Ok(())
    }

    fn note_mixed_mesh(&mut self, now: Time, until: Time) {
        if !self.is_mixed_mesh(now) {
            self.schedule.request_tc(now);
        }
        self.mixed_mesh_until = self.mixed_mesh_until.max(until);
    }
}
