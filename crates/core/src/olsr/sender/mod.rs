//! What we send when. The other parts give cues, and only this one turns them into packets.

mod outbox;
mod schedule;

use std::{collections::BTreeSet, net::IpAddr};

use ipnet::IpNet;

pub use self::schedule::{Due, HelloKind};
use self::{outbox::Outbox, schedule::Schedule};
use super::{
    Settings,
    adverts::Adverts,
    database::News,
    events::Cue,
    identity::{Identity, Renumbering},
    neighbourhood::LinkId,
};
use crate::{
    metric::Metric,
    time::Time,
    wire::{
        AgedFix, Beacon, Body, Family, Header, Hello, HelloEntry, Interval, Message, Network, Seq,
        Tc,
    },
};

/// A message of ours comes back within this many of the last that we sent.
const ECHO_WINDOW: i16 = 512;

#[derive(Debug)]
pub struct Sender {
    originator: IpAddr,
    willingness: u8,
    validity: Validity,
    schedule: Schedule,
    outbox: Outbox,
    message_seq: Seq,
    /// The interfaces on which a probe awaits our answer.
    owes_answer: BTreeSet<usize>,
}

/// The times that our messages state.
#[derive(Debug)]
struct Validity {
    htime: Interval,
    hello: Interval,
    flood: Interval,
}

impl Validity {
    fn new(settings: &Settings) -> Self {
        Self {
            htime: Interval::at_least(settings.hello_interval),
            hello: Interval::at_least(settings.hello_interval * 10),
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
            validity: Validity::new(settings),
            outbox: Outbox::new(us.interfaces(), us.family(), Seq(schedule.random_u16())),
            message_seq: Seq(schedule.random_u16()),
            owes_answer: BTreeSet::new(),
            schedule,
        }
    }

    pub fn random_seq(&mut self) -> Seq {
        Seq(self.schedule.random_u16())
    }

    pub fn set_settings(&mut self, settings: &Settings) {
        self.willingness = settings.willingness;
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

    pub fn cue(&mut self, now: Time, cue: Cue) {
        match cue {
            Cue::NewTwoHop { is_reachable: true } if !self.schedule.is_hurried(now) => {}
            Cue::NeighbourWaits | Cue::NewTwoHop { .. } => self.schedule.request_hello(now),
            Cue::Newcomer => self.schedule.greet_newcomer(now),
            Cue::AdvertsChanged => self.schedule.request_tc(now),
            Cue::LinkImproved => self.schedule.request_tc_with_hello(now),
            Cue::Probed { interface } => drop(self.owes_answer.insert(interface)),
        }
    }

    /// Passes on another node's flood, whose TTL is over 1.
    pub fn relay(&mut self, now: Time, message: &Message, news: News, metric: &Metric) {
        let Header { ttl, hops, .. } = message.header;
        let header = Header { ttl: ttl - 1, hops: hops.saturating_add(1), ..message.header };
        self.outbox.push_flood(Message { header, ..*message }.encode());
        let is_urgent = news == News::Bad || news == News::Good && metric.hurries_good_news();
        if is_urgent || self.schedule.is_hurried(now) || self.outbox.is_full() {
            self.schedule.request_flush(now);
        }
    }

    /// Answers the probes that we have had, and sends ours.
    pub fn probe(&mut self, links: Vec<LinkId>) {
        while let Some(interface) = self.owes_answer.pop_first() {
            self.queue_local(interface, &Body::Probe(Vec::new()));
        }
        for link in links {
            self.queue_local(link.interface, &Body::Probe(vec![link.remote]));
        }
    }

    /// What to queue now, if it is time to send. Then [`Sender::flush`].
    pub fn take_due(&mut self, now: Time) -> Option<Due> {
        let only_probes = self.outbox.has_local().then_some(Due { hello: None, tc: false });
        self.schedule.take_due(now).or(only_probes)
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
            HelloKind::Early => None,
        };
        let hello = Hello {
            htime: self.validity.htime,
            willingness: self.willingness,
            beacon: Some(Beacon { beat, fix }),
            entries,
        };
        for part in hello.split(self.family(), self.outbox.max_body_len()) {
            self.queue_local(interface, &Body::Hello(part));
        }
    }

    /// A TC, and with it all else that we flood.
    pub fn queue_adverts(&mut self, adverts: &mut Adverts, us: &Identity, has_foreigner: bool) {
        let Some(tc) = adverts.next_tc() else { return };
        self.queue_tc(tc);
        let per_mid = (self.outbox.max_body_len() / self.family().address_len()).max(1);
        for part in us.aliases().collect::<Vec<_>>().chunks(per_mid) {
            self.queue_flood(&Body::Mid(part.to_vec()), self.validity.flood);
        }
        self.queue_hna(adverts.networks.announced(), self.validity.flood);
        if has_foreigner {
            self.queue_flood(&Body::MixedMesh, self.validity.flood);
        }
        // HNA has no withdrawal, but one that is valid for next to no time does the same.
        self.queue_hna(&adverts.networks.next_withdrawal(), Interval(0));
    }

    pub fn queue_tc(&mut self, tc: Tc) {
        for part in tc.split(self.family(), self.outbox.max_body_len()) {
            self.queue_flood(&Body::Tc(part), self.validity.flood);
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
        self.outbox.push_flood(body.encode(header));
    }

    fn next_header(&mut self, vtime: Interval, ttl: u8) -> Header {
        Header { vtime, originator: self.originator, ttl, hops: 0, seq: self.message_seq.advance() }
    }

    fn family(&self) -> Family {
        Family::of(self.originator)
    }

    /// Packs all that is queued.
    pub fn flush(&mut self) {
        self.outbox.flush();
    }

    pub fn next_packet(&mut self) -> Option<(usize, Vec<u8>)> {
        self.outbox.next_packet()
    }

    pub fn deadline(&self) -> Time {
        self.schedule.deadline()
    }

    #[cfg(test)]
    pub fn skip_to(&mut self, message_seq: Seq) {
        self.message_seq = message_seq;
    }
}
