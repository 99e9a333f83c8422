//! The nodes and edges of the topology, laid out to be searched.
//!
//! A replay of a thousand nodes has a million of these nodes and waits mostly for memory, so what a
//! search needs is small and lies together.

use std::{net::IpAddr, num::NonZeroU32, time::Duration};

use smallvec::SmallVec;

use super::ansn::AnsnHistory;
use crate::{
    metric::Cost,
    olsr::{address_map::AddressMap, addresses::rank},
    time::Time,
    wire::Quality,
};

/// A node has room for this many edges in itself, and so most need no allocation.
const USUAL_EDGES: usize = 12;

/// A node's place in the graph, which the limits keep within 16 bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct NodeId(u16);

impl NodeId {
    /// Ourselves.
    pub const ROOT: Self = Self(0);

    pub fn index(self) -> usize {
        self.0.into()
    }
}

#[derive(Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    addresses: Vec<IpAddr>,
    ids: AddressMap<NodeId>,
    edge_count: usize,
}

#[derive(Debug)]
pub struct Node {
    /// In order of address, as our TCs are.
    pub edges: SmallVec<[Edge; USUAL_EDGES]>,
    /// The nodes that have an edge to this one.
    pub sources: SmallVec<[NodeId; USUAL_EDGES]>,
    /// None of its edges expires before then.
    pub safe_until: Time,
    pub ansn: AnsnHistory,
    /// The worst that has lately happened to those of its links that matter to our paths.
    pub news: News,
}

/// A flood that was lost has been followed by the next within this.
pub const NEWS_SPREADS: Duration = Duration::from_secs(5);

/// A significant change in a link's cost.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum News {
    #[default]
    None,
    Good,
    Bad,
}

#[derive(Debug)]
pub struct Edge {
    pub to: NodeId,
    pub cost: Cost,
    /// Its highest cost lately, which some nodes may believe until `worst_until`.
    pub worst: Cost,
    pub worst_until: Time,
    /// The TC entry that gave the cost, if one did. Most TCs repeat it.
    pub quality: Option<QualityBits>,
    pub expires: Time,
}

/// A usable [`Quality`], which is never all zeros.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct QualityBits(NonZeroU32);

impl QualityBits {
    pub fn new(quality: Quality) -> Option<Self> {
        NonZeroU32::new(u32::from_ne_bytes(quality.to_bytes())).map(Self)
    }
}

impl std::ops::Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl std::ops::IndexMut<NodeId> for Graph {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.index()]
    }
}

impl Graph {
    pub fn id(&self, address: IpAddr) -> Option<NodeId> {
        self.ids.get(address).copied()
    }

    pub fn address(&self, id: NodeId) -> IpAddr {
        self.addresses[id.index()]
    }

    pub fn ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len() as u16).map(NodeId)
    }

    pub fn by_address(&self) -> impl Iterator<Item = (IpAddr, NodeId)> {
        self.ids.iter().map(|(address, &id)| (address, id))
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn edge_count(&self) -> usize {
        self.edge_count
    }

    pub fn add_node(&mut self, address: IpAddr) -> NodeId {
        let id = NodeId(self.nodes.len() as u16);
        let (edges, sources, ansn, news) = Default::default();
        self.nodes.push(Node { edges, sources, safe_until: Time::NEVER, ansn, news });
        self.addresses.push(address);
        *self.ids.get_or_insert_with(address, || id)
    }

    /// Its place among the edges of `from`.
    pub fn find_edge(&self, from: NodeId, to: NodeId) -> Option<usize> {
        self[from].edges.iter().position(|edge| edge.to == to)
    }

    pub fn add_edge(&mut self, from: NodeId, edge: Edge) {
        let order = |edge: &Edge| rank(self.address(edge.to));
        let place = self[from].edges.partition_point(|other| order(other) < order(&edge));
        self[edge.to].sources.push(from);
        let node = &mut self[from];
        node.safe_until = node.safe_until.min(edge.expires);
        node.edges.insert(place, edge);
        self.edge_count += 1;
    }

    pub fn remove_edge(&mut self, from: NodeId, index: usize) -> Edge {
        let edge = self[from].edges.remove(index);
        self[edge.to].sources.retain(|source| *source != from);
        self.edge_count -= 1;
        edge
    }

    /// Removes the nodes that have no edges either way, unless they are `wanted`. If any went, gives
    /// each node's new id.
    pub fn prune(&mut self, wanted: impl Fn(NodeId, &Node) -> bool) -> Option<Vec<Option<NodeId>>> {
        let stays = |id: NodeId| {
            wanted(id, &self[id]) || !self[id].edges.is_empty() || !self[id].sources.is_empty()
        };
        if self.ids().all(stays) {
            return None;
        }
        let mut unused = self.ids();
        let new_ids = Vec::from_iter(self.ids().map(|id| stays(id).then(|| unused.next())?));

        keep_renumbered(&mut self.nodes, &new_ids);
        keep_renumbered(&mut self.addresses, &new_ids);
        let renumber = |id: &mut NodeId| new_ids[id.index()].map(|new| *id = new).is_some();
        for node in &mut self.nodes {
            node.edges.retain_mut(|edge| renumber(&mut edge.to));
            node.sources.retain_mut(renumber);
        }
        self.ids.retain(renumber);
        Some(new_ids)
    }
}

/// Drops the rows of the nodes that have no new id.
pub fn keep_renumbered<T>(rows: &mut Vec<T>, new_ids: &[Option<NodeId>]) {
    let mut new_ids = new_ids.iter();
    rows.retain(|_| new_ids.next().is_some_and(Option::is_some));
}
