//! Four other designs for robot networks, to compare link-state routing against in replay.
//!
//! Messages stay typed values, and each knows how long its frame would be. `docs/families.md` lists
//! what was chosen where a paper is silent.

mod chopin;
mod floods;
mod gateway;
mod glue;
mod graph;
mod pera;
#[cfg(test)]
mod testbed;

use std::time::Duration;

use anyhow::{Context, Result};
use polsr_core::time::Time;

use self::{chopin::Chopin, gateway::Gateway, glue::Glue, pera::Pera};
use super::{Network, NodeRouter, distributed::Distributed};
use crate::sim::{NodeIndex, Scenario, random::RunSeed};

#[derive(Debug, Clone, Copy)]
pub struct Family {
    pub name: &'static str,
    /// Of its periodic message. Its other timers keep their ratio to this.
    interval: Duration,
    network: fn(&Scenario, Duration, RunSeed) -> Box<dyn Network>,
}

/// All that a router is told as it is switched on.
#[derive(Debug, Clone, Copy)]
struct Boot {
    me: NodeIndex,
    /// The base station, gateway or master: the first flow's sink.
    base: NodeIndex,
    interval: Duration,
    seed: u64,
    now: Time,
}

impl Family {
    pub const ALL: [Self; 4] = [
        Self::of::<Pera>("pera", 1),
        Self::of::<Chopin>("chopin", 2),
        Self::of::<Gateway>("gateway", 1),
        Self::of::<Glue>("glue", 1),
    ];

    const fn of<R: NodeRouter + From<Boot> + 'static>(name: &'static str, interval_s: u64) -> Self {
        Self {
            name,
            interval: Duration::from_secs(interval_s),
            network: |scenario, interval, seed| Box::new(network::<R>(scenario, interval, seed)),
        }
    }

    /// Applies `interval_s=SECONDS`.
    pub fn with(self, assignment: &str) -> Result<Self> {
        let value = assignment.strip_prefix("interval_s=").with_context(|| {
            format!("{} has one setting; write it as interval_s=0.5", self.name)
        })?;
        let seconds = value.parse().ok().filter(|seconds| (0.1..=600.0).contains(seconds));
        let seconds = seconds.context("interval_s takes a number from 0.1 to 600")?;
        Ok(Self { interval: Duration::from_secs_f64(seconds), ..self })
    }

    pub(super) fn simulate(self, scenario: &Scenario, seed: RunSeed) -> Box<dyn Network> {
        (self.network)(scenario, self.interval, seed)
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
