//! A mesh of real routers on an ideal medium, whose links a test makes and breaks.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use polsr_api::{Fix, LinkStatus, Position, Snapshot};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::{
    olsr::{Interface, Outgoing, Router, Settings},
    time::Time,
    wire::{Body, Family, Header, Packet},
};

/// A node, and one of its interfaces.
pub type Port = (usize, usize);

pub fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

pub fn port_address((node, interface): Port) -> IpAddr {
    [10, interface as u8, (node / 250) as u8, (node % 250) as u8 + 1].into()
}

pub fn address(node: usize) -> IpAddr {
    port_address((node, 0))
}

pub fn interface(port: Port) -> Interface {
    Interface {
        name: format!("wlan{}", port.1),
        address: port_address(port),
        mtu: 1500,
        cost_multiplier: 1.0,
    }
}

pub struct Sent {
    pub at: Time,
    pub from: Port,
    pub to: Option<IpAddr>,
    pub bytes: Vec<u8>,
}

pub struct Mesh {
    pub now: Time,
    pub routers: Vec<Router>,
    /// The share of packets that gets from one port to another.
    pub delivery: BTreeMap<(Port, Port), f64>,
    pub sent: Vec<Sent>,
    pub rng: Xoshiro256PlusPlus,
}

impl Mesh {
    pub fn of(routers: Vec<Router>) -> Self {
        let rng = Xoshiro256PlusPlus::seed_from_u64(1);
        Self { now: Time::ZERO, routers, delivery: BTreeMap::new(), sent: Vec::new(), rng }
    }

    /// Nodes with one interface each, and perfect `links` among them.
    pub fn with(settings: &Settings, seed: u64, links: &[(usize, usize)]) -> Self {
        let count = links.iter().map(|&(a, b)| a.max(b) + 1).max().unwrap();
        let router = |node| {
            Router::new(
                settings,
                vec![interface((node, 0))],
                vec![],
                seed * 1000 + node as u64,
                Time::ZERO,
            )
        };
        let mut mesh = Self::of((0..count).map(router).collect());
        links.iter().for_each(|&(a, b)| mesh.set_link(a, b, 1.0));
        mesh
    }

    pub fn new(links: &[(usize, usize)]) -> Self {
        Self::with(&Settings::default(), 0, links)
    }

    pub fn chain_links(count: usize) -> Vec<(usize, usize)> {
        (1..count).map(|node| (node - 1, node)).collect()
    }

    pub fn join(&mut self, a: Port, b: Port, delivery: f64) {
        self.delivery.extend([((a, b), delivery), ((b, a), delivery)]);
    }

    pub fn set_link(&mut self, a: usize, b: usize, delivery: f64) {
        self.join((a, 0), (b, 0), delivery);
    }

    /// Replaces a node's router, with no farewell.
    pub fn reboot(&mut self, node: usize, interfaces: Vec<Interface>) {
        self.routers[node] =
            Router::new(&Settings::default(), interfaces, vec![], self.rng.random(), self.now);
    }

    /// Hands a node a packet that no router of the mesh sent.
    pub fn inject(&mut self, node: usize, from: IpAddr, packet: &[u8]) {
        self.routers[node].receive(self.now, 0, from, packet);
        self.serve(node);
    }

    pub fn drops(&self, node: usize, reason: &str) -> u64 {
        self.status(node).counters.drops[reason]
    }

    /// Has a node report traffic on its link to `next_hop`, and on no other.
    pub fn send_traffic(&mut self, node: usize, next_hop: usize) {
        self.routers[node].set_traffic(|link| link.remote == address(next_hop));
        self.serve(node);
    }

    pub fn isolate(&mut self, node: usize) {
        self.delivery.retain(|&(from, to), _| from.0 != node && to.0 != node);
    }

    /// Gives a node a fix, so many metres east on the equator.
    pub fn locate(&mut self, node: usize, east_m: f64) {
        let position = Position::new(0.0, east_m / 111_319.49, Some(0.0)).unwrap();
        self.routers[node].set_fix(Fix { position, velocity: None }, self.now);
    }

