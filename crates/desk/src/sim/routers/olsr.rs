//! The daemon's core as a simulated node's router. It is told no more than Linux tells the daemon:
//! which neighbours were lately sent data, whose addresses are resolved, and the driver's figures.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use polsr_api::{Fix, MulticastSender, RadioFigures};
use polsr_core::{
    auth::{self, Guard, Keys},
    multicast::{self, Output, Piece, Relay},
    olsr::{Adviser, Interface, LinkId, Outgoing, Profile, Router, Settings, TrafficMeter},
    time::Time,
    wire::Family,
};

use super::{
    Datagram, Frame, NodeLoad, NodeRouter, Outbox, To, UDP_HEADER_BYTES, reassembly::Reassembly,
};
use crate::sim::{Land, NodeIndex, addresses, chatter::GROUP};

/// Linux shows a neighbour as in use for about this long after the last datagram.
const IN_USE_FOR: Duration = Duration::from_secs(30);

/// Has a router after each poll.
pub type Onlooker = Box<dyn FnMut(Time, &mut Router)>;

pub struct Polsr {
    router: Router,
    guard: Option<Guard>,
    relay: Option<Relay>,
    /// The numbers of the group's datagrams that have come.
    multicasts: Vec<u64>,
    reassembly: Reassembly,
    /// When each neighbour was last sent a datagram.
    used: BTreeMap<IpAddr, Time>,
    meter: TrafficMeter,
    datagrams: u64,
    adviser: Adviser,
    pub onlooker: Option<Onlooker>,
}

impl Polsr {
    pub fn boot(
        settings: &Settings,
        keys: Option<&Keys>,
        node: NodeIndex,
        seed: u64,
        now: Time,
    ) -> Self {
        let interface = Interface {
            name: "wlan0".into(),
            address: addresses::of(node).into(),
            mtu: Interface::MAX_MTU - keys.map_or(0, |_| auth::overhead(Family::V4)),
            cost_multiplier: 1.0,
        };
        let secret = std::array::from_fn(|index| seed.to_le_bytes()[index % 8]);
        Self {
            router: Router::new(settings, vec![interface], Vec::new(), seed, now),
            guard: keys.map(|keys| Guard::new(keys.clone(), secret)),
            relay: None,
            multicasts: Vec::new(),
            reassembly: Reassembly::default(),
            used: BTreeMap::new(),
            meter: TrafficMeter::default(),
            datagrams: 0,
            adviser: Adviser::default(),
            onlooker: None,
        }
    }

    pub fn set_name(&mut self, name: &str) {
        self.router.set_profile(Profile { name: Some(name.into()), ..Profile::default() });
    }

    pub fn relay_multicast(&mut self, seed: u64) {
        self.router.set_relays_multicast(true);
        self.relay = Some(Relay::new(multicast::Settings::default(), seed));
    }

    pub fn set_land(&mut self, land: &Land) {
        self.router.set_terrain(Some(land.terrain.clone()), land.frequency_mhz);
    }
}

/// By the port that it is for.
pub enum Packet {
    Routing(Vec<u8>),
    Multicast { bytes: Vec<u8>, is_broadcast: bool },
}

impl Frame for Packet {
    fn bytes(&self) -> usize {
        let (Self::Routing(bytes) | Self::Multicast { bytes, .. }) = self;
        UDP_HEADER_BYTES + bytes.len()
    }

    fn is_routing(&self) -> bool {
        matches!(self, Self::Routing(_))
    }
}

impl NodeRouter for Polsr {
    type Message = Packet;

    const JITTERS: bool = true;
    const READS_FIGURES: bool = true;

    fn set_fix(&mut self, now: Time, fix: Fix) {
        self.router.set_fix(fix, now);
    }

    fn set_figures(&mut self, now: Time, station: NodeIndex, figures: RadioFigures) {
        let link = LinkId { interface: 0, remote: addresses::of(station).into() };
        self.router.set_figures(now, link, figures);
    }

