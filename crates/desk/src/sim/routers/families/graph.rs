//! The topology as a gateway or a master knows it. Links go both ways and each costs one hop.

use std::collections::{BTreeMap, BTreeSet};

use crate::sim::NodeIndex;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Graph(BTreeMap<NodeIndex, BTreeSet<NodeIndex>>);

/// Each node but the root with its parent, nearest the root first.
pub struct Tree(pub Vec<(NodeIndex, NodeIndex)>);

impl Graph {
    pub fn neighbours(&self, node: NodeIndex) -> impl Iterator<Item = NodeIndex> {
        self.0.get(&node).into_iter().flatten().copied()
    }

    pub fn has_link(&self, a: NodeIndex, b: NodeIndex) -> bool {
        self.0.get(&a).is_some_and(|neighbours| neighbours.contains(&b))
    }

    /// With equal costs, Dijkstra's algorithm is a breadth-first search.
    pub fn shortest_paths(&self, root: NodeIndex) -> Tree {
        let (mut found, mut reached) = (vec![(root, root)], BTreeSet::from([root]));
        let mut searched = 0;
        while let Some(&(parent, _)) = found.get(searched) {
            let children = self.neighbours(parent).filter(|&node| reached.insert(node));
            found.extend(children.map(|child| (child, parent)));
            searched += 1;
        }
        Tree(found.split_off(1))
    }
}

impl Extend<(NodeIndex, NodeIndex)> for Graph {
    fn extend<I: IntoIterator<Item = (NodeIndex, NodeIndex)>>(&mut self, links: I) {
        for (a, b) in links {
            self.0.entry(a).or_default().insert(b);
            self.0.entry(b).or_default().insert(a);
        }
    }
}

impl FromIterator<(NodeIndex, NodeIndex)> for Graph {
    fn from_iter<I: IntoIterator<Item = (NodeIndex, NodeIndex)>>(links: I) -> Self {
        let mut graph = Self::default();
        graph.extend(links);
        graph
    }
}

impl Tree {
    /// The root's next hop to each node.
    pub fn next_hops(&self) -> BTreeMap<NodeIndex, NodeIndex> {
        let mut next_hops = BTreeMap::new();
        for &(node, parent) in &self.0 {
            next_hops.insert(node, next_hops.get(&parent).copied().unwrap_or(node));
        }
        next_hops
    }

    /// The hops between every pair of nodes, summed. A link is crossed by each pair that it parts.
    pub fn routing_cost(&self) -> usize {
        let (mut descendants, mut cost) = (BTreeMap::new(), 0);
        for &(node, parent) in self.0.iter().rev() {
            let below = 1 + descendants.get(&node).unwrap_or(&0);
            *descendants.entry(parent).or_insert(0) += below;
            cost += below * (self.0.len() + 1 - below);
        }
        cost
    }
}