    pub fn run(&mut self, duration_s: f64) {
        self.run_until(duration_s, |_| false);
    }

    /// The seconds that passed before `done`, or `None` if `limit_s` passed first.
    pub fn run_until(&mut self, limit_s: f64, mut done: impl FnMut(&Self) -> bool) -> Option<f64> {
        let (start, end) = (self.now, self.now + seconds(limit_s));
        while !done(self) {
            let deadlines = self.routers.iter().map(Router::next_deadline).zip(0..);
            let (deadline, node) = deadlines.min().unwrap();
            self.now = self.now.max(deadline.min(end));
            if deadline > end {
                return None;
            }
            self.serve(node);
        }
        Some((self.now - start).as_secs_f64())
    }

    /// Does what a host does after a timer or a packet.
    pub fn serve(&mut self, node: usize) {
        let router = &mut self.routers[node];
        router.poll(self.now);
        if router.routes_are_stale() {
            router.compute_routes(self.now);
        }
        assert!(router.next_deadline() > self.now, "node {node} would spin");
        self.transmit(node);
    }

    pub fn transmit(&mut self, node: usize) {
        while let Some(Outgoing { interface, to, bytes }) = self.routers[node].next_packet() {
            let from = (node, interface);
            let source = self.routers[node].interfaces()[interface].address;
            self.sent.push(Sent { at: self.now, from, to, bytes: bytes.clone() });
            let reach = self.delivery.range((from, (0, 0))..(from, (usize::MAX, 0)));
            let is_for = |port: Port| {
                to.is_none_or(|to| {
                    self.routers[port.0]
                        .interfaces()
                        .get(port.1)
                        .is_some_and(|own| own.address == to)
                })
            };
            let heard = reach
                .filter(|&(&(_, port), &delivery)| is_for(port) && self.rng.random_bool(delivery));
            for (to, interface) in heard.map(|(&(_, to), _)| to).collect::<Vec<_>>() {
                self.routers[to].receive(self.now, interface, source, &bytes);
                self.serve(to);
            }
        }
    }

    pub fn next_hop(&self, node: usize, destination: &str) -> Option<IpAddr> {
        let route = self.routers[node]
            .routes()
            .iter()
            .find(|route| route.destination.to_string() == destination);
        route.map(|route| route.next_hop)
    }

    /// The nodes that a datagram visits, if it arrives.
    pub fn path(&self, from: usize, to: usize) -> Option<Vec<usize>> {
        let destination = self.routers[to].address().into();
        let mut path = vec![from];
        while let Some(&here) = path.last().filter(|&&here| here != to) {
            let route = self.routers[here]
                .routes()
                .iter()
                .find(|route| route.destination == destination)?;
            let next = self.routers.iter().position(|router| {
                router.interfaces().iter().any(|own| own.address == route.next_hop)
            })?;
            let linked =
                self.delivery.iter().any(|(&(a, b), &p)| (a.0, b.0) == (here, next) && p > 0.0);
            if !linked || path.contains(&next) {
                return None;
            }
            path.push(next);
        }
        Some(path)
    }

    pub fn is_connected(&self) -> bool {
        let nodes = 0..self.routers.len();
        nodes.clone().all(|from| nodes.clone().all(|to| self.path(from, to).is_some()))
    }

    pub fn status(&self, node: usize) -> Snapshot {
        self.routers[node].snapshot(self.now)
    }

    pub fn link(&self, node: usize, neighbour: usize) -> LinkStatus {
        self.status(node)
            .links
            .into_iter()
            .find(|link| link.neighbour == address(neighbour))
            .unwrap()
    }

    /// Every message sent since `sent` was last cleared, with its time and the node that sent it.
    pub fn messages(&self) -> impl Iterator<Item = (Time, usize, Header, Body)> {
        self.sent.iter().flat_map(|sent| {
            let messages = Packet::parse(&sent.bytes, Family::V4).unwrap().messages();
            messages.map(|message| {
                (sent.at, sent.from.0, message.header, message.parse_body().unwrap())
            })
        })
    }
}
