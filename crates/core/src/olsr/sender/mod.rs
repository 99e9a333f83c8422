//! What we send when. The other parts give cues, and only this one turns them into packets.

mod budget;
mod outbox;
mod repeats;
mod schedule;

use std::{net::IpAddr, time::Duration};

use ipnet::IpNet;

use self::{
    budget::{Budget, Need},
    outbox::Outbox,
    repeats::Repeats,
    schedule::{Schedule, TcKind},
};
pub use self::{
    outbox::Outgoing,
    schedule::{Due, HelloKind},
};
use super::{
    Settings,
    adverts::Adverts,
    database::News,
    events::Cue,
    identity::{Identity, Renumbering},
    load::REPORT_BEATS,
    neighbourhood::LinkId,
};
use crate::{
    airtime,
    metric::MetricKind,
    time::Time,
    wire::{
        AgedFix, Beacon, Body, Family, Header, Hello, HelloEntry, Interval, Load, Message, Network,
        Report, Seq, Tc,
    },
};

/// A message of ours comes back within this many of the last that we sent.
const ECHO_WINDOW: i16 = 512;
/// A flood of ours is charged this many times over, for the relays that repeat it.
const FLOOD_COPIES: usize = 2;

#[derive(Debug)]
pub struct Sender {
    originator: IpAddr,
    willingness: u8,
    metric: MetricKind,
    pub relays_multicast: bool,
    validity: Validity,
    schedule: Schedule,
    outbox: Outbox,
    repeats: Repeats,
    message_seq: Seq,
    budget: Budget,
    /// The bytes of the TC that is queued, and of what goes with it.
    adverts_len: usize,
}

/// The times that our messages state.
#[derive(Debug)]
struct Validity {
    htime: Interval,
    hello: Interval,
    load: Interval,
    flood: Interval,
}

impl Validity {
    fn new(settings: &Settings) -> Self {
        Self {
            htime: Interval::at_least(settings.hello_interval),
            hello: Interval::at_least(settings.hello_interval * 10),
            load: Interval::at_least(settings.hello_interval * REPORT_BEATS),
            // A refresh waits for a HELLO, so it is never more frequent than they are.
            flood: Interval::at_least(settings.tc_interval.max(settings.hello_interval) * 10),
        }
    }
}

impl Sender {
    pub fn new(settings: &Settings, us: &Identity, seed: u64, now: Time) -> Self {
        let mut schedule = Schedule::new(settings, seed, now);
        Self {
            originator: us.address(),
            willingness: settings.willingness,
            metric: settings.metric,
            relays_multicast: false,
            validity: Validity::new(settings),
            outbox: Outbox::new(us.interfaces(), us.family(), Seq(schedule.random_u16())),
            message_seq: Seq(schedule.random_u16()),
            repeats: Repeats::default(),
            budget: Budget::new(now),
            adverts_len: 0,
            schedule,
        }
    }

    pub fn random_seq(&mut self) -> Seq {
        Seq(self.schedule.random_u16())
    }

    pub fn set_settings(&mut self, settings: &Settings) {
        (self.willingness, self.metric) = (settings.willingness, settings.metric);
        self.validity = Validity::new(settings);
        self.schedule.set_intervals(settings);
    }

    pub fn set_interfaces(&mut self, us: &Identity, moves: &Renumbering) {
        self.outbox.set_interfaces(us.interfaces(), &moves.old_index);
    }

    /// Whether one of our latest messages bore this number.
    pub fn has_sent(&self, seq: Seq) -> bool {
        (0..ECHO_WINDOW).contains(&self.message_seq.ahead_of(seq))
    }

    pub fn hear(&mut self, bytes: usize) {
        self.budget.hear(bytes);
    }

    /// Call this before anything is asked for, or sent.
    pub fn update_budget(
        &mut self,
        now: Time,
        neighbours: usize,
        collisions: f64,
        has_traffic: bool,
    ) {
        self.budget.update(now, neighbours, collisions, has_traffic);
    }

    /// Takes the share of our packets that each neighbour hears.
    pub fn plan_repeats(&mut self, heard: &[f64]) {
        self.repeats.plan(if self.is_congested() { &[] } else { heard });
    }

