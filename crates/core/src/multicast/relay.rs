//! Decides which pieces to send on, when, and how.
//!
//! No relay is appointed. Each node waits the less, the more neighbours it would serve, and the
//! copies that it hears meanwhile leave it fewer to serve, or none.

use std::{collections::VecDeque, time::Duration};

use polsr_api::{MulticastSender, MulticastStatus};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{
    Piece, Settings,
    budget::Budget,
    held::{Held, Way},
    message::{self, Id},
    seen::Seen,
};
use crate::{
    auth::Guard,
    olsr::{DropReason, Interface, LinkId, Outgoing, Outlet, Router},
    time::Time,
    wire::{Body, Family, Packet, Seq},
};

/// A piece is not sent on once it has waited this long in all.
const LIFETIME: Duration = Duration::from_secs(2);
/// What a node waits that would serve hardly anyone, and how many times that before a repeat.
const WAIT: Duration = Duration::from_millis(100);
const REPEAT_WAITS: f64 = 1.5;
const OVER_BUDGET: &str = "over_budget";
const MOST_HELD: usize = 1024;
/// The router's links are read again after this.
const OUTLETS_FRESH: Duration = Duration::from_millis(100);

/// Something for the host to send.
#[derive(Debug)]
pub enum Output {
    /// For the port of other relays.
    Packet(Outgoing),
    /// As it is, to a neighbour that does not relay, and would have heard it from the program.
    Plain(LinkId, Piece),
}

/// One node's part in multicast. Its calls all take the node's router.
#[derive(Debug)]
pub struct Relay {
    pub settings: Settings,
    /// The run and the sequence number of our last piece.
    count: u32,
    seen: Seen,
    /// In order of arrival.
    held: Vec<Held>,
    budget: Budget,
    /// The links to neighbours that relay and to the others, and when to read them again.
    outlets: Vec<Outlet>,
    plain_outlets: Vec<Outlet>,
    outlets_until: Time,
    ready: VecDeque<Output>,
    totals: MulticastStatus,
    rng: Xoshiro256PlusPlus,
}

impl Relay {
    pub fn new(settings: Settings, seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self {
            settings,
            count: rng.random(),
            seen: Seen::default(),
            held: Vec::new(),
            budget: Budget::default(),
            outlets: Vec::new(),
            plain_outlets: Vec::new(),
            outlets_until: Time::ZERO,
            ready: VecDeque::new(),
            totals: MulticastStatus::default(),
            rng,
        }
    }

    fn catch_up(&mut self, now: Time, router: &Router) {
        self.budget.update(now, &self.settings);
        if self.outlets_until <= now {
            self.outlets_until = now + OUTLETS_FRESH;
            (self.outlets, self.plain_outlets) = router.outlets(now).partition(|it| it.relays);
        }
    }

    /// Call it when the router's interfaces have changed.
    pub fn forget_links(&mut self) {
        self.outlets_until = Time::ZERO;
        self.ready.clear();
    }

    /// Takes a piece for the whole mesh, from a program on this node or else from a local network.
    pub fn send(&mut self, now: Time, router: &Router, piece: Piece, is_from_program: bool) {
        self.catch_up(now, router);
        let (sender, is_first) = (piece.sender, piece.is_first());
        self.totals.sent += u64::from(is_first);
        if !self.budget.admits(sender, is_first, self.waiting_s(sender)) {
            return self.totals.count_drop(OVER_BUDGET, is_first.into());
        }
        for &outlet in self.plain_outlets.iter().filter(|_| is_from_program) {
            let way = Way::Unicast(outlet);
            if way.is_safe() {
                self.budget.charge(sender, way.airtime_s(piece.packet_len(), &self.settings));
                self.ready.push_back(Output::Plain(outlet.link, piece.clone()));
            }
        }
        let family = Family::of(router.address());
        let room = router.interfaces().iter().map(room).min().unwrap_or(Interface::MAX_MTU);
        let most_len = room.saturating_sub(message::overhead(family)) / 4 * 4;
        for piece in piece.split(most_len, self.count) {
            self.count = self.count.wrapping_add(1);
            let (run, seq) = ((self.count >> 16) as u16, self.count as u16);
            let id = Id { origin: router.address(), run, seq };
            // If there is no room, our copies are known by their origin.
            let _ = self.seen.note(now, id);
            self.hold(Held::new(id, piece, now, &self.outlets));
        }
    }

