//! Hosts on one 802.11 channel: each forwards datagrams, resolves addresses, and queues for the air.

use std::{collections::VecDeque, time::Duration};

use anyhow::Result;
use polsr_core::{
    olsr::{ChannelTime, Usage},
    time::Time,
};
use rand::RngExt;

use super::{
    Flight, Medium,
    arp::{ARP_BYTES, Arp, Pair},
};
use crate::sim::{
    NodeIndex,
    ledger::{self, Ledger, Number},
    random::{Rng, RunSeed, Stream},
    routers::{Control, Datagram, MAX_HOPS, NodeLoad, To, UDP_HEADER_BYTES},
    tally::{DEADLINE, Fate},
    wifi::{Class, Frame, Outcome, Spent, Wifi},
};

/// The most that a broadcast is held back, for a protocol that has no jitter of its own (RFC 5148).
/// Nodes that start together or relay one flood would otherwise collide every time.
const JITTER: Duration = Duration::from_millis(10);
/// How often each router is asked for an address to look up.
const LOOKUP_GAP: Duration = Duration::from_millis(500);

#[derive(Clone)]
pub enum Payload {
    Control(Control),
    Data(Data),
    ArpRequest { target: NodeIndex },
    ArpReply,
}

#[derive(Clone, Copy)]
pub struct Data {
    number: Number,
    datagram: Datagram,
    bytes: usize,
    hops: usize,
}

pub struct Shared {
    wifi: Wifi<Payload>,
    arp: Arp<(Frame, Payload)>,
    ledger: Ledger,
    /// Of each node's datagrams.
    usage: Vec<Usage>,
    /// The routers are asked in turn, so that their requests do not come together.
    lookups_asked: u32,
    /// Control messages with the time at which each goes to its radio, in order.
    held: VecDeque<(Time, Control)>,
    rng: Rng,
}

impl Shared {
    pub fn new(wifi: Wifi<Payload>, nodes: usize, seed: RunSeed) -> Self {
        Self {
            wifi,
            arp: Arp::new(),
            ledger: Ledger::default(),
            usage: vec![Usage::default(); nodes],
            lookups_asked: 0,
            held: VecDeque::new(),
            rng: seed.rng(Stream::Data, 0),
        }
    }

    fn send(&mut self, now: Time, frame: Frame, payload: Payload, flight: &Flight) -> Result<()> {
        match frame.to.map(|to| (frame.from, to)) {
            Some(pair) if flight.network.needs_arp() && !self.arp.knows(pair) => {
                let is_first = self.arp.hold(now, pair, Some((frame, payload)));
                if is_first { self.request_address(pair) } else { Ok(()) }
            }
            _ => self.queue(frame, payload),
        }
    }

    fn queue(&mut self, frame: Frame, payload: Payload) -> Result<()> {
        if let Payload::Data(data) = payload {
            self.ledger.note(data.number, frame.from, Fate::Late);
            self.usage[frame.from].sent_bytes += frame.bytes as u64;
        }
        self.wifi.send(frame, payload)
    }

    fn request_address(&mut self, (from, target): Pair) -> Result<()> {
        let frame = Frame { from, to: None, bytes: ARP_BYTES, class: Class::BestEffort };
        self.wifi.send(frame, Payload::ArpRequest { target })
    }

    fn next_lookup_at(&self, flight: &Flight) -> Time {
        Time::ZERO + LOOKUP_GAP / flight.world.node_count() as u32 * self.lookups_asked
    }

    fn ask_for_lookup(&mut self, now: Time, flight: &mut Flight) -> Result<()> {
        let node = self.lookups_asked as usize % flight.world.node_count();
        self.lookups_asked += 1;
        match flight.network.next_lookup(now, node, &|peer| self.arp.knows((node, peer))) {
            Some(peer) if self.arp.hold(now, (node, peer), None) => {
                self.request_address((node, peer))
            }
            _ => Ok(()),
        }
    }

    fn learn_address(&mut self, pair: Pair) -> Result<()> {
        self.arp.learn(pair).into_iter().try_for_each(|(frame, payload)| self.queue(frame, payload))
    }

    fn forward(
        &mut self,
        now: Time,
        node: NodeIndex,
        data: Data,
        flight: &mut Flight,
    ) -> Result<()> {
        let Data { number, datagram, bytes, hops } = data;
        if node == datagram.destination {
            self.ledger.arrived(number, now);
        } else if let Some(next) = flight.network.next_hop(now, &flight.world, node, datagram) {
            let frame = Frame { from: node, to: Some(next), bytes, class: Class::BestEffort };
            if hops < MAX_HOPS {
                self.send(now, frame, Payload::Data(Data { hops: hops + 1, ..data }), flight)?;
            }
        } else {
            flight.network.no_route(now, node, datagram);
        }
        Ok(())
    }