    /// Whether there is airtime for something that traffic depends on.
    pub fn can_hurry(&self) -> bool {
        self.budget.allows(Need::Urgent)
    }

    pub fn is_congested(&self) -> bool {
        self.budget.is_congested()
    }

    pub fn has_spare_airtime(&self) -> bool {
        self.budget.allows(Need::Ordinary)
    }

    /// The host has sent an ARP request for us, and will get a reply.
    pub fn pay_for_lookup(&mut self) {
        self.budget.spend(airtime::of(0));
    }

    pub fn cue(&mut self, now: Time, cue: Cue) {
        let Self { schedule, budget, .. } = self;
        match cue {
            Cue::NewTwoHop { is_reachable: true } if !schedule.is_hurried(now) => {}
            Cue::NeighbourWaits | Cue::NewTwoHop { .. } => schedule.request_hello(now, budget),
            Cue::WayOutWanted => schedule.ask_neighbours(now, budget),
            Cue::Newcomer => schedule.greet_newcomer(now, budget),
            Cue::AdvertsChanged => schedule.request_tc(now, Need::Ordinary, budget),
            Cue::CostChanged => schedule.request_tc_with_beat(now),
            Cue::TrafficAtRisk => schedule.request_tc(now, Need::Urgent, budget),
        }
    }

    /// Passes on another node's flood, whose TTL is over 1. It waits for our beat, unless it is
    /// urgent, as one that came ahead of its sender's beat is, and bad news for our own paths too.
    pub fn relay(&mut self, now: Time, message: &Message, news: News, is_urgent: bool) {
        let Header { ttl, hops, .. } = message.header;
        let header = Header { ttl: ttl - 1, hops: hops.saturating_add(1), ..message.header };
        self.push_flood(header, message.kind == Body::TC, Message { header, ..*message }.encode());
        if self.outbox.is_full() {
            // A full packet takes as much air now as it would later.
            self.flush();
        } else if message.kind == Body::REPORT {
            // It is worth no packet of its own.
        } else if is_urgent && news == News::Bad {
            self.schedule.request_flush(now, Need::Urgent, &self.budget);
        } else if self.schedule.is_hurried(now) {
            self.schedule.request_flush(now, Need::Ordinary, &self.budget);
        }
    }

    pub fn probe(&mut self, link: LinkId) {
        self.send_probe(link.interface, Some(link.remote), vec![link.remote]);
    }

    /// To one neighbour, or else to all.
    pub fn answer_probe(&mut self, interface: usize, to: Option<IpAddr>) {
        if self.can_hurry() {
            self.send_probe(interface, to, Vec::new());
        }
    }

    fn send_probe(&mut self, interface: usize, to: Option<IpAddr>, asked: Vec<IpAddr>) {
        let message = Body::Probe(asked).encode(self.next_header(self.validity.hello, 1));
        self.budget.spend(self.outbox.push_alone(interface, to, message));
    }

    /// What to queue now, if it is time to send. Then [`Sender::send`].
    pub fn take_due(&mut self, now: Time) -> Option<Due> {
        self.adverts_len = 0;
        self.schedule.take_due(now, &self.budget)
    }

    pub fn queue_hello(
        &mut self,
        interface: usize,
        kind: HelloKind,
        fix: Option<AgedFix>,
        entries: Vec<HelloEntry>,
    ) {
        let beat = match kind {
            HelloKind::Periodic { beat } => Some(beat),
            HelloKind::Early | HelloKind::Asking => None,
        };
        let hello = Hello {
            htime: self.validity.htime,
            willingness: self.willingness,
            beacon: Some(Beacon {
                beat,
                fix,
                takes_turns: true,
                asks: kind == HelloKind::Asking,
                metric: self.metric.number(),
                relays_multicast: self.relays_multicast,
            }),
            entries,
        };
        for part in hello.split(self.family(), self.outbox.max_body_len()) {
            self.queue_local(interface, &Body::Hello(part));
        }
    }