    fn set_load(&mut self, now: Time, load: NodeLoad) {
        match load {
            NodeLoad::Usage(usage) => self.router.set_usage(now, 0, usage),
            NodeLoad::Survey(time) => self.router.set_survey(now, 0, time),
        }
    }

    fn send_kbps(&mut self, now: Time, to: NodeIndex) -> Option<u32> {
        self.adviser.send_kbps(now, &self.router, addresses::of(to).into())
    }

    fn receive(&mut self, now: Time, from: NodeIndex, packet: &Packet) {
        let Self { router, guard, relay, multicasts, .. } = self;
        let link = LinkId { interface: 0, remote: addresses::of(from).into() };
        match (packet, guard, relay) {
            (Packet::Routing(bytes), Some(guard), _) => {
                guard.receive(router, now, 0, link.remote, bytes)
            }
            (Packet::Routing(bytes), None, _) => router.receive(now, 0, link.remote, bytes),
            (Packet::Multicast { bytes, is_broadcast }, guard, Some(relay)) => {
                let arrival = (link, *is_broadcast);
                let pieces = relay.receive(now, router, guard.as_mut(), arrival, bytes);
                multicasts.extend(pieces.iter().filter_map(|it| self.reassembly.take(it)));
            }
            (Packet::Multicast { .. }, _, None) => {}
        }
    }

    fn multicast(&mut self, now: Time, payload: &[u8]) {
        let sender =
            MulticastSender { source: self.router.address(), group: GROUP.0.into(), port: GROUP.1 };
        if let Some((relay, piece)) = self.relay.as_mut().zip(Piece::new(sender, GROUP.1, payload))
        {
            relay.send(now, &self.router, piece, true);
        }
    }

    fn next_multicast(&mut self) -> Option<u64> {
        self.multicasts.pop()
    }

    fn poll(&mut self, now: Time, outbox: &mut Outbox<Packet>) -> Time {
        let Self { router, guard, relay, used, meter, .. } = self;
        if meter.is_due(now) {
            let is_sending = meter.read(now, self.datagrams);
            let was_used =
                |link: LinkId| used.get(&link.remote).is_some_and(|&at| now - at < IN_USE_FOR);
            router.set_traffic(|link| is_sending && was_used(link));
        }
        router.poll(now);
        if router.routes_are_stale() {
            router.compute_paths(now);
        }
        if let Some(onlooker) = &mut self.onlooker {
            onlooker(now, router);
        }
        while let Some(packet) = match guard {
            Some(guard) => guard.next_packet(router, now),
            None => router.next_packet(),
        } {
            outbox.push((addressee(packet.to), Packet::Routing(packet.bytes)));
        }
        // Every simulated node relays, so nothing goes out plain.
        while let Some(Output::Packet(Outgoing { to, bytes, .. })) =
            relay.as_mut().and_then(|relay| relay.next_output(now, router, guard.as_mut()))
        {
            used.extend(to.map(|neighbour| (neighbour, now)));
            outbox.push((addressee(to), Packet::Multicast { bytes, is_broadcast: to.is_none() }));
        }
        let others =
            [guard.as_ref().map(Guard::next_deadline), relay.as_ref().map(Relay::next_deadline)];
        others.into_iter().flatten().fold(router.next_deadline(), Time::min)
    }

    fn next_hop(&mut self, now: Time, datagram: Datagram) -> Option<NodeIndex> {
        let next_hop = self.router.link_towards(addresses::of(datagram.destination).into())?.remote;
        self.used.insert(next_hop, now);
        self.datagrams += 1;
        addresses::node(next_hop)
    }

    fn next_lookup(
        &mut self,
        now: Time,
        is_resolved: &dyn Fn(NodeIndex) -> bool,
    ) -> Option<NodeIndex> {
        let is_resolved = |link: LinkId| addresses::node(link.remote).is_none_or(is_resolved);
        addresses::node(self.router.next_lookup(now, is_resolved)?.remote)
    }
}

fn addressee(to: Option<IpAddr>) -> To {
    to.and_then(addresses::node).map_or(To::All, To::One)
}
