//! A router on each node, and the event queue that carries their packets and timers.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
    time::Duration,
};

use rand::RngExt;

use super::{Network, NodeRouter};
use crate::{
    sim::{
        NodeIndex,
        random::{Rng, RunSeed, Stream},
        world::World,
    },
    time::Time,
};

const AIR_TIME: Duration = Duration::from_millis(1);
/// Ethernet, IPv4 and UDP.
const HEADER_BYTES: usize = 14 + 20 + 8;

/// Switches on a node's router, given the node, a seed and the time.
type Boot<'a, R> = Box<dyn Fn(NodeIndex, u64, Time) -> R + 'a>;

pub struct Distributed<'a, R> {
    boot: Boot<'a, R>,
    /// `None` while a node is off.
    routers: Vec<Option<R>>,
    /// The one entry in `timers` that stands, for each node. Its others are ignored.
    wake_at: Vec<Time>,
    timers: BinaryHeap<Reverse<(Time, NodeIndex)>>,
    /// In order of arrival, since every packet takes equally long.
    in_the_air: VecDeque<(Time, NodeIndex, Vec<u8>)>,
    control_bytes: u64,
    boot_rng: Rng,
    radio_rng: Rng,
}

impl<'a, R: NodeRouter> Distributed<'a, R> {
    pub fn new(nodes: usize, seed: RunSeed, boot: impl Fn(NodeIndex, u64, Time) -> R + 'a) -> Self {
        Self {
            boot: Box::new(boot),
            routers: (0..nodes).map(|_| None).collect(),
            wake_at: vec![Time::NEVER; nodes],
            timers: BinaryHeap::new(),
            in_the_air: VecDeque::new(),
            control_bytes: 0,
            boot_rng: seed.rng(Stream::Routers, 0),
            radio_rng: seed.rng(Stream::Control, 0),
        }
    }

    /// Tells a node's router something, if it is on, and then polls it.
    fn tell(&mut self, now: Time, node: NodeIndex, news: impl FnOnce(&mut R)) {
        let Some(router) = &mut self.routers[node] else { return };
        news(router);
        let deadline = router.poll(now, &mut |packet| {
            self.control_bytes += (HEADER_BYTES + packet.len()) as u64;
            self.in_the_air.push_back((now + AIR_TIME, node, packet));
        });
        if deadline != self.wake_at[node] {
            self.wake_at[node] = deadline;
            self.timers.push(Reverse((deadline, node)));
        }
    }

    fn deliver(&mut self, now: Time, from: NodeIndex, packet: &[u8], world: &World) {
        for reach in world.reach(from) {
            if self.radio_rng.random::<f64>() < reach.broadcast_delivery {
                self.tell(now, reach.peer, |router| router.receive(now, from, packet));
            }
        }
    }
}

impl<R: NodeRouter> Network for Distributed<'_, R> {
    fn begin_tick(&mut self, world: &World) {
        let now = world.now();
        for node in 0..self.routers.len() {
            if !world.is_on(node) {
                self.routers[node] = None;
            } else if self.routers[node].is_none() {
                self.routers[node] = Some((self.boot)(node, self.boot_rng.random(), now));
                self.tell(now, node, |_| {});
            }
            if let (Some(router), Some(fix)) = (&mut self.routers[node], world.fix(node)) {
                router.set_fix(now, fix);
            }
        }
    }

    fn run_until(&mut self, end: Time, world: &World) {
        loop {
            let timer = self.timers.peek().map_or(Time::NEVER, |&Reverse((at, _))| at);
            if let Some((now, from, packet)) =
                self.in_the_air.pop_front_if(|(at, ..)| *at < end.min(timer))
            {
                self.deliver(now, from, &packet, world);
            } else if timer >= end {
                return;
            } else if let Some(Reverse((now, node))) = self.timers.pop()
                && self.wake_at[node] == now
            {
                self.wake_at[node] = Time::NEVER;
                self.tell(now, node, |_| {});
            }
        }
    }

    fn next_hop(
        &mut self,
        now: Time,
        _: &World,
        node: NodeIndex,
        destination: NodeIndex,
    ) -> Option<NodeIndex> {
        self.routers[node].as_mut()?.next_hop(now, destination)
    }

    fn no_route(&mut self, now: Time, node: NodeIndex, destination: NodeIndex) {
        self.tell(now, node, |router| router.no_route(now, destination));
    }

    fn delivery_failed(
        &mut self,
        now: Time,
        node: NodeIndex,
        next_hop: NodeIndex,
        destination: NodeIndex,
    ) {
        self.tell(now, node, |router| router.delivery_failed(now, next_hop, destination));
    }

    fn take_control_bytes(&mut self) -> u64 {
        std::mem::take(&mut self.control_bytes)
    }
}
