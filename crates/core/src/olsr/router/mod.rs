//! One node's parts, and the calls that a host makes on them.

mod admission;
mod flow;
mod reconfigure;
mod snapshot;

use std::{net::IpAddr, time::Duration};

use ipnet::IpNet;
use polsr_api::{Fix, LinkState, Position, RadioFigures};

use super::{
    DropReason, Interface, LinkId, Notice, Observation, Reading, Route, Settings,
    adverts::{Adverts, Networks},
    database::Database,
    events::{Cue, Events},
    identity::Identity,
    limits::{self, Rate},
    load::{ChannelTime, Loads, Usage},
    neighbourhood::{Neighbourhood, Outlet},
    roster::{Reporter, Roster},
    sender::{HelloKind, Sender},
};
use crate::{
    metric::{Cost, MetricKind},
    time::Time,
    wire::{HelloEntry, LinkCode, LinkType, NeighbourType, Quality},
};

/// Expiry is a safety net under explicit withdrawal, so it need not be punctual.
const EXPIRY_INTERVAL: Duration = Duration::from_millis(900);

/// One node's protocol. The [crate's documentation](crate) shows how a host drives it.
#[derive(Debug)]
pub struct Router {
    us: Identity,
    neighbourhood: Neighbourhood,
    database: Database,
    adverts: Adverts,
    loads: Loads,
    roster: Roster,
    reporter: Reporter,
    sender: Sender,
    events: Events,

