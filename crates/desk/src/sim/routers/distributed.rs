//! A router on each node, and the event queue that carries their packets and timers.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
    time::Duration,
};

use polsr_core::time::Time;
use rand::RngExt;

use super::{Datagram, Frame, Network, NodeRouter, Outbox, To};
use crate::sim::{
    NodeIndex,
    random::{Rng, RunSeed, Stream},
    world::World,
};

const AIR_TIME: Duration = Duration::from_millis(1);

/// Switches on a node's router, given the node, a seed and the time.
type Boot<'a, R> = Box<dyn Fn(NodeIndex, u64, Time) -> R + 'a>;

pub struct Distributed<'a, R: NodeRouter> {
    boot: Boot<'a, R>,
    /// `None` while a node is off.
    routers: Vec<Option<R>>,
    /// The one entry in `timers` that stands, for each node. Its others are ignored.
    wake_at: Vec<Time>,
    timers: BinaryHeap<Reverse<(Time, NodeIndex)>>,
    /// In order of arrival, since every packet takes equally long.
    in_the_air: VecDeque<(Time, NodeIndex, To, R::Message)>,
    /// Empty between polls; kept to save allocating it for each.
    outbox: Outbox<R::Message>,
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
            outbox: Outbox::new(),
            control_bytes: 0,
            boot_rng: seed.rng(Stream::Routers, 0),
            radio_rng: seed.rng(Stream::Control, 0),
        }
    }

    #[cfg(test)]
    pub fn router(&mut self, node: NodeIndex) -> Option<&mut R> {
        self.routers[node].as_mut()
    }

    /// Tells a node's router something, if it is on, and then polls it.
    fn tell(&mut self, now: Time, node: NodeIndex, news: impl FnOnce(&mut R)) {
        let Some(router) = &mut self.routers[node] else { return };
        news(router);
        let deadline = router.poll(now, &mut self.outbox);
        for (to, message) in self.outbox.drain(..) {
            self.control_bytes += message.bytes() as u64;
            self.in_the_air.push_back((now + AIR_TIME, node, to, message));
        }
        if deadline != self.wake_at[node] {
            self.wake_at[node] = deadline;
            if deadline != Time::NEVER {
                self.timers.push(Reverse((deadline, node)));
            }
        }
    }

    fn deliver(&mut self, now: Time, from: NodeIndex, to: To, message: &R::Message, world: &World) {
        match to {
            To::All => {
                for reach in world.reach(from) {
                    if self.radio_rng.random::<f64>() < reach.broadcast_delivery {
                        self.tell(now, reach.peer, |router| router.receive(now, from, message));
                    }
                }
            }
            To::One(peer)
                if self.radio_rng.random::<f64>() < world.unicast_delivery(from, peer) =>
            {
                self.tell(now, peer, |router| router.receive(now, from, message));
            }
            To::One(peer) => {
                self.tell(now, from, |router| router.unicast_failed(now, peer, message));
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
            if let Some((now, from, to, message)) =
                self.in_the_air.pop_front_if(|(at, ..)| *at < end.min(timer))
            {
                self.deliver(now, from, to, &message, world);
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
        datagram: Datagram,
    ) -> Option<NodeIndex> {
        self.routers[node].as_mut()?.next_hop(now, datagram)
    }

    fn no_route(&mut self, now: Time, node: NodeIndex, datagram: Datagram) {
        self.tell(now, node, |router| router.no_route(now, datagram));
    }

    fn delivery_failed(
        &mut self,
        now: Time,
        node: NodeIndex,
        next_hop: NodeIndex,
        datagram: Datagram,
    ) {
        self.tell(now, node, |router| router.delivery_failed(now, next_hop, datagram));
    }

    fn take_control_bytes(&mut self) -> u64 {
        std::mem::take(&mut self.control_bytes)
    }
}