    /// A TC, and with it all else that we flood.
    pub fn queue_adverts(&mut self, adverts: &mut Adverts, us: &Identity, has_foreigner: bool) {
        let Some(tc) = adverts.next_tc() else { return };
        let relayed_len = self.outbox.flood_bytes();
        self.queue_tc(tc);
        self.queue_mid(&us.aliases().collect::<Vec<_>>(), self.validity.flood);
        self.queue_hna(adverts.networks.announced(), self.validity.flood);
        if has_foreigner {
            self.queue_flood(&Body::MixedMesh, self.validity.flood);
        }
        self.queue_mid(&adverts.withdrawn_aliases.take_next(), Interval::LEAST);
        self.queue_hna(&adverts.networks.withdrawn.take_next(), Interval::LEAST);
        self.adverts_len = self.outbox.flood_bytes() - relayed_len;
    }

    pub fn queue_tc(&mut self, tc: Tc) {
        for part in tc.split(self.family(), self.outbox.max_body_len()) {
            self.queue_flood(&Body::Tc(part), self.validity.flood);
        }
    }

    /// For the neighbours, or else for all.
    pub fn queue_load(&mut self, load: Load, is_for_all: bool) {
        let header = self.next_header(self.validity.load, if is_for_all { u8::MAX } else { 1 });
        self.outbox.push_flood(load.body().encode(header));
    }

    /// Gives its number.
    pub fn queue_report(&mut self, report: &Report, validity: Duration) -> Seq {
        self.queue_flood(&report.body(), Interval::at_least(validity));
        self.message_seq
    }

    /// The time between our HELLOs.
    pub fn beat(&self) -> Duration {
        self.validity.htime.duration()
    }

    fn queue_mid(&mut self, aliases: &[IpAddr], vtime: Interval) {
        let per_mid = (self.outbox.max_body_len() / self.family().address_len()).max(1);
        for part in aliases.chunks(per_mid) {
            self.queue_flood(&Body::Mid(part.to_vec()), vtime);
        }
    }

    fn queue_hna(&mut self, networks: &[IpNet], vtime: Interval) {
        let per_hna = (self.outbox.max_body_len() / (2 * self.family().address_len())).max(1);
        for part in networks.chunks(per_hna) {
            self.queue_flood(&Body::Hna(part.iter().copied().map(Network::from).collect()), vtime);
        }
    }

    fn queue_local(&mut self, interface: usize, body: &Body) {
        let header = self.next_header(self.validity.hello, 1);
        self.outbox.push_local(interface, body.encode(header));
    }

    fn queue_flood(&mut self, body: &Body, vtime: Interval) {
        let header = self.next_header(vtime, u8::MAX);
        self.push_flood(header, matches!(body, Body::Tc(_)), body.encode(header));
    }

    fn push_flood(&mut self, header: Header, is_tc: bool, message: Vec<u8>) {
        if is_tc {
            self.repeats.keep(header.originator, &message);
        }
        self.outbox.push_flood(message);
    }

    fn next_header(&mut self, vtime: Interval, ttl: u8) -> Header {
        Header { vtime, originator: self.originator, ttl, hops: 0, seq: self.message_seq.advance() }
    }

    fn family(&self) -> Family {
        Family::of(self.originator)
    }

    /// Packs all that was queued for `due`, and pays for what is beyond the beat.
    pub fn send(&mut self, due: Due) {
        let is_beat = matches!(due.hello, Some(HelloKind::Periodic { .. }));
        self.repeats.take(is_beat).into_iter().for_each(|tc| self.outbox.push_flood(tc));
        let packets = self.outbox.flush();
        if !is_beat {
            self.budget.spend(packets);
        }
        if due.tc == Some(TcKind::News) {
            self.budget.spend(airtime::of(FLOOD_COPIES * self.adverts_len) - airtime::of(0));
        }
    }

    /// Packs all that is queued, free of charge.
    pub fn flush(&mut self) {
        self.outbox.flush();
    }

    pub fn next_packet(&mut self) -> Option<Outgoing> {
        self.outbox.next_packet()
    }

    pub fn deadline(&self) -> Time {
        self.schedule.deadline(&self.budget)
    }

    #[cfg(test)]
    pub fn skip_to(&mut self, message_seq: Seq) {
        self.message_seq = message_seq;
    }
}
