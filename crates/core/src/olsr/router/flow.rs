//! A packet's whole way through the router: in to the neighbourhood and the database, on to what we
//! advertise and our routes, and out through the sender.

use std::net::IpAddr;

use super::{EXPIRY_INTERVAL, Router};
use crate::{
    olsr::{
        DropReason, Notice, Outgoing, Route,
        database::is_withdrawal,
        events::Cue,
        neighbourhood::{LastHop, LinkId},
        roster::{Reporter, Sighting},
        routes,
        sender::HelloKind,
    },
    time::Time,
    wire::{Body, Header, Load, Message, Report},
};

/// How a packet came.
#[derive(Clone, Copy)]
struct Arrival {
    link: LinkId,
    last_hop: Option<LastHop>,
    /// Whether it began with its sender's periodic HELLO.
    is_beat: bool,
}

impl Router {
    /// Takes a UDP payload that `from` sent to our `interface`. Poll afterwards.
    pub fn receive(&mut self, now: Time, interface: usize, from: IpAddr, bytes: &[u8]) {
        self.events.counters.count_received(bytes);
        self.sender.hear(bytes.len());
        let link = LinkId { interface, remote: from };
        let (packet, last_hop) = match self.admit_packet(now, link, bytes) {
            Ok(admitted) => admitted,
            Err(reason) => return self.refuse(reason, from),
        };
        let mut arrival = Arrival { link, last_hop, is_beat: false };
        for message in packet.messages() {
            if let Err(reason) = self.take_message(now, &message, &mut arrival) {
                self.refuse(reason, from);
            }
            self.pass_cues(now);
        }
    }

    fn take_message(
        &mut self,
        now: Time,
        message: &Message,
        arrival: &mut Arrival,
    ) -> Result<(), DropReason> {
        let Arrival { link, last_hop, is_beat } = *arrival;
        self.admit_message(now, link, &message.header)?;
        let Self { us, neighbourhood, database, loads, roster, sender, events, .. } = self;
        if !matches!(message.kind, Body::HELLO | Body::PROBE | Body::HOP_COUNT_HELLO) {
            let LastHop { address, is_selector } = last_hop.ok_or(DropReason::NotNeighbour)?;
            let news = database.take_flood(now, message, address, is_selector, events)?;
            let header @ Header { originator, vtime, .. } = &message.header;
            let member = roster.hear(now, *originator);
            if message.kind == Body::LOAD {
                let load = Load::read(message.body).ok_or(DropReason::Malformed)?;
                loads.hear(*originator, load, now + vtime.duration());
            } else if let (Body::REPORT, Some(member)) = (message.kind, member) {
                let report = Report::read(message.body).map_err(|_| DropReason::Malformed)?;
                member.take_report(now, header, report, sender.beat());
            }
            if let Some(news) = news {
                self.pass_cues(now);
                // A network that has gone loops until every node knows, however the news came.
                let is_urgent =
                    !is_beat || message.kind == Body::HNA && is_withdrawal(&message.header);
                self.sender.relay(now, message, news, is_urgent);
            }
            return Ok(());
        }
        match message.parse_body().map_err(|_| DropReason::Malformed)? {
            Body::Hello(hello) => {
                arrival.is_beat = hello.beacon.is_some_and(|beacon| beacon.beat.is_some());
                let (beacon, hello) = (hello.beacon, (&message.header, &hello));
                let is_symmetric =
                    neighbourhood.hear_hello(now, link, hello, us, database, events)?;
                if let Some((member, beacon)) = roster.hear(now, hello.0.originator).zip(beacon) {
                    member.take_beacon(now, &beacon);
                }
                if is_symmetric {
                    database.take_hello(now, link.remote, hello, us, events)?;
                }
                arrival.last_hop = neighbourhood.hear_from(now, link);
            }
            Body::Probe(asked) if asked.is_empty() && last_hop.is_some() => {
                neighbourhood.hear_answer(now, link)
            }
            Body::Probe(asked) => {
                if last_hop.is_some() && asked.contains(&us.interfaces()[link.interface].address) {
                    self.answer_probe(link);
                }
            }
            _ => return Err(DropReason::NoLinkQuality),
        }
        Ok(())
    }

    /// IPv6 cannot be told to ignore the routes, so there a unicast needs a route over that link.
    fn answer_probe(&mut self, LinkId { interface, remote }: LinkId) {
        let is_direct = |route: &Route| {
            (route.destination, route.next_hop, route.interface)
                == (remote.into(), remote, interface)
        };
        let can_unicast = remote.is_ipv4() || self.routes.iter().any(is_direct);
        self.sender.answer_probe(interface, can_unicast.then_some(remote));
    }

