//! A channel that nobody has to share: each frame arrives, or not, by its own link's chance.

use std::{collections::VecDeque, time::Duration};

use anyhow::Result;
use polsr_core::time::Time;
use rand::RngExt;

use super::{Flight, Medium};
use crate::sim::{
    NodeIndex,
    random::{Rng, RunSeed, Stream},
    routers::{Control, Datagram, MAX_HOPS, Network, To},
    tally::{DEADLINE, Fate, Journey, Tally},
    world::World,
};

const AIR_TIME: Duration = Duration::from_millis(1);

pub struct Ideal {
    /// In order of arrival, since every packet takes equally long.
    in_the_air: VecDeque<Control>,
    path: Vec<NodeIndex>,
    control_rng: Rng,
    data_rng: Rng,
}

impl Ideal {
    pub fn new(seed: RunSeed) -> Self {
        Self {
            in_the_air: VecDeque::new(),
            path: Vec::new(),
            control_rng: seed.rng(Stream::Control, 0),
            data_rng: seed.rng(Stream::Data, 0),
        }
    }

    pub fn carry_control(
        &mut self,
        end: Time,
        world: &World,
        network: &mut dyn Network,
        tally: &mut Tally,
    ) {
        loop {
            while let Some(control) = network.next_sent() {
                if control.is_routing {
                    tally.count_control(world, control.bytes);
                }
                self.in_the_air.push_back(control);
            }
            let timer = network.next_timer();
            let has_arrived = |control: &mut Control| control.sent + AIR_TIME < end.min(timer);
            if let Some(control) = self.in_the_air.pop_front_if(has_arrived) {
                self.deliver(&control, world, network);
            } else if timer < end {
                network.ring_timer();
            } else {
                return;
            }
        }
    }

    fn deliver(&mut self, control: &Control, world: &World, network: &mut dyn Network) {
        let now = control.sent + AIR_TIME;
        let mut arrives = |chance: f64| self.control_rng.random::<f64>() < chance;
        match control.to {
            To::All => {
                for reach in world.reach(control.from) {
                    if arrives(reach.broadcast_delivery) {
                        network.receive(now, reach.peer, control);
                    }
                }
            }
            To::One(peer) if arrives(world.unicast_delivery(control.from, peer)) => {
                network.receive(now, peer, control);
            }
            To::One(_) => network.unicast_failed(now, control),
        }
    }

    /// Carries a datagram hop by hop, asking each node in turn. It takes no time on the way.
    pub fn forward(
        &mut self,
        now: Time,
        mut datagram: Datagram,
        world: &World,
        network: &mut dyn Network,
    ) -> (Fate, &[NodeIndex]) {
        let (path, mut here) = (&mut self.path, datagram.source);
        path.clear();
        path.push(here);
        while here != datagram.destination {
            let Some(next) = network.next_hop(now, world, here, datagram) else {
                network.no_route(now, here, datagram);
                return (Fate::NoRoute, path);
            };
            if self.data_rng.random::<f64>() >= world.unicast_delivery(here, next) {
                network.delivery_failed(now, here, next, datagram);
                return (Fate::LostOnRadio, path);
            }
            let looped = path.contains(&next) || path.len() > MAX_HOPS;
            path.push(next);
            if looped {
                return (Fate::Looped, path);
            }
            (datagram.previous_hop, here) = (Some(here), next);
        }
        (Fate::Delivered, path)
    }
}

impl Medium for Ideal {
    fn run_until(
        &mut self,
        end: Time,
        Flight { world, network, tally }: &mut Flight,
    ) -> Result<()> {
        self.carry_control(end, world, &mut **network, tally);
        Ok(())
    }

    fn depart(&mut self, now: Time, flow: usize, flight: &mut Flight) -> Result<()> {
        let Flight { world, network, tally } = flight;
        let ends = &world.scenario().flows[flow];
        let (fate, path) =
            self.forward(now, Datagram::new(ends.from, ends.to), world, &mut **network);
        let second = world.second().filter(|&second| ends.counts_in(second));
        tally.flows[flow].record(Journey {
            fate,
            path,
            sent: now - Time::ZERO,
            second,
            delay: None,
        });
        Ok(())
    }

    fn finish(&mut self, flight: &mut Flight) -> Result<()> {
        self.run_until(flight.world.now() + DEADLINE, flight)
    }
}