    /// Takes a packet from a neighbour's relay, and gives the pieces that are new here.
    pub fn receive(
        &mut self,
        now: Time,
        router: &Router,
        guard: Option<&mut Guard>,
        (link, is_broadcast): (LinkId, bool),
        bytes: &[u8],
    ) -> Vec<Piece> {
        self.catch_up(now, router);
        let mut news = Vec::new();
        let take_all = || {
            let local = router.interfaces()[link.interface].address;
            let opened = guard.map(|it| it.open_multicast(now, local, link.remote, bytes));
            let opened = opened.transpose()?;
            let packet =
                Packet::parse(opened.as_deref().unwrap_or(bytes), Family::of(router.address()));
            let packet = packet.map_err(|_| DropReason::Malformed)?;
            let reaches = router.reach_of(link).ok_or(DropReason::NotNeighbour)?;
            let unicast = self.outlets.iter().find(|it| it.link == link && !is_broadcast);
            let way = unicast
                .map_or(Way::Broadcast { interface: link.interface }, |&it| Way::Unicast(it));
            let byte_s = way.airtime_s(bytes.len(), &self.settings) / bytes.len() as f64;
            for message in packet.messages().filter(|message| message.kind == Body::MULTICAST) {
                let (id, age, piece) = message::read(&message).ok_or(DropReason::Malformed)?;
                let (sender, is_first) = (piece.sender, piece.is_first());
                self.budget.charge(sender, byte_s * message.size() as f64);
                if let Some(held) = self.held.iter_mut().find(|held| held.id == id) {
                    held.cover(&reaches);
                } else if self.seen.note(now, id)? && id.origin != router.address() {
                    self.totals.received += u64::from(is_first);
                    let mut held = Held::new(id, piece.clone(), now.before(age), &self.outlets);
                    held.cover(&reaches);
                    self.pass_on(now, held);
                    news.push(piece);
                }
            }
            Ok(())
        };
        if let Err(reason) = take_all() {
            self.refuse(reason);
        }
        news
    }

    fn pass_on(&mut self, now: Time, mut held: Held) {
        let Some((_, worth)) = held.best_way(&self.outlets, &self.settings) else { return };
        let sender = held.piece.sender;
        if !self.budget.relays(sender, self.waiting_s(sender)) {
            return self.totals.count_drop(OVER_BUDGET, held.piece.is_first().into());
        }
        held.due = now + self.wait(worth);
        self.hold(held);
    }

    fn wait(&mut self, worth: f64) -> Duration {
        WAIT.mul_f64(self.rng.random_range(0.5..1.5) / (1.0 + worth))
    }

    /// It waits for its sender's earlier pieces, so that they stay in order.
    fn hold(&mut self, mut new: Held) {
        if self.held.len() >= MOST_HELD {
            return self.refuse(DropReason::TableFull);
        }
        let is_ahead = |it: &&Held| it.piece.sender == new.piece.sender && !it.was_sent;
        new.due = self.held.iter().filter(is_ahead).map(|it| it.due).fold(new.due, Time::max);
        self.held.push(new);
    }

    /// The airtime that a sender's pieces have yet to take.
    fn waiting_s(&self, sender: MulticastSender) -> f64 {
        let waiting = self.held.iter().filter(|it| it.piece.sender == sender && !it.was_sent);
        waiting.map(|it| Way::Broadcast { interface: 0 }.airtime_s(it.len(), &self.settings)).sum()
    }

