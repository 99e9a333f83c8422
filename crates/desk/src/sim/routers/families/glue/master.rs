//! The master's part: it keeps the topology, and chooses the spanning tree.

use std::collections::BTreeMap;

use polsr_core::wire::Seq;

use super::{
    super::{
        Boot,
        floods::Beat,
        graph::{Graph, Tree},
    },
    message::{Report, Tuple},
};
use crate::sim::NodeIndex;

/// A link that goes unreported for this many TR periods is gone.
const SILENT_PERIODS: i16 = 3;

pub struct Master {
    me: NodeIndex,
    pub beat: Beat,
    /// The TR in whose period each link was last reported.
    links: BTreeMap<(NodeIndex, NodeIndex), Seq>,
    graph: Graph,
    tree: Graph,
    /// The TR after which the tree was chosen.
    version: Option<Seq>,
}

impl Master {
    pub fn new(boot: Boot) -> Self {
        Self {
            me: boot.me,
            beat: Beat::new(boot),
            links: BTreeMap::new(),
            graph: Graph::default(),
            tree: Graph::default(),
            version: None,
        }
    }

    /// Ends a discovery. Gives the tree's version, and a tuple for each reporter that lacks it.
    pub fn review(&mut self, seq: Seq, reports: &[Report]) -> Option<(Seq, Vec<Tuple>)> {
        for Report { slave, neighbours, .. } in reports {
            self.links.extend(neighbours.iter().map(|&neighbour| ((*slave, neighbour), seq)));
        }
        self.links.retain(|_, reported| seq.ahead_of(*reported) < SILENT_PERIODS);
        let graph: Graph = self.links.keys().copied().collect();
        if graph != self.graph {
            self.graph = graph;
            if let Some(Tree(links)) = self.better_tree() {
                (self.tree, self.version) = (links.into_iter().collect(), Some(seq));
            }
        }
        let behind = reports.iter().filter(|report| report.version != self.version);
        let tuple = |slave| Tuple { slave, ports: self.tree.neighbours(slave).collect() };
        let tuples: Vec<_> = behind.map(|report| tuple(report.slave)).collect();
        self.version.filter(|_| !tuples.is_empty()).map(|version| (version, tuples))
    }

    /// The excerpt names Campos's algorithm without giving it. This takes the cheapest of every
    /// node's shortest-path tree instead. Reconfiguring stops traffic, so a tree that still reaches
    /// everyone, as when a leaf has left, gives way only to a cheaper one.
    fn better_tree(&self) -> Option<Tree> {
        let slaves = self.graph.shortest_paths(self.me).0.into_iter().map(|(slave, _)| slave);
        let trees = [self.me].into_iter().chain(slaves).map(|root| self.graph.shortest_paths(root));
        let best = trees.min_by_key(Tree::routing_cost)?;

        let links = self.tree.shortest_paths(self.me).0.into_iter();
        let intact: Graph = links.filter(|&(a, b)| self.graph.has_link(a, b)).collect();
        let current = intact.shortest_paths(self.me);
        (current.0.len() < best.0.len() || best.routing_cost() < current.routing_cost())
            .then_some(best)
    }
}
