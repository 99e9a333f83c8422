//! The path with the best true delivery, at every tick. What it loses, no router could save.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap},
};

use polsr_core::time::Time;

use super::{Datagram, Network};
use crate::sim::{NodeIndex, Radio, world::World};

/// Path lengths are −ln(delivery) in these units.
const UNITS: f64 = 1e9;
/// A hop is charged one loss in 100,000, so that among perfect paths the shortest wins.
const HOP_CHARGE: f64 = 1e-5;

pub struct Oracle {
    radio: Radio,
    /// Each node's next hop, for the destinations asked about in this tick.
    trees: BTreeMap<NodeIndex, Vec<Option<NodeIndex>>>,
}

impl Oracle {
    pub fn new(radio: Radio) -> Self {
        Self { radio, trees: BTreeMap::new() }
    }
}

impl Network for Oracle {
    fn begin_tick(&mut self, _: &World) {
        self.trees.clear();
    }

    fn next_hop(
        &mut self,
        _: Time,
        world: &World,
        node: NodeIndex,
        Datagram { destination, .. }: Datagram,
    ) -> Option<NodeIndex> {
        self.trees
            .entry(destination)
            .or_insert_with(|| tree_towards(destination, world, &self.radio))[node]
    }
}

/// Dijkstra outwards from the destination, since links are the same both ways.
fn tree_towards(destination: NodeIndex, world: &World, radio: &Radio) -> Vec<Option<NodeIndex>> {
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
            let step = (HOP_CHARGE - radio.unicast_delivery(reach.margin_db).ln()) * UNITS;
            let length = length.saturating_add(step as u64);
            if length < lengths[reach.peer] {
                (lengths[reach.peer], next_hops[reach.peer]) = (length, Some(node));
                frontier.push(Reverse((length, reach.peer)));
            }
        }
    }
    next_hops
}
