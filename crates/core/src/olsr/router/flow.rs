//! A packet's whole way through the router: in to the neighbourhood and the database, on to what we
//! advertise and our routes, and out through the sender.

use std::net::IpAddr;

use super::{EXPIRY_INTERVAL, Router};
use crate::{
    olsr::{
        DropReason, Notice,
        events::Cue,
        neighbourhood::{LastHop, LinkId},
        routes,
    },
    time::Time,
    wire::{Body, Message},
};

impl Router {
    /// Takes a UDP payload that `from` sent to our `interface`. Poll afterwards.
    pub fn receive(&mut self, now: Time, interface: usize, from: IpAddr, bytes: &[u8]) {
        self.events.counters.count_received(bytes);
        let link = LinkId { interface, remote: from };
        let (packet, mut last_hop) = match self.admit_packet(now, link, bytes) {
            Ok(admitted) => admitted,
            Err(reason) => return self.refuse(reason, from),
        };
        for message in packet.messages() {
            if let Err(reason) = self.take_message(now, link, &message, &mut last_hop) {
                self.refuse(reason, from);
            }
            self.pass_cues(now);
        }
    }

    fn take_message(
        &mut self,
        now: Time,
        link: LinkId,
        message: &Message,
        last_hop: &mut Option<LastHop>,
    ) -> Result<(), DropReason> {
        self.admit_message(now, link, &message.header)?;
        let Self { us, neighbourhood, database, events, .. } = self;
        if !matches!(message.kind, Body::HELLO | Body::PROBE | Body::HOP_COUNT_HELLO) {
            let LastHop { address, is_selector } = last_hop.ok_or(DropReason::NotNeighbour)?;
            if let Some(news) = database.take_flood(now, message, address, is_selector, events)? {
                self.pass_cues(now);
                self.sender.relay(now, message, news, self.neighbourhood.metric());
            }
            return Ok(());
        }
        match message.parse_body().map_err(|_| DropReason::Malformed)? {
            Body::Hello(hello) => {
                let hello = (&message.header, &hello);
                if neighbourhood.hear_hello(now, link, hello, us, database, events)? {
                    database.take_hello(now, link.remote, hello, us, events)?;
                }
                *last_hop = neighbourhood.hear_from(now, link);
            }
            Body::Probe(asked) => {
                if last_hop.is_some() && asked.contains(&us.interfaces()[link.interface].address) {
                    events.cue(Cue::Probed { interface: link.interface });
                }
            }
            _ => return Err(DropReason::NoLinkQuality),
        }
        Ok(())
    }

    /// Does whatever is due.
    pub fn poll(&mut self, now: Time) {
        if self.next_expiry <= now {
            self.next_expiry = now + EXPIRY_INTERVAL;
            self.neighbourhood.expire(now);
            self.database.expire(now);
        }
        self.sender.probe(self.neighbourhood.check_links(now));
        self.adverts.review(now, &mut self.neighbourhood, &mut self.database, &mut self.events);
        self.pass_cues(now);
        self.send_due(now);
        self.routes_are_stale |=
            self.adverts.take_moves_routes() | self.database.take_destinations_changed();
    }

    fn send_due(&mut self, now: Time) {
        let Self { us, neighbourhood, database, adverts, sender, .. } = self;
        let Some(due) = sender.take_due(now) else { return };
        // The TC settles the costs that the HELLO repeats.
        if due.tc {
            adverts.refresh(now, neighbourhood, database);
            sender.queue_adverts(adverts, us, neighbourhood.has_foreigner(now));
        }
        if let Some(kind) = due.hello {
            neighbourhood.select_mprs(now);
            for interface in 0..us.interfaces().len() {
                let entries = neighbourhood.hello_entries(now, interface, |to| adverts.cost_to(to));
                sender.queue_hello(
                    interface,
                    kind,
                    neighbourhood.fix_to_send(now, interface),
                    entries,
                );
            }
        }
        sender.flush();
    }

    /// Brings the routes up to date, and says whether any was added, moved or removed.
    pub fn compute_routes(&mut self, now: Time) -> bool {
        let Self { us, neighbourhood, database, adverts, events, .. } = self;
        let (found, lost): (Vec<_>, Vec<_>) =
            database.compute_paths().into_iter().partition(|(_, path)| path.is_some());
        if let Some(&(example, _)) = found.first() {
            events.notice(Notice::Reachable(found.len(), example));
            events.cue(Cue::Newcomer);
        }
        if let Some(&(example, _)) = lost.first() {
            events.notice(Notice::Unreachable(lost.len(), example));
        }
        if found.iter().any(|(_, path)| path.is_some_and(|path| path.hops == 1)) {
            events.cue(Cue::NeighbourWaits);
        }
        neighbourhood
            .set_next_hops(|node| database.path_to(node).is_some_and(|path| path.hops == 1));

        let routes = routes::build(us, database, adverts);
        let changes = routes::count_changes(&self.routes, &routes);
        events.counters.count_computation(changes);
        (self.routes, self.routes_are_stale) = (routes, false);
        self.pass_cues(now);
        changes > 0
    }

    /// The next packet to broadcast, with the index of its interface.
    pub fn next_packet(&mut self) -> Option<(usize, Vec<u8>)> {
        self.sender.next_packet().inspect(|(_, packet)| self.events.counters.count_sent(packet))
    }

    fn pass_cues(&mut self, now: Time) {
        self.events.take_cues().for_each(|cue| self.sender.cue(now, cue));
    }
}
