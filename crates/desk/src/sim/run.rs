//! One run: a world, one kind of router, and the datagrams that cross them.

use anyhow::Result;
use polsr_core::time::Time;
use rand::RngExt;

use super::{
    Job, NodeIndex,
    random::{Rng, Stream},
    routers::{Datagram, Network},
    tally::{Fate, Journey, Tally},
    world::{TICK, World},
};

/// Linux's initial TTL.
const MAX_HOPS: usize = 64;

/// The first run also keeps the paths, to show.
pub fn run(job: &Job) -> Result<Tally> {
    let Job { scenario, router, seed, .. } = *job;
    let mut world = World::new(scenario, seed);
    let mut network = router.simulate(scenario, seed)?;
    let mut tally = Tally::new(scenario, seed.run == 0);
    let mut rng = seed.rng(Stream::Data, 0);
    let (mut departures, mut path) = (Vec::new(), Vec::new());

    loop {
        network.begin_tick(&world);
        tally.count_nodes(&world);
        scenario.departures(&world, &mut departures);
        for &(now, index) in &departures {
            let flow = &scenario.flows[index];
            network.run_until(now, &world);
            let datagram = Datagram::new(flow.from, flow.to);
            let fate = forward(&mut *network, &world, now, datagram, &mut path, &mut rng);
            let second = world.second().filter(|&second| flow.counts_in(second));
            tally.flows[index].record(Journey {
                fate,
                path: &path,
                sent: now - Time::ZERO,
                second,
            });
        }
        network.run_until(world.now() + TICK, &world);
        let control_bytes = network.take_control_bytes();
        tally.control_bytes += world.second().map_or(0, |_| control_bytes);

        if world.starts_second() {
            job.second_passed()?;
        }
        if !world.advance() {
            return Ok(tally);
        }
    }
}

/// Carries a datagram hop by hop, asking each node in turn. It takes no time on the way.
pub(super) fn forward(
    network: &mut dyn Network,
    world: &World,
    now: Time,
    mut datagram: Datagram,
    path: &mut Vec<NodeIndex>,
    rng: &mut Rng,
) -> Fate {
    path.clear();
    path.push(datagram.source);
    let mut here = datagram.source;
    while here != datagram.destination {
        let Some(next) = network.next_hop(now, world, here, datagram) else {
            network.no_route(now, here, datagram);
            return Fate::NoRoute;
        };
        if rng.random::<f64>() >= world.unicast_delivery(here, next) {
            network.delivery_failed(now, here, next, datagram);
            return Fate::LostOnRadio;
        }
        let looped = path.contains(&next) || path.len() > MAX_HOPS;
        path.push(next);
        if looped {
            return Fate::Looped;
        }
        (datagram.previous_hop, here) = (Some(here), next);
    }
    Fate::Delivered
}