    /// What to send now. Ask until there is nothing, and again at [`Relay::next_deadline`].
    pub fn next_output(
        &mut self,
        now: Time,
        router: &Router,
        guard: Option<&mut Guard>,
    ) -> Option<Output> {
        if let Some(output) = self.ready.pop_front() {
            return Some(output);
        }
        while self.next_deadline() <= now {
            self.catch_up(now, router);
            // The sender that has had least goes first.
            let due = self.held.iter().enumerate().filter(|(_, held)| held.due <= now);
            let debts = due.map(|(index, held)| (index, self.budget.debt_s(held.piece.sender)));
            let (index, _) = debts.min_by(|a, b| a.1.total_cmp(&b.1))?;
            let held = &self.held[index];
            match held.best_way(&self.outlets, &self.settings) {
                Some((way, _)) if now - held.born < LIFETIME => {
                    let mut packet = self.pack(now, router, index, way)?;
                    if let Some(guard) = guard {
                        let source = router.interfaces()[packet.interface].address;
                        packet.bytes = guard.seal_multicast(source, packet.bytes);
                    }
                    return Some(Output::Packet(packet));
                }
                Some(_) if !held.was_sent => {
                    self.totals.count_drop("too_old", held.piece.is_first().into())
                }
                _ => {}
            }
            self.held.remove(index);
        }
        None
    }

    /// One piece, and as many as fit of the others that are worth sending that way.
    fn pack(&mut self, now: Time, router: &Router, first: usize, way: Way) -> Option<Outgoing> {
        let interface = way.interface();
        let mut left = router.interfaces().get(interface).map_or(0, room);
        let (mut messages, mut senders) = (Vec::new(), Vec::new());
        for index in std::iter::once(first).chain((0..self.held.len()).filter(|&it| it != first)) {
            let held = &mut self.held[index];
            let is_ripe = (held.due <= now || !held.was_sent) && now - held.born < LIFETIME;
            let rides =
                is_ripe && held.len() <= left && held.is_worth(way, &self.outlets, &self.settings);
            if index != first && !rides {
                continue;
            }
            left = left.saturating_sub(held.len());
            let is_relayed = !held.was_sent && held.id.origin != router.address();
            self.totals.relayed += u64::from(is_relayed && held.piece.is_first());
            messages.push(message::encode(held.id, now - held.born, &held.piece));
            senders.push((held.piece.sender, held.len()));
            held.send(way, &self.outlets);
            if matches!(way, Way::Broadcast { .. }) {
                // Others may serve those that are left, and whatever collided has passed.
                self.held[index].due = now + self.wait(0.0).mul_f64(REPEAT_WAITS);
            }
        }
        let bytes = Packet::encode(Seq(0), &messages);
        let airtime_s = way.airtime_s(bytes.len(), &self.settings);
        for (sender, len) in senders {
            self.budget.charge(sender, airtime_s * len as f64 / bytes.len() as f64);
        }
        self.budget.pause(airtime_s, self.settings.share);
        let to = if let Way::Unicast(outlet) = way { Some(outlet.link.remote) } else { None };
        (interface < router.interfaces().len()).then_some(Outgoing { interface, to, bytes })
    }

    pub fn next_deadline(&self) -> Time {
        let due = self.held.iter().map(|held| held.due).min().unwrap_or(Time::NEVER);
        due.max(self.budget.quiet_until)
    }

    /// Counts a packet that went unused.
    pub fn refuse(&mut self, reason: DropReason) {
        self.totals.count_drop(reason.name(), 1);
    }

    /// The senders that are over their share.
    pub fn limited(&self, now: Time) -> impl Iterator<Item = MulticastSender> {
        self.budget.limited(now)
    }

    /// It leaves the groups and the local networks for the host to fill.
    pub fn status(&self, now: Time) -> MulticastStatus {
        let mut status = self.totals.clone();
        status.count_drop(OVER_BUDGET, 0);
        status.airtime_s = self.budget.spent_s;
        status.budget_percent = 100.0 * self.settings.share;
        status.limited = self.limited(now).collect();
        status
    }
}

/// The bytes of messages that one packet holds.
fn room(interface: &Interface) -> usize {
    let headers = Family::of(interface.address).transport_len() + Packet::HEADER_LEN;
    interface.mtu.min(Interface::MAX_MTU).saturating_sub(headers)
}
