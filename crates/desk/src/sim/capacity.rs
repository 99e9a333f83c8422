//! What the best path can carry, by the radio's model alone and without a flight.

use super::{
    Scenario, Station, Vector,
    random::RunSeed,
    scenario::Flow,
    wifi::{SNR_AT_RANGE_DB, Standard},
    world::World,
};

/// A stream holds while it takes no more than this share of the channel.
pub const ROOM: f64 = 0.8;
const PAYLOAD_BYTES: usize = 1470;
const PACKET_BYTES: usize = 1500;
/// The table runs in quarters of a dB, from where the slowest rate begins to fail.
const LOWEST_MARGIN_DB: f64 = -2.0;
const STEPS_PER_DB: f64 = 4.0;
const STEPS: u8 = 120;
/// Under that, airtime is taken to grow tenfold with each this many dB. Nothing arrives there, but
/// a search must know which way is better.
const TENFOLD_DB: f64 = 8.0;

/// The share of the channel that 1 kbit/s takes on a link.
pub struct Shares(Vec<f64>);

impl Shares {
    pub fn new(standard: Standard) -> Self {
        let share = |step: u8| {
            let margin_db = LOWEST_MARGIN_DB + f64::from(step) / STEPS_PER_DB;
            standard.least_airtime(SNR_AT_RANGE_DB + margin_db, PACKET_BYTES) * 125.0
                / PAYLOAD_BYTES as f64
        };
        Self((0..STEPS).map(share).collect())
    }

    pub fn at(&self, margin_db: f64) -> f64 {
        match margin_db - LOWEST_MARGIN_DB {
            short_db @ ..0.0 => self.0[0] * 10_f64.powf(-short_db / TENFOLD_DB),
            over_db => self.0[((over_db * STEPS_PER_DB) as usize).min(self.0.len() - 1)],
        }
    }
}

/// The least sum of `cost` over a path from node 0 to each of the others. `sums` has one for each.
pub fn least_sums(sums: &mut [f64], cost: impl Fn(usize, usize) -> f64) {
    // A sum is negative until it is final.
    sums.fill(f64::NEG_INFINITY);
    let mut nearest = (!sums.is_empty()).then_some((0, 0.0));
    while let Some((from, sum)) = nearest.take() {
        sums[from] = sum;
        for (to, known) in sums.iter_mut().enumerate().filter(|(_, known)| **known < 0.0) {
            *known = known.max(-sum - cost(from, to));
            if nearest.is_none_or(|(_, least)| -*known < least) {
                nearest = Some((to, -*known));
            }
        }
    }
}

/// Where the nodes are that are on at some time of the first run, with `first` first.
pub fn stations(world: &World, t_s: f64, first: usize) -> Vec<(usize, Station)> {
    let scenario = world.scenario();
    let others = (0..world.node_count()).filter(|&node| node != first);
    let on = others.filter(|&node| scenario.nodes[node].is_powered(t_s, 0));
    let place = |node| -> Vector { world.trajectory(node).place(t_s) };
    let all = std::iter::once(first).chain(on);
    all.map(|node| (node, Station::new(place(node), scenario.land.as_ref()))).collect()
}

/// What the flow's best path carries in each second if it has the channel to itself, and every link
/// has faded by one spread of the shadowing. `None` unless the radio is 802.11.
pub fn kbps_by_second(scenario: &Scenario, flow: &Flow) -> Option<Vec<f64>> {
    let shares = Shares::new(scenario.radio.standard?);
    let world = World::new(scenario, RunSeed { seed: scenario.seed, run: 0 });
    let kbps = |second: u32| {
        let stations = stations(&world, f64::from(second) + 0.5, flow.to);
        let mut sums = vec![0.0; stations.len()];
        least_sums(&mut sums, |a, b| {
            let faded_db =
                stations[a].1.margin_db(&stations[b].1, &scenario.radio, scenario.land.as_ref())
                    - scenario.radio.shadowing_db;
            if faded_db < LOWEST_MARGIN_DB { f64::INFINITY } else { shares.at(faded_db) }
        });
        stations.iter().position(|&(node, _)| node == flow.from).map_or(0.0, |it| ROOM / sums[it])
    };
    Some((0..scenario.duration_s).map(kbps).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::tests::{fly, line};

    #[test]
    fn a_way_round_is_found_and_a_node_with_none_is_endlessly_far() {
        let mut sums = [0.0; 4];
        least_sums(
            &mut sums,
            |a, b| if b == 3 { f64::INFINITY } else { (a.abs_diff(b) as f64).powi(2) },
        );
        assert_eq!(sums, [0.0, 1.0, 2.0, f64::INFINITY]);
    }

    #[test]
    fn a_path_carries_what_is_said_of_it_and_not_thrice_that() {
        for east_m in [&[0, 300][..], &[0, 280, 560]] {
            let mut chain = line(20, east_m, "radio.channel = 'wifi-n'");
            let kbps = kbps_by_second(&chain, &chain.flows[0]).unwrap()[0];
            let outages = [1.0, 3.0].map(|times| {
                chain.flows[0].datagrams_per_s = (times * kbps / 11.76) as u32;
                fly(&chain, "lookahead").outage_percent
            });
            assert!(outages[0] <= 10.0 && outages[1] > 50.0, "{kbps} kbit/s: {outages:?}");
        }
    }
}