    /// Does whatever is due.
    pub fn poll(&mut self, now: Time) {
        if self.next_expiry <= now {
            self.next_expiry = now + EXPIRY_INTERVAL;
            self.neighbourhood.expire(now);
            self.database.expire(now);
            self.roster.expire(now);
        }
        let Self { neighbourhood, database, adverts, sender, events, .. } = self;
        neighbourhood.set_mixed_mesh(database.is_mixed_mesh(now));
        let neighbours = neighbourhood.heard_count().max(self.crowd);
        sender.update_budget(
            now,
            neighbours,
            neighbourhood.collisions(),
            neighbourhood.carries_traffic(),
        );
        neighbourhood
            .check_links(now, sender.can_hurry())
            .into_iter()
            .for_each(|link| sender.probe(link));
        adverts.review(now, sender.has_spare_airtime(), neighbourhood, database, events);
        if neighbourhood.needs_way_out(now) {
            events.cue(Cue::WayOutWanted);
        }
        self.pass_cues(now);
        self.send_due(now);
        self.routes_are_stale |= self.adverts.networks.end_holds(now)
            | self.adverts.take_moves_routes()
            | self.database.take_destinations_changed();
    }

    fn send_due(&mut self, now: Time) {
        let Self { us, neighbourhood, database, adverts, loads, roster, reporter, sender, .. } =
            self;
        let Some(due) = sender.take_due(now) else { return };
        // The TC settles the costs that the HELLO repeats.
        if due.tc.is_some() {
            adverts.refresh(now, neighbourhood, database);
            sender.queue_adverts(adverts, us, neighbourhood.has_foreigner(now));
        }
        if let Some(kind) = due.hello {
            if let HelloKind::Periodic { beat } = kind {
                if let Some((load, is_for_all)) = loads.report(now, neighbourhood) {
                    sender.queue_load(load, is_for_all && beat % 2 == 0);
                }
                let slowness = Reporter::slowness(roster.len(), sender.is_congested());
                if let Some(report) = reporter.take_due(now, (neighbourhood, loads), slowness) {
                    let seq =
                        sender.queue_report(&report, Reporter::validity(sender.beat() * slowness));
                    reporter.last_sent = Some(Sighting { at: now, seq, relays: 0 });
                }
                neighbourhood.survey(now);
                sender.plan_repeats(&neighbourhood.nlqs(now));
            }
            if kind == HelloKind::Asking {
                neighbourhood.expect_answers(now);
            }
            neighbourhood.select_mprs(now);
            for interface in 0..us.interfaces().len() {
                let entries =
                    neighbourhood.hello_entries(now, interface, |to| adverts.told_cost_to(to));
                let entries =
                    neighbourhood.take_turns(now, interface, entries, sender.is_congested());
                sender.queue_hello(
                    interface,
                    kind,
                    neighbourhood.fix_to_send(now, interface),
                    entries,
                );
            }
        }
        sender.send(due);
    }

    /// Brings the routes up to date, and says whether any was added, moved or removed.
    pub fn compute_routes(&mut self, now: Time) -> bool {
        self.compute_paths(now);
        let routes = routes::build(&self.us, &self.database, &self.adverts);
        let changes = routes::count_changes(&self.routes, &routes);
        self.events.counters.count_computation(changes);
        self.routes = routes;
        changes > 0
    }

    /// In place of [`Router::compute_routes`], for a host that has no use for the whole table and
    /// asks [`Router::link_towards`], which gives the same next hops. A replay is one: a table
    /// at each change would make its time grow with the cube of its nodes.
    pub fn compute_paths(&mut self, now: Time) {
        let Self { neighbourhood, database, roster, events, .. } = self;
        let (found, lost): (Vec<_>, Vec<_>) = database
            .compute_paths(now, &neighbourhood.busy_hops())
            .into_iter()
            .partition(|(_, path)| path.is_some());
        for (node, path) in found.iter().chain(&lost) {
            roster.set_reached(now, *node, path.is_some());
        }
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

        self.routes_are_stale = false;
        self.pass_cues(now);
    }

    pub fn next_packet(&mut self) -> Option<Outgoing> {
        self.sender.next_packet().inspect(|packet| self.events.counters.count_sent(&packet.bytes))
    }

    fn pass_cues(&mut self, now: Time) {
        for cue in self.events.take_cues() {
            if cue == Cue::Newcomer {
                self.reporter.greet_newcomer();
            }
            self.sender.cue(now, cue);
        }
    }
}