    fn take_outcome(
        &mut self,
        (now, Frame { from, to, .. }, payload, outcome): (Time, Frame, Payload, Outcome),
        flight: &mut Flight,
    ) -> Result<()> {
        match (payload, outcome) {
            (Payload::Control(control), Outcome::HeardBy(node)) => {
                flight.network.receive(now, node, &control)
            }
            (Payload::Control(control), Outcome::Failed) => {
                flight.network.unicast_failed(now, &control)
            }
            (Payload::Data(mut data), Outcome::HeardBy(node)) => {
                self.ledger.reached(data.number, node);
                self.usage[node].received_bytes += data.bytes as u64;
                data.datagram.previous_hop = Some(from);
                self.forward(now, node, data, flight)?;
            }
            (Payload::Data(data), Outcome::Failed) => {
                self.ledger.note(data.number, from, Fate::LostOnRadio);
                to.inspect(|&to| flight.network.delivery_failed(now, from, to, data.datagram));
            }
            (Payload::Data(data), Outcome::Dropped) => {
                self.ledger.note(data.number, from, Fate::LostInQueue)
            }
            (Payload::ArpRequest { target }, Outcome::HeardBy(node)) if node == target => {
                let reply = Frame {
                    from: node,
                    to: Some(from),
                    bytes: ARP_BYTES,
                    class: Class::BestEffort,
                };
                self.wifi.send(reply, Payload::ArpReply)?;
                self.learn_address((node, from))?;
            }
            (Payload::ArpReply, Outcome::HeardBy(node)) => self.learn_address((node, from))?,
            _ => {}
        }
        Ok(())
    }
}

impl Medium for Shared {
    fn begin_tick(&mut self, Flight { world, network, tally }: &mut Flight) -> Result<()> {
        self.wifi.begin_tick(world)?;
        for (node, stations) in self.wifi.take_reports(world)? {
            network.set_figures(world.now(), node, &stations);
        }
        for (node, Spent { busy, sending }) in self.wifi.surveys(world)?.into_iter().enumerate() {
            let [active_ms, busy_ms, sending_ms] =
                [world.now() - Time::ZERO, busy, sending].map(|it| it.as_millis() as u64);
            let time =
                ChannelTime { active_ms, busy_ms: Some(busy_ms), sending_ms: Some(sending_ms) };
            network.set_load(world.now(), node, NodeLoad::Survey(time));
        }
        for (node, &usage) in self.usage.iter().enumerate() {
            if world.starts_part_of_second(2) {
                network.set_load(world.now(), node, NodeLoad::Usage(usage));
            }
        }
        self.ledger.settle(world.now(), tally);
        tally.count_spent(world, self.wifi.take_spent()?);
        if (0..world.node_count()).any(|node| !world.is_on(node)) {
            self.arp.forget(|node| !world.is_on(node));
        }
        self.arp
            .take_repeats(world.now())
            .into_iter()
            .try_for_each(|pair| self.request_address(pair))
    }

    fn run_until(&mut self, end: Time, flight: &mut Flight) -> Result<()> {
        loop {
            while let Some(control) = flight.network.next_sent() {
                if control.is_routing {
                    flight.tally.count_control(&flight.world, control.bytes);
                }
                let is_held = matches!(control.to, To::All) && flight.network.needs_jitter();
                let due = control.sent
                    + if is_held { JITTER.mul_f64(self.rng.random()) } else { Duration::ZERO };
                self.held.insert(self.held.partition_point(|&(at, _)| at <= due), (due, control));
            }
            let (timer, lookup) = (flight.network.next_timer(), self.next_lookup_at(flight));
            let now =
                self.held.front().map_or(end, |&(due, _)| due).min(end).min(timer).min(lookup);
            if let Some(outcome) = self.wifi.run(now)? {
                self.take_outcome(outcome, flight)?;
            } else if now == end {
                return Ok(());
            } else if let Some((_, control)) = self.held.pop_front_if(|(due, _)| *due == now) {
                let to = match control.to {
                    To::All => None,
                    To::One(peer) => Some(peer),
                };
                let class = if control.is_routing { Class::Voice } else { Class::BestEffort };
                let frame = Frame { from: control.from, to, bytes: control.bytes, class };
                self.send(now, frame, Payload::Control(control), flight)?;
            } else if lookup == now {
                self.ask_for_lookup(now, flight)?;
            } else {
                flight.network.ring_timer();
            }
        }
    }

    fn depart(&mut self, now: Time, flow: usize, flight: &mut Flight) -> Result<()> {
        let (scenario, second) = (flight.world.scenario(), flight.world.second());
        let ends = &scenario.flows[flow];
        let data = Data {
            number: self.ledger.open(now, scenario, flow, second),
            datagram: Datagram::new(ends.from, ends.to),
            bytes: UDP_HEADER_BYTES + ends.datagram_bytes,
            hops: 0,
        };
        self.forward(now, ends.from, data, flight)
    }

    fn finish(&mut self, flight: &mut Flight) -> Result<()> {
        let end = flight.world.now();
        self.run_until(end + DEADLINE, flight)?;
        self.ledger.settle(end + ledger::LIFETIME, &mut flight.tally);
        Ok(())
    }
}
