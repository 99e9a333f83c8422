//! A router on each node, and their timers.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
    rc::Rc,
};

use polsr_api::RadioFigures;
use polsr_core::time::Time;
use rand::RngExt;

use super::{Control, Datagram, Frame, Network, NodeLoad, NodeRouter, Outbox, To};
use crate::sim::{
    NodeIndex,
    random::{Rng, RunSeed, Stream},
    world::World,
};

/// Switches on a node's router, given the node, a seed and the time.
type Boot<'a, R> = Box<dyn Fn(NodeIndex, u64, Time) -> R + 'a>;

pub struct Distributed<'a, R: NodeRouter> {
    boot: Boot<'a, R>,
    /// `None` while a node is off.
    routers: Vec<Option<R>>,
    /// The one entry in `timers` that stands, for each node. Its others are ignored.
    wake_at: Vec<Time>,
    timers: BinaryHeap<Reverse<(Time, NodeIndex)>>,
    sent: VecDeque<Control>,
    multicasts: Vec<(Time, NodeIndex, u64)>,
    /// Empty between polls; kept to save allocating it for each.
    outbox: Outbox<R::Message>,
    boot_rng: Rng,
}

impl<'a, R: NodeRouter> Distributed<'a, R> {
    pub fn new(nodes: usize, seed: RunSeed, boot: impl Fn(NodeIndex, u64, Time) -> R + 'a) -> Self {
        Self {
            boot: Box::new(boot),
            routers: (0..nodes).map(|_| None).collect(),
            wake_at: vec![Time::NEVER; nodes],
            timers: BinaryHeap::new(),
            sent: VecDeque::new(),
            multicasts: Vec::new(),
            outbox: Outbox::new(),
            boot_rng: seed.rng(Stream::Routers, 0),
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
        while let Some(number) = router.next_multicast() {
            self.multicasts.push((now, node, number));
        }
        for (to, message) in self.outbox.drain(..) {
            self.sent.push_back(Control {
                sent: now,
                from: node,
                to,
                bytes: message.bytes(),
                is_routing: message.is_routing(),
                message: Rc::new(message),
            });
        }
        if deadline != self.wake_at[node] {
            self.wake_at[node] = deadline;
            if deadline != Time::NEVER {
                self.timers.push(Reverse((deadline, node)));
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

    fn needs_jitter(&self) -> bool {
        !R::JITTERS
    }

    fn needs_arp(&self) -> bool {
        R::NEEDS_ARP
    }

    fn next_lookup(
        &mut self,
        now: Time,
        node: NodeIndex,
        is_resolved: &dyn Fn(NodeIndex) -> bool,
    ) -> Option<NodeIndex> {
        self.routers[node].as_mut()?.next_lookup(now, is_resolved)
    }

    fn set_figures(&mut self, now: Time, node: NodeIndex, stations: &[(NodeIndex, RadioFigures)]) {
        if R::READS_FIGURES {
            self.tell(now, node, |router| {
                stations
                    .iter()
                    .for_each(|&(station, figures)| router.set_figures(now, station, figures));
            });
        }
    }

    fn set_load(&mut self, now: Time, node: NodeIndex, load: NodeLoad) {
        if let Some(router) = &mut self.routers[node] {
            router.set_load(now, load);
        }
    }

    fn send_kbps(&mut self, now: Time, from: NodeIndex, to: NodeIndex) -> Option<u32> {
        self.routers[from].as_mut()?.send_kbps(now, to)
    }

    fn multicast(&mut self, now: Time, from: NodeIndex, payload: &[u8]) {
        self.tell(now, from, |router| router.multicast(now, payload));
    }

    fn take_multicasts(&mut self) -> Vec<(Time, NodeIndex, u64)> {
        std::mem::take(&mut self.multicasts)
    }

    fn next_timer(&self) -> Time {
        self.timers.peek().map_or(Time::NEVER, |&Reverse((at, _))| at)
    }

    fn ring_timer(&mut self) {
        if let Some(Reverse((now, node))) = self.timers.pop()
            && self.wake_at[node] == now
        {
            self.wake_at[node] = Time::NEVER;
            self.tell(now, node, |_| {});
        }
    }

    fn next_sent(&mut self) -> Option<Control> {
        self.sent.pop_front()
    }

    fn receive(&mut self, now: Time, node: NodeIndex, control: &Control) {
        if let Some(message) = control.message.downcast_ref() {
            self.tell(now, node, |router| router.receive(now, control.from, message));
        }
    }

    fn unicast_failed(&mut self, now: Time, control: &Control) {
        if let (To::One(peer), Some(message)) = (control.to, control.message.downcast_ref()) {
            self.tell(now, control.from, |router| router.unicast_failed(now, peer, message));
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
}
