//! Shortest paths (Dijkstra), on integers so that every node finds the same ties.
//!
//! A change reworks only the paths that it touches, which in a large mesh are few.

use std::{
    cmp::Reverse,
    collections::BinaryHeap,
    net::IpAddr,
    ops::{Add, Sub},
};

use super::graph::{Graph, NodeId, keep_renumbered};
use crate::metric::{Cost, LinkPrice};

const ROOT: NodeId = NodeId::ROOT;

/// A sum of link costs, in fixed point. No link's is zero, so a path never ties with its own loop.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Length(u64);

impl Length {
    pub const ZERO: Self = Self(0);
    const ENDLESS: Self = Self(u64::MAX);
    const UNITS_PER_COST: f64 = 1_048_576.0;

    pub fn value(self) -> f64 {
        self.0 as f64 / Self::UNITS_PER_COST
    }

    pub fn has_last_resort(self) -> bool {
        self >= Cost::new(LinkPrice::LAST_RESORT).into()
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

/// A [`Path`] as the tree keeps it.
#[derive(Debug, Clone, Copy)]
struct Branch {
    length: Length,
    hops: u16,
    first_hop: NodeId,
    /// The node before the last.
    parent: NodeId,
}

impl Branch {
    const NONE: Self = Self { length: Length::ENDLESS, hops: 0, first_hop: ROOT, parent: ROOT };

    fn exists(self) -> bool {
        self.length != Length::ENDLESS
    }

    fn path(self, graph: &Graph) -> Path {
        Path { length: self.length, hops: self.hops, first_hop: graph.address(self.first_hop) }
    }
}

/// The best path from the root to each node that has one.
#[derive(Debug)]
pub struct Tree {
    branches: Vec<Branch>,
    /// The neighbour that every path must start with, if any.
    through: Option<NodeId>,
    /// The edges whose changes have yet to be worked in.
    changed: Vec<(NodeId, NodeId)>,
    /// Empty between updates.
    frontier: BinaryHeap<Reverse<(Length, NodeId)>>,
}

impl Tree {
    /// With no path yet but the root's own.
    pub fn new(graph: &Graph) -> Self {
        let mut branches = vec![Branch::NONE; graph.node_count()];
        branches[ROOT.index()].length = Length::ZERO;
        Self { branches, through: None, changed: Vec::new(), frontier: BinaryHeap::new() }
    }

    /// Of the paths that start with one neighbour. The first update finds them.
    pub fn through(graph: &Graph, neighbour: NodeId) -> Self {
        Self { through: Some(neighbour), changed: vec![(ROOT, neighbour)], ..Self::new(graph) }
    }

    fn branch(&self, node: NodeId) -> Branch {
        self.branches[node.index()]
    }

    pub fn reaches(&self, node: NodeId) -> bool {
        self.branch(node).exists()
    }

    pub fn path(&self, graph: &Graph, node: NodeId) -> Option<Path> {
        self.reaches(node).then(|| self.branch(node).path(graph))
    }

    /// Those of the path to `node`, each as (from, to), from the last to the first.
    pub fn links_back_from(&self, node: NodeId) -> impl Iterator<Item = (NodeId, NodeId)> {
        let link = |to| (to != ROOT).then(|| (self.branch(to).parent, to));
        std::iter::successors(link(node), move |&(from, _)| link(from))
    }

    pub fn add_node(&mut self) {
        self.branches.push(Branch::NONE);
    }

    /// `new_ids` has each node's, or `None` for one that goes. Those have no path and no edges.
    pub fn renumber(&mut self, new_ids: &[Option<NodeId>]) {
        keep_renumbered(&mut self.branches, new_ids);
        let ends = self.changed.iter_mut().map(|(from, to)| [from, to]);
        let ways = self.branches.iter_mut().map(|each| [&mut each.first_hop, &mut each.parent]);
        for id in ends.chain(ways).flatten() {
            *id = new_ids[id.index()].unwrap_or(ROOT);
        }
    }

    /// Most changes are to links that no path took or would take, even at the lower of the two
    /// costs. Says whether this is one of the others.
    pub fn note_change(&mut self, from: NodeId, to: NodeId, lower_cost: Cost) -> bool {
        let matters = self.reaches(from)
            && self.branch(from).length + lower_cost.into() <= self.branch(to).length;
        if matters {
            self.changed.push((from, to));
        }
        matters
    }

    pub fn is_stale(&self) -> bool {
        !self.changed.is_empty()
    }

    /// Gives the nodes that gained a path or lost theirs, in order.
    pub fn update(&mut self, graph: &Graph) -> Vec<NodeId> {
        let changed = std::mem::take(&mut self.changed);
        let cut = self.cut_off(graph, &changed);
        let mut found = Vec::new();
        let ways_back =
            cut.iter().flat_map(|&to| graph[to].sources.iter().map(move |&from| (from, to)));
        for (from, to) in ways_back.chain(changed) {
            if self.branch(from).length < self.branch(to).length
                && (from != ROOT || self.through.is_none_or(|neighbour| neighbour == to))
                && let Some(step) = edge_length(graph, from, to)
            {
                self.relax(graph, from, to, step, &mut found);
            }
        }
        while let Some(Reverse((length, from))) = self.frontier.pop() {
            if self.branch(from).length == length {
                for edge in &graph[from].edges {
                    if length < self.branch(edge.to).length {
                        self.relax(graph, from, edge.to, edge.cost.into(), &mut found);
                    }
                }
            }
        }
        // Those that were cut off and then found again are as they were.
        found.extend(cut);
        found.sort_unstable();
        found.chunk_by(NodeId::eq).filter(|times| times.len() == 1).map(|once| once[0]).collect()
    }

    /// Forgets the paths over edges that have gone or grown longer, and gives their nodes.
    fn cut_off(&mut self, graph: &Graph, changed: &[(NodeId, NodeId)]) -> Vec<NodeId> {
        let has_worsened = |&&(from, to): &&(NodeId, NodeId)| {
            self.takes(from, to)
                && edge_length(graph, from, to)
                    .is_none_or(|step| self.branch(from).length + step > self.branch(to).length)
        };
        let mut waiting = Vec::from_iter(changed.iter().filter(has_worsened).map(|&(_, to)| to));
        let mut cut = Vec::new();
        while let Some(node) = waiting.pop() {
            if std::mem::replace(&mut self.branches[node.index()], Branch::NONE).exists() {
                cut.push(node);
                let ends = graph[node].edges.iter().map(|edge| edge.to);
                waiting.extend(ends.filter(|&to| self.takes(node, to)));
            }
        }
        cut
    }

    /// Whether a path ends with that edge.
    fn takes(&self, from: NodeId, to: NodeId) -> bool {
        to != ROOT && self.reaches(to) && self.branch(to).parent == from
    }

    /// Takes the way over one edge if it is better. A node that had none is added to `found`.
    #[inline]
    fn relax(
        &mut self,
        graph: &Graph,
        from: NodeId,
        to: NodeId,
        step: Length,
        found: &mut Vec<NodeId>,
    ) {
        let (here, known) = (self.branch(from), self.branch(to));
        let length = here.length + step;
        if length > known.length {
            return;
        }
        let first_hop = if from == ROOT { to } else { here.first_hop };
        let branch = Branch { length, hops: here.hops.saturating_add(1), first_hop, parent: from };
        if length == known.length && known.path(graph) <= branch.path(graph) {
            return;
        }
        if !known.exists() {
            found.push(to);
        }
        self.branches[to.index()] = branch;
        self.frontier.push(Reverse((length, to)));
    }
}

pub fn edge_length(graph: &Graph, from: NodeId, to: NodeId) -> Option<Length> {
    graph.find_edge(from, to).map(|index| graph[from].edges[index].cost.into())
}
