//! The daemon's core as a simulated node's router. It is told no more than Linux tells the daemon:
//! which neighbours were lately sent data, whose addresses are resolved, and the driver's figures.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use polsr_api::{Fix, RadioFigures};
use polsr_core::{
    auth::{self, Guard, Keys},
    olsr::{Adviser, Interface, LinkId, Router, Settings, TrafficMeter},
    time::Time,
    wire::Family,
};

use super::{Datagram, Frame, NodeLoad, NodeRouter, Outbox, To, UDP_HEADER_BYTES};
use crate::sim::{Land, NodeIndex, addresses};

/// Linux shows a neighbour as in use for about this long after the last datagram.
const IN_USE_FOR: Duration = Duration::from_secs(30);

/// Has a router after each poll.
pub type Onlooker = Box<dyn FnMut(Time, &mut Router)>;

pub struct Polsr {
    router: Router,
    guard: Option<Guard>,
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
            used: BTreeMap::new(),
            meter: TrafficMeter::default(),
            datagrams: 0,
            adviser: Adviser::default(),
            onlooker: None,
        }
    }

    pub fn set_land(&mut self, land: &Land) {
        self.router.set_terrain(Some(land.terrain.clone()), land.frequency_mhz);
    }
}

impl Frame for Vec<u8> {
    fn bytes(&self) -> usize {
        UDP_HEADER_BYTES + self.len()
    }
}

impl NodeRouter for Polsr {
    type Message = Vec<u8>;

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

    fn receive(&mut self, now: Time, from: NodeIndex, packet: &Vec<u8>) {
        let from = addresses::of(from).into();
        match &mut self.guard {
            Some(guard) => guard.receive(&mut self.router, now, 0, from, packet),
            None => self.router.receive(now, 0, from, packet),
        }
    }

    fn poll(&mut self, now: Time, outbox: &mut Outbox<Vec<u8>>) -> Time {
        let Self { router, guard, used, meter, .. } = self;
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
            outbox
                .push((packet.to.and_then(addresses::node).map_or(To::All, To::One), packet.bytes));
        }
        router.next_deadline().min(guard.as_ref().map_or(Time::NEVER, Guard::next_deadline))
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
