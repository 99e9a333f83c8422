//! One run: a world, one kind of router, and the datagrams that cross them.

use anyhow::Result;
use polsr_core::{olsr::Router, time::Time};

use super::{
    Job, NodeIndex,
    departures::{Departures, Source},
    medium::{Flight, Ideal, Medium, Shared},
    routers::Network,
    scenario::Flow,
    tally::Tally,
    wifi::{Ns3, Wifi},
    world::{TICK, World},
};

/// On our own models of the radio.
pub fn run(job: &Job) -> Result<Tally> {
    run_on(job, None)
}

/// With `ns3` in place of our model of 802.11. The first run also keeps the paths, to show.
pub fn run_on(job: &Job, ns3: Option<&Ns3>) -> Result<Tally> {
    fly(job, job.router.simulate(job.scenario, job.seed)?, ns3)
}

/// `look` has the router of one `node` after each of its polls.
pub fn run_watched(
    job: &Job,
    node: NodeIndex,
    look: impl FnMut(Time, &mut Router) + Clone + 'static,
) -> Result<Tally> {
    let onlooker = move |each| (each == node).then(|| Box::new(look.clone()) as _);
    fly(job, job.router.simulate_with(job.scenario, job.seed, onlooker)?, None)
}

pub(super) fn fly<'a>(
    job: &Job<'a>,
    network: Box<dyn Network + 'a>,
    ns3: Option<&Ns3>,
) -> Result<Tally> {
    let Job { scenario, seed, .. } = *job;
    let mut flight = Flight {
        world: World::new(scenario, seed),
        network,
        tally: Tally::new(scenario, seed.run == 0),
    };
    let mut medium: Box<dyn Medium> = match Wifi::new(job, ns3)? {
        Some(wifi) => Box::new(Shared::new(wifi, scenario.nodes.len(), seed)),
        None => Box::new(Ideal::new(seed)),
    };
    let mut departures = Departures::new(scenario.flows.len());
    loop {
        flight.network.begin_tick(&flight.world);
        flight.tally.count_nodes(&flight.world);
        medium.begin_tick(&mut flight)?;
        let Flight { world, network, .. } = &mut flight;
        let advice = |flow: &Flow| network.send_kbps(world.now(), flow.from, flow.to);
        for &(now, source) in departures.in_tick(world, advice) {
            medium.run_until(now, &mut flight)?;
            match source {
                Source::Flow(flow) => medium.depart(now, flow, &mut flight)?,
                Source::Multicast(flow) => {
                    let payload = flight.tally.chatter.open(now, flow, &flight.world);
                    flight.network.multicast(now, scenario.multicasts[flow].from, &payload);
                }
            }
            flight.count_multicasts();
        }
        medium.run_until(flight.world.now() + TICK, &mut flight)?;

        if flight.world.starts_second() {
            job.second_passed()?;
        }
        if !flight.world.advance() {
            medium.finish(&mut flight)?;
            flight.count_multicasts();
            return Ok(flight.tally);
        }
    }
}