    routes: Vec<Route>,
    routes_are_stale: bool,
    strangers_packets: Rate,
    /// The nodes in range, as far as a guard knows, which hears them before we may.
    crowd: usize,
    started: Time,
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
        let us = Identity::new(interfaces);
        let mut sender = Sender::new(settings, &us, seed, now);
        Self {
            neighbourhood: Neighbourhood::new(settings, us.interfaces().len()),
            database: Database::new(us.address()),
            adverts: Adverts::new(Networks::new(networks), sender.random_seq()),
            loads: Loads::new(us.interfaces().len()),
            roster: Roster::default(),
            reporter: Reporter::default(),
            events: Events::default(),
            routes: Vec::new(),
            routes_are_stale: false,
            strangers_packets: Rate::per_second(limits::STRANGERS_PACKETS_PER_S),
            crowd: 0,
            started: now,
            next_expiry: now,
            sender,
            us,
        }
    }

    pub fn address(&self) -> IpAddr {
        self.us.address()
    }

    pub fn interfaces(&self) -> &[Interface] {
        self.us.interfaces()
    }

    pub fn set_fix(&mut self, fix: Fix, received: Time) {
        self.neighbourhood.fix_mut().set(fix, received);
    }

    /// Those that the autopilot has yet to fly to, or none unless it is flying a mission.
    pub fn set_waypoints(&mut self, waypoints: Vec<Position>) {
        self.neighbourhood.fix_mut().waypoints = waypoints;
    }

    /// For a node that stands still and has no receiver.
    pub fn set_fixed_position(&mut self, position: Option<Position>) {
        self.neighbourhood.fix_mut().set_fixed(position);
    }

    pub fn has_fresh_fix(&self, now: Time) -> bool {
        self.neighbourhood.fix().to_send(now).is_some()
    }

    /// Ours, if it is fresh.
    pub fn position(&self, now: Time) -> Option<Position> {
        self.neighbourhood.fix().to_send(now).map(|aged| aged.fix.position)
    }

    pub fn neighbours_positions(&self) -> impl Iterator<Item = Position> {
        let links = self.neighbourhood.neighbours().iter().flat_map(|neighbour| &neighbour.links);
        links.filter_map(|link| Some(link.fix?.1.position))
    }

    /// In order of destination.
    pub fn routes(&self) -> &[Route] {
        &self.routes
    }

    /// Where the route to a node's main address starts.
    pub fn link_towards(&self, node: IpAddr) -> Option<LinkId> {
        self.adverts.link_to(self.database.path_to(node)?.first_hop)
    }

    pub fn reaches(&self, node: IpAddr) -> bool {
        self.database.path_to(node).is_some()
    }

    pub fn routes_are_stale(&self) -> bool {
        self.routes_are_stale || self.database.paths_are_stale()
    }

    /// When to poll again, if nothing arrives before.
    pub fn next_deadline(&self) -> Time {
        self.neighbourhood
            .deadline()
            .min(self.sender.deadline())
            .min(self.adverts.networks.deadline())
    }

    /// Counts a packet or message that went unused.
    pub fn refuse(&mut self, reason: DropReason, from: IpAddr) {
        self.events.refuse(reason, from);
    }

    /// How many were refused for that reason so far.
    pub fn refusals(&self, reason: DropReason) -> u64 {
        self.events.counters.drops(reason)
    }

    /// That of an interface's best link.
    pub fn link_state(&self, now: Time, interface: usize) -> LinkState {
        self.neighbourhood.link_state(now, interface)
    }

    /// Whether the link's other end is one of our own routers.
    pub fn hears_beacons(&self, link: LinkId) -> bool {
        let mut links =
            self.neighbourhood.neighbours().iter().flat_map(|neighbour| &neighbour.links);
        links.any(|each| each.id == link && each.sends_beacons)
    }

    /// The neighbours that price their links otherwise than we do. Earlier releases do not say.
    pub fn on_other_metrics(&self, now: Time) -> impl Iterator<Item = (IpAddr, MetricKind)> {
        self.neighbourhood.on_other_metrics(now)
    }

    pub fn take_notices(&mut self) -> impl Iterator<Item = Notice> {
        self.events.take_notices()
    }

    /// The observations since the last call. None are kept until the first.
    pub fn take_observations(&mut self) -> impl Iterator<Item = Observation> {
        self.neighbourhood.take_observations()
    }

    /// The readings since the last call. None are kept until the first.
    pub fn take_readings(&mut self) -> impl Iterator<Item = Reading> {
        self.neighbourhood.take_readings()
    }

    /// Takes what the driver says of a link, and says whether there is one. Poll afterwards.
    pub fn set_figures(&mut self, now: Time, link: LinkId, figures: RadioFigures) -> bool {
        self.neighbourhood.set_figures(now, link, figures)
    }

    /// Says which links the host has lately sent data over. Call it about twice a second. Only
    /// those are probed, and only their news is urgent.
    pub fn set_traffic(&mut self, carries_traffic: impl Fn(LinkId) -> bool) {
        self.routes_are_stale |= self.neighbourhood.set_traffic(carries_traffic);
    }

    /// Takes an interface's totals. Call it as often as [`Router::set_traffic`].
    pub fn set_usage(&mut self, now: Time, interface: usize, usage: Usage) {
        self.loads.set_usage(now, interface, usage, &self.neighbourhood);
    }

    pub fn set_survey(&mut self, now: Time, interface: usize, time: ChannelTime) {
        self.loads.set_survey(now, interface, time);
    }

    /// A neighbour whose link-layer address the host should look up now, so that a handover need
    /// not wait for it. Call it as often as [`Router::set_traffic`].
    pub fn next_lookup(
        &mut self,
        now: Time,
        is_resolved: impl Fn(LinkId) -> bool,
    ) -> Option<LinkId> {
        if !self.sender.has_spare_airtime() {
            return None;
        }
        self.neighbourhood.next_lookup(now, is_resolved).inspect(|_| self.sender.pay_for_lookup())
    }

    pub(super) fn neighbourhood(&self) -> &Neighbourhood {
        &self.neighbourhood
    }

    pub(super) fn loads(&self) -> &Loads {
        &self.loads
    }

    pub(super) fn roster(&self) -> &Roster {
        &self.roster
    }

    pub(super) fn cost_to(&self, neighbour: IpAddr) -> Option<Cost> {
        self.adverts.cost_to(neighbour)
    }

    pub(super) fn database(&self) -> &Database {
        &self.database
    }

    pub(crate) fn outlets(&self, now: Time) -> impl Iterator<Item = Outlet> {
        self.neighbourhood.outlets(now)
    }

    pub(crate) fn reach_of(&self, link: LinkId) -> Option<impl Fn(IpAddr) -> f64> {
        self.neighbourhood.reach_of(link)
    }

    /// Takes note of a packet that used the channel, and that a guard has kept from us.
    pub(crate) fn overhear(&mut self, bytes: usize) {
        self.sender.hear(bytes);
    }

    pub(crate) fn set_crowd(&mut self, nodes: usize) {
        self.crowd = nodes;
    }

    /// Sends a HELLO soon, for a neighbour that has only now begun to listen.
    pub(crate) fn greet(&mut self, now: Time) {
        self.sender.cue(now, Cue::NeighbourWaits);
    }

    /// Tells the mesh that we are leaving. Send the packets, and use the router no more.
    pub fn say_farewell(&mut self, now: Time) {
        let Self { us, neighbourhood, adverts, sender, .. } = self;
        // The TC goes first, while the neighbours still relay for us.
        sender.queue_tc(adverts.farewell_tc());
        sender.flush();
        let code = LinkCode { neighbour: NeighbourType::None, link: LinkType::Lost };
        let lost = |entry| HelloEntry { code, quality: Quality::default(), ..entry };
        for interface in 0..us.interfaces().len() {
            let entries = neighbourhood.hello_entries(now, interface, |_| None);
            let fix = neighbourhood.fix_to_send(now, interface);
            sender.queue_hello(
                interface,
                HelloKind::Early,
                fix,
                entries.into_iter().map(lost).collect(),
            );
        }
        sender.flush();
    }
}

#[cfg(test)]
impl Router {
    /// Call this before anything is sent.
    pub(super) fn start_numbers_at(
        &mut self,
        message_seq: crate::wire::Seq,
        ansn: crate::wire::Seq,
    ) {
        self.sender.skip_to(message_seq);
        self.adverts = Adverts::new(Networks::new(Vec::new()), ansn);
    }

    pub(super) fn neighbour_count(&self) -> usize {
        self.neighbourhood.heard_count()
    }
}
