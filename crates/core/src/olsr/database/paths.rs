//! Shortest paths (Dijkstra), on integers so that every node finds the same ties.

use std::{
    cmp::Reverse,
    collections::BinaryHeap,
    net::IpAddr,
    ops::{Add, Sub},
};

use crate::metric::Cost;

/// A node's place in the graph. The root, ourselves, is 0.
pub type NodeId = usize;
pub const ROOT: NodeId = 0;

/// A sum of link costs, in fixed point. No link's is zero, so a path never ties with its own loop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Length(u64);

impl Length {
    pub const ZERO: Self = Self(0);
    const UNITS_PER_COST: f64 = 1_048_576.0;

    pub fn value(self) -> f64 {
        self.0 as f64 / Self::UNITS_PER_COST
    }
}

impl From<Cost> for Length {
    fn from(cost: Cost) -> Self {
        Self((cost.value() * Self::UNITS_PER_COST).round() as u64)
    }
}

impl Add for Length {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Length {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

/// The best way to a node. The order of the fields is the order of preference, and no two paths
/// that would be routed differently compare equal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Path {
    pub length: Length,
    pub hops: u16,
    /// The main address of the neighbour that it starts with; our own for the root.
    pub first_hop: IpAddr,
}

pub trait Graph {
    fn node_count(&self) -> usize;
    fn address(&self, node: NodeId) -> IpAddr;
    fn edges(&self, from: NodeId) -> impl Iterator<Item = (NodeId, Length)>;
}

/// The best path from the root to each node that has one, of those whose first hop is allowed.
pub fn shortest_paths(graph: &impl Graph, allows: impl Fn(NodeId) -> bool) -> Vec<Option<Path>> {
    let mut best = vec![None; graph.node_count()];
    best[ROOT] = Some(Path { length: Length::ZERO, hops: 0, first_hop: graph.address(ROOT) });
    let mut frontier = BinaryHeap::with_capacity(graph.node_count());
    frontier.push(Reverse((Length::ZERO, ROOT)));

    while let Some(Reverse((length, from))) = frontier.pop() {
        let Some(here) = best[from].filter(|path: &Path| path.length == length) else { continue };
        for (to, step) in graph.edges(from).filter(|&(to, _)| from != ROOT || allows(to)) {
            let length = here.length + step;
            if best[to].is_some_and(|known| known.length < length) {
                continue;
            }
            let first_hop = if from == ROOT { graph.address(to) } else { here.first_hop };
            let path = Path { length, hops: here.hops.saturating_add(1), first_hop };
            match &mut best[to] {
                Some(known) if known.length == length => *known = path.min(*known),
                longer => {
                    *longer = Some(path);
                    frontier.push(Reverse((length, to)));
                }
            }
        }
    }
    best
}
