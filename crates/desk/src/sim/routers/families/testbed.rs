//! Small meshes for tests, with perfect links and nodes named by letter. `a` is the base.

use std::time::Duration;

use super::Boot;
use crate::sim::{
    NodeIndex, Scenario,
    medium::Ideal,
    random::RunSeed,
    routers::{Datagram, Network, NodeRouter, distributed::Distributed},
    tally::Tally,
    tests::line,
    world::{TICK, World},
};

const SEED: RunSeed = RunSeed { seed: 1, run: 0 };

fn index(name: &str) -> NodeIndex {
    usize::from(name.as_bytes()[0] - b'a')
}

/// Only letters that stand side by side in `chains`, such as "abc bd", hear each other.
pub fn linked(chains: &str, events: &str) -> Scenario {
    let last = chains.chars().max().unwrap();
    let pairs = ('a'..=last).flat_map(|a| ('a'..a).map(move |b| (a, b)));
    let is_link = |a, b| chains.contains(&format!("{a}{b}"));
    let blocks: String = pairs
        .filter(|&(a, b)| !is_link(a, b) && !is_link(b, a))
        .map(|(a, b)| format!("{{ kind = 'block', node = '{a}', peer = '{b}' }},"))
        .collect();
    let east_m: Vec<_> = (0..=u32::from(last) - u32::from('a')).collect();
    line(600, &east_m, &format!("warm_up_s = 0\nevent = [{blocks}{events}]"))
}

pub struct Testbed<'a, R: NodeRouter> {
    world: World<'a>,
    network: Distributed<'static, R>,
    medium: Ideal,
    tally: Tally,
}

impl<'a, R: NodeRouter + From<Boot>> Testbed<'a, R> {
    pub fn new(scenario: &'a Scenario, interval_s: f64) -> Self {
        let world = World::new(scenario, SEED);
        let mut network = super::network(scenario, Duration::from_secs_f64(interval_s), SEED);
        network.begin_tick(&world);
        Self { world, network, medium: Ideal::new(SEED), tally: Tally::new(scenario, false) }
    }

    pub fn run_until(&mut self, time_s: f64) {
        while self.world.flight_time_s() < time_s {
            self.medium.carry_control(
                self.world.now() + TICK,
                &self.world,
                &mut self.network,
                &mut self.tally,
            );
            self.world.advance();
            self.network.begin_tick(&self.world);
        }
    }

    /// Sends one datagram, and names the nodes that it reached.
    pub fn send(&mut self, from: &str, to: &str) -> String {
        let datagram = Datagram::new(index(from), index(to));
        let (_, path) =
            self.medium.forward(self.world.now(), datagram, &self.world, &mut self.network);
        path.iter().map(|&node| char::from(b'a' + node as u8)).collect()
    }

    pub fn router(&mut self, name: &str) -> &mut R {
        self.network.router(index(name)).unwrap()
    }

    /// Since this was last asked.
    pub fn control_bytes(&mut self) -> u64 {
        std::mem::take(&mut self.tally.control_bytes)
    }
}
