//! The best path by the true signal, at every tick: that with the best delivery, or on 802.11 that
//! which takes least airtime. It shows what loss a router could avoid.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap},
};

use polsr_core::time::Time;

use super::{Datagram, Network};
use crate::sim::{NodeIndex, Radio, wifi::SNR_AT_RANGE_DB, world::World};

/// Path lengths are −ln(delivery), or seconds, in these units.
const UNITS: f64 = 1e9;
/// A hop is charged one loss in 100,000, so that among perfect paths the shortest wins.
const HOP_CHARGE: f64 = 1e-5;
/// On 802.11 a new next hop starts at the slowest rate, so the present one counts for this much.
const INCUMBENT_SHARE: f64 = 0.85;
/// Airtime is tabled in steps of a quarter of a decibel, upwards from here.
const LOWEST_SNR_DB: f64 = -8.0;
const STEPS_PER_DB: f64 = 4.0;

/// Each node's next hop.
type Tree = Vec<Option<NodeIndex>>;

pub struct Oracle {
    radio: Radio,
    /// In seconds, of a full frame. Empty unless the radio is 802.11.
    airtimes: Vec<f64>,
    /// For the destinations asked about in this tick, and in the last.
    trees: BTreeMap<NodeIndex, Tree>,
    last_trees: BTreeMap<NodeIndex, Tree>,
}

impl Oracle {
    pub fn new(radio: Radio) -> Self {
        let snr_db = |step: u8| LOWEST_SNR_DB + f64::from(step) / STEPS_PER_DB;
        let airtimes =
            (0..150).filter_map(|step| Some(radio.standard?.least_airtime(snr_db(step), 1500)));
        Self {
            radio,
            airtimes: airtimes.collect(),
            trees: BTreeMap::new(),
            last_trees: BTreeMap::new(),
        }
    }

    fn link_length(&self, margin_db: f64, is_incumbent: bool) -> f64 {
        let step = ((SNR_AT_RANGE_DB + margin_db - LOWEST_SNR_DB) * STEPS_PER_DB) as usize;
        match self.airtimes.get(step).or(self.airtimes.last()) {
            Some(airtime) if is_incumbent => airtime * INCUMBENT_SHARE,
            Some(&airtime) => airtime,
            None => HOP_CHARGE - self.radio.unicast_delivery(margin_db).ln(),
        }
    }

    /// Dijkstra outwards from the destination, since links are the same both ways.
    fn tree_towards(&self, destination: NodeIndex, world: &World) -> Tree {
        let last = self.last_trees.get(&destination);
        let mut next_hops = vec![None; world.node_count()];
        let mut lengths = vec![u64::MAX; world.node_count()];
        lengths[destination] = 0;
        let mut frontier = BinaryHeap::from([Reverse((0, destination))]);
        while let Some(Reverse((length, node))) = frontier.pop() {
            if length > lengths[node] {
                continue;
            }
            for reach in world.reach(node) {
                if lengths[reach.peer] <= length {
                    continue;
                }
                let is_incumbent = last.is_some_and(|tree| tree[reach.peer] == Some(node));
                let step = self.link_length(reach.margin_db, is_incumbent) * UNITS;
                let length = length.saturating_add(step as u64);
                if length < lengths[reach.peer] {
                    (lengths[reach.peer], next_hops[reach.peer]) = (length, Some(node));
                    frontier.push(Reverse((length, reach.peer)));
                }
            }
        }
        next_hops
    }
}

impl Network for Oracle {
    fn begin_tick(&mut self, _: &World) {
        self.last_trees = std::mem::take(&mut self.trees);
    }

    fn next_hop(
        &mut self,
        _: Time,
        world: &World,
        node: NodeIndex,
        Datagram { destination, .. }: Datagram,
    ) -> Option<NodeIndex> {
        if !self.trees.contains_key(&destination) {
            self.trees.insert(destination, self.tree_towards(destination, world));
        }
        self.trees[&destination][node]
    }
}
