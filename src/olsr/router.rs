//! One node's state, and the calls that a host makes on it.

use std::{
    collections::BTreeSet,
    net::{IpAddr, Ipv4Addr},
    time::Duration,
};

use ipnet::IpNet;
use polsr_api::{Fix, Position};

use super::{
    Interface, PrefixFilter, Route, Settings,
    announcements::Announcements,
    counters::Counters,
    duplicates::DuplicateSet,
    limits::{self, Rate},
    neighbour::Neighbour,
    notices::Notices,
    observer::Observer,
    outbound::Validity,
    outbox::Outbox,
    own_fix::OwnFix,
    schedule::Schedule,
    topology::Topology,
};
use crate::{
    time::Time,
    wire::{Family, Seq},
};

/// Expiry is a safety net under explicit withdrawal, so it need not be punctual.
const EXPIRY_INTERVAL: Duration = Duration::from_millis(900);

#[derive(Debug)]
pub struct Router {
    /// Our main address.
    pub(super) address: IpAddr,
    pub(super) interfaces: Vec<Interface>,
    /// The networks that we are a gateway to.
    pub(super) networks: Vec<IpNet>,
    /// Those that we no longer are, and how many more TCs will say so.
    pub(super) withdrawn: Vec<IpNet>,
    pub(super) withdrawals_left: u8,
    pub(super) filter: PrefixFilter,
    pub(super) observer: Observer,
    pub(super) willingness: u8,
    pub(super) validity: Validity,
    pub(super) started: Time,

    pub(super) fix: OwnFix,
    /// In order of address.
    pub(super) neighbours: Vec<Neighbour>,
    pub(super) topology: Topology,
    pub(super) announcements: Announcements,
    pub(super) duplicates: DuplicateSet,
    /// Until then, the mesh has a node that cannot read link weights.
    pub(super) mixed_mesh_until: Time,
    pub(super) routes: Vec<Route>,
    pub(super) routes_are_stale: bool,

    pub(super) schedule: Schedule,
    pub(super) outbox: Outbox,
    pub(super) message_seq: Seq,
    pub(super) ansn: Seq,
    /// Whether the next TC differs from the last, and so needs a new ANSN.
    pub(super) adverts_changed: bool,
    /// The interfaces on which a probe awaits our answer.
    pub(super) owes_answer: BTreeSet<usize>,

    pub(super) strangers_packets: Rate,
    pub(super) strangers_messages: Rate,
    pub(super) notices: Notices,
    pub(super) counters: Counters,
    next_expiry: Time,
}

impl Router {
    /// The first of `interfaces` gives the node its main address, and all must be of one family.
    /// With none it has no address, and can only wait to be replaced. `networks` are announced.
    pub fn new(
        settings: &Settings,
        interfaces: Vec<Interface>,
        networks: Vec<IpNet>,
        seed: u64,
        now: Time,
    ) -> Self {
        let address =
            interfaces.first().map_or(Ipv4Addr::UNSPECIFIED.into(), |first| first.address);
        let mut schedule = Schedule::new(settings, seed, now);
        Self {
            address,
            networks,
            withdrawn: Vec::new(),
            withdrawals_left: 0,
            filter: PrefixFilter::default(),
            observer: Observer::new(settings.link_metric(), interfaces.len()),
            willingness: settings.willingness,
            validity: Validity::new(settings),
            started: now,
            fix: OwnFix::new(settings.fix_timeout),
            neighbours: Vec::new(),
            topology: Topology::new(address),
            announcements: Announcements::default(),
            duplicates: DuplicateSet::default(),
            mixed_mesh_until: Time::ZERO,
            routes: Vec::new(),
            routes_are_stale: false,
            outbox: Outbox::new(&interfaces, Family::of(address), Seq(schedule.random_u16())),
            message_seq: Seq(schedule.random_u16()),
            ansn: Seq(schedule.random_u16()),
            adverts_changed: false,
            owes_answer: BTreeSet::new(),
            strangers_packets: Rate::per_second(limits::STRANGERS_PACKETS_PER_S),
            strangers_messages: Rate::per_second(limits::STRANGERS_MESSAGES_PER_S),
            notices: Notices::default(),
            counters: Counters::default(),
            next_expiry: now,
            interfaces,
            schedule,
        }
    }

    pub fn address(&self) -> IpAddr {
        self.address
    }

    /// Sends a HELLO soon, for a neighbour that has only now begun to listen.
    pub fn greet(&mut self, now: Time) {
        self.schedule.request_hello(now);
    }

    pub fn set_fix(&mut self, fix: Fix, received: Time) {
        self.fix.set(fix, received);
    }

    /// For a node that stands still and has no receiver.
    pub fn set_fixed_position(&mut self, position: Option<Position>) {
        self.fix.set_fixed(position);
    }

    pub fn has_fresh_fix(&self, now: Time) -> bool {
        self.fix.to_send(now).is_some()
    }

    /// Does whatever is due.
    pub fn poll(&mut self, now: Time) {
        if self.next_expiry <= now {
            self.expire(now);
        }
        self.neighbours
            .iter_mut()
            .for_each(|neighbour| neighbour.count_misses(now, &mut self.observer));
        self.queue_probes(now);
        self.review_links(now);
        self.send_due(now);
        self.routes_are_stale |= self.announcements.take_changed();
    }

    fn expire(&mut self, now: Time) {
        self.next_expiry = now + EXPIRY_INTERVAL;
        // When room is short, those that do not hear us make way at once.
        let is_full = self.neighbours.len() >= limits::NEIGHBOURS;
        self.neighbours.retain_mut(|neighbour| {
            neighbour.expire(now) && (!is_full || neighbour.advert.is_some())
        });
        self.topology.expire(now);
        self.announcements.expire(now, |node| self.topology.path_to(node).is_some());
        self.duplicates.expire(now);
    }

    /// The next packet to broadcast, with the index of its interface.
    pub fn next_packet(&mut self) -> Option<(usize, Vec<u8>)> {
        let (interface, packet) = self.outbox.next_packet()?;
        self.counters.totals.packets_sent += 1;
        self.counters.totals.bytes_sent += packet.len() as u64;
        Some((interface, packet))
    }

    /// When to poll again, if nothing arrives before.
    pub fn next_deadline(&self) -> Time {
        self.neighbours.iter().map(Neighbour::deadline).fold(self.schedule.deadline(), Time::min)
    }

    pub(super) fn family(&self) -> Family {
        Family::of(self.address)
    }

    pub(super) fn is_own_address(&self, address: IpAddr) -> bool {
        address == self.address
            || self.interfaces.iter().any(|interface| interface.address == address)
    }

    pub(super) fn is_mixed_mesh(&self, now: Time) -> bool {
        now < self.mixed_mesh_until
    }

    /// Where a neighbour is, or else where it would go.
    pub(super) fn find_neighbour(&self, address: IpAddr) -> Result<usize, usize> {
        self.neighbours.binary_search_by_key(&address, |neighbour| neighbour.address)
    }
}
