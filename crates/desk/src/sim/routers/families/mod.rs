//! Four other designs for robot networks, to compare link-state routing against in replay.
//!
//! Messages stay typed values, and each knows how long its frame would be, with a 14-byte Ethernet
//! header. Only CHOPIN adds IPv4 and UDP. A broadcast goes once, on a shared channel after a random
//! wait of up to 10 ms. A unicast has the radio's tries, and its sender learns if it failed.
//! Each family's module says what was chosen where its paper is silent.

mod boot;
mod chopin;
mod floods;
mod gateway;
mod glue;
mod graph;
mod pera;
#[cfg(test)]
mod testbed;

use std::time::Duration;

use self::{boot::Boot, chopin::Chopin, gateway::Gateway, glue::Glue, pera::Pera};
use super::{
    Network, NodeRouter,
    distributed::Distributed,
    kind::{Design, Family},
};
use crate::sim::{Scenario, random::RunSeed};

pub fn simulate(family: Family, scenario: &Scenario, seed: RunSeed) -> Box<dyn Network> {
    let Family { design, interval, .. } = family;
    match design {
        Design::Pera => Box::new(network::<Pera>(scenario, interval, seed)),
        Design::Chopin => Box::new(network::<Chopin>(scenario, interval, seed)),
        Design::Gateway => Box::new(network::<Gateway>(scenario, interval, seed)),
        Design::Glue => Box::new(network::<Glue>(scenario, interval, seed)),
    }
}

fn network<R: NodeRouter + From<Boot>>(
    scenario: &Scenario,
    interval: Duration,
    seed: RunSeed,
) -> Distributed<'static, R> {
    let base = scenario.flows.first().map_or(0, |flow| flow.to);
    let boot = move |me, seed, now| R::from(Boot { me, base, interval, seed, now });
    Distributed::new(scenario.nodes.len(), seed, boot)
}
