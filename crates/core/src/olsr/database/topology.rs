//! The topology set: every advertised link in the mesh, and our best paths over them.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use super::{
    ansn::{TcNumbers, TcOrder},
    graph::{Edge, Graph, NEWS_SPREADS, News, Node, NodeId, QualityBits},
    paths::{Length, Path, Tree, edge_length},
};
use crate::{
    metric::{Cost, SIGNIFICANT_CHANGE},
    olsr::{
        addresses::is_unicast,
        limits::{self, Full},
    },
    time::Time,
    wire::{Quality, Tc, TcEntry},
};

const ROOT: NodeId = NodeId::ROOT;
/// A TC without borders revokes the links that it lacks after this long, as in olsrd.
const BORDERLESS_GRACE: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub struct Topology {
    graph: Graph,
    /// As of the last computation.
    tree: Tree,
    /// Whether any link has changed since then, even one that no best path takes.
    has_changed: bool,
    /// By the neighbour that they start with, for those asked of since the last expiry.
    other_trees: BTreeMap<NodeId, Tree>,
    /// Of the latest message.
    now: Time,
}

/// What a message says of a link.
#[derive(Clone, Copy)]
enum Word {
    Cost(Option<Cost>),
    TcEntry(Quality),
}

impl Word {
    /// `None` if the link is unusable.
    fn read(self) -> Option<(Cost, Option<QualityBits>)> {
        match self {
            Self::Cost(cost) => Some((cost?, None)),
            Self::TcEntry(quality) => Some((Cost::from_tc(quality)?, QualityBits::new(quality))),
        }
    }
}

impl Topology {
    pub fn new(own_address: IpAddr) -> Self {
        let mut graph = Graph::default();
        graph.add_node(own_address);
        let tree = Tree::new(&graph);
        Self { graph, tree, has_changed: false, other_trees: BTreeMap::new(), now: Time::ZERO }
    }

    fn id_or_insert(&mut self, address: IpAddr, most_nodes: usize) -> Result<NodeId, Full> {
        match self.graph.id(address) {
            Some(id) => Ok(id),
            None if self.graph.node_count() >= most_nodes => Err(Full),
            None => {
                self.tree.add_node();
                self.other_trees.values_mut().for_each(Tree::add_node);
                Ok(self.graph.add_node(address))
            }
        }
    }

    fn find_edge(&self, from: NodeId, to: IpAddr) -> Option<usize> {
        self.graph.find_edge(from, self.graph.id(to)?)
    }

    /// Sets or removes one of our own links. These are outside the limits, so that a full table
    /// never costs us a neighbour.
    pub fn set_own_edge(&mut self, to: IpAddr, cost: Option<Cost>) {
        if let Some(index) = self.find_edge(ROOT, to) {
            self.update_edge(ROOT, index, Word::Cost(cost), Time::NEVER);
        } else if let Some(cost) = cost
            && let Ok(to) = self.id_or_insert(to, u16::MAX.into())
        {
            self.add_edge(
                ROOT,
                Edge {
                    to,
                    cost,
                    worst: cost,
                    worst_until: Time::ZERO,
                    quality: None,
                    expires: Time::NEVER,
                },
            );
        }
    }

    /// Sets or removes links out of another node, each given as (to, cost). It does all that fit.
    pub fn set_edges(
        &mut self,
        now: Time,
        from: IpAddr,
        edges: impl IntoIterator<Item = (IpAddr, Option<Cost>)>,
        expires: Time,
    ) -> Result<(), Full> {
        self.now = now;
        let from = self.id_or_insert(from, limits::NODES)?;
        let set = |(to, cost)| self.set_edge(from, to, Word::Cost(cost), expires);
        edges.into_iter().map(set).fold(Ok(()), Result::and)
    }

    fn set_edge(
        &mut self,
        from: NodeId,
        to: IpAddr,
        word: Word,
        expires: Time,
    ) -> Result<(), Full> {
        if let Some(index) = self.find_edge(from, to) {
            self.update_edge(from, index, word, expires);
        } else if let Some((cost, quality)) = word.read().filter(|_| is_unicast(to)) {
            if self.graph.edge_count() >= limits::EDGES
                || self.graph[from].edges.len() >= limits::NEIGHBOURS
            {
                return Err(Full);
            }
            let to = self.id_or_insert(to, limits::NODES)?;
            let (worst, worst_until) = (Cost::new(f64::INFINITY), self.now + NEWS_SPREADS);
            self.add_edge(from, Edge { to, cost, worst, worst_until, quality, expires });
        }
        Ok(())
    }

    fn add_edge(&mut self, from: NodeId, edge: Edge) {
        self.note_change(from, edge.to, edge.cost, News::Good);
        self.graph.add_edge(from, edge);
    }

    fn update_edge(&mut self, from: NodeId, index: usize, word: Word, expires: Time) {
        let edge = &mut self.graph[from].edges[index];
        edge.expires = edge.expires.max(expires);
        if matches!(word, Word::TcEntry(quality) if edge.quality.is_some() && edge.quality == QualityBits::new(quality))
        {
            return;
        }
        let Some((cost, quality)) = word.read() else { return self.remove_edge(from, index) };
        if edge.cost == cost {
            edge.quality = quality.or(edge.quality);
            return;
        }
        let news = match cost.change_from(edge.cost) {
            ..SIGNIFICANT_CHANGE => News::None,
            _ if cost < edge.cost => News::Good,
            _ => News::Bad,
        };
        let (to, lower_cost) = (edge.to, cost.min(edge.cost));
        if cost < edge.cost && (edge.worst_until <= self.now || edge.worst <= edge.cost) {
            (edge.worst, edge.worst_until) = (edge.cost, self.now + NEWS_SPREADS);
        }
        (edge.cost, edge.quality) = (cost, quality);
        self.note_change(from, to, lower_cost, news);
    }

    fn remove_edge(&mut self, from: NodeId, index: usize) {
        let edge = self.graph.remove_edge(from, index);
        self.note_change(from, edge.to, edge.cost, News::Bad);
    }

    fn remove_edges(&mut self, from: NodeId, is_gone: impl Fn(&Graph, &Edge) -> bool) {
        for index in (0..self.graph[from].edges.len()).rev() {
            if is_gone(&self.graph, &self.graph[from].edges[index]) {
                self.remove_edge(from, index);
            }
        }
    }

    fn note_change(&mut self, from: NodeId, to: NodeId, lower_cost: Cost, news: News) {
        self.has_changed = true;
        for tree in self.other_trees.values_mut() {
            tree.note_change(from, to, lower_cost);
        }
        if self.tree.note_change(from, to, lower_cost) {
            let worst = &mut self.graph[from].news;
            *worst = news.max(*worst);
        }
    }

    pub fn note_ansn(
        &mut self,
        now: Time,
        originator: IpAddr,
        tc: TcNumbers,
    ) -> Result<TcOrder, Full> {
        let id = self.id_or_insert(originator, limits::NODES)?;
        Ok(self.graph[id].ansn.note(now, tc))
    }

    /// RFC 3626 section 9.5.
    pub fn apply_tc(
        &mut self,
        now: Time,
        originator: IpAddr,
        tc: &Tc,
        expires: Time,
    ) -> Result<(), Full> {
        self.now = now;
        let from = self.id_or_insert(originator, limits::NODES)?;
        if tc.borders == [0, 0] {
            let (node, end) = (&mut self.graph[from], now + BORDERLESS_GRACE);
            node.edges.iter_mut().for_each(|edge| edge.expires = edge.expires.min(end));
            node.safe_until = node.safe_until.min(end);
        }
        // Most TCs name the links that we know, in our order, and need no search.
        let known = self.graph[from].edges.iter().map(|edge| self.graph.address(edge.to));
        if known.eq(tc.entries.iter().map(|entry| entry.address)) {
            for (index, entry) in tc.entries.iter().enumerate().rev() {
                self.update_edge(from, index, Word::TcEntry(entry.quality), expires);
            }
            return Ok(());
        }
        self.remove_edges(from, |graph, edge| {
            let to = graph.address(edge.to);
            tc.entries.iter().all(|entry| entry.address != to) && tc.speaks_for(to)
        });
        let set = |entry: &TcEntry| {
            self.set_edge(from, entry.address, Word::TcEntry(entry.quality), expires)
        };
        tc.entries.iter().map(set).fold(Ok(()), Result::and)
    }

    /// How `originator` has changed our paths since this was last asked.
    pub fn take_news(&mut self, originator: IpAddr) -> News {
        self.graph.id(originator).map_or(News::None, |id| std::mem::take(&mut self.graph[id].news))
    }

    pub fn expire(&mut self, now: Time) {
        self.other_trees.clear();
        // When room is short, nodes that we cannot reach make way at once.
        let is_full =
            self.graph.node_count() >= limits::NODES || self.graph.edge_count() >= limits::EDGES;
        for from in self.graph.ids() {
            let evict = is_full && !self.tree.is_stale() && !self.tree.reaches(from);
            if evict || self.graph[from].safe_until <= now {
                self.remove_edges(from, |_, edge| evict || edge.expires <= now);
                let node = &mut self.graph[from];
                node.safe_until =
                    node.edges.iter().map(|edge| edge.expires).min().unwrap_or(Time::NEVER);
            }
        }
        let wanted = |id, node: &Node| self.tree.reaches(id) || node.ansn.is_recent(now);
        if let Some(new_ids) = self.graph.prune(wanted) {
            self.tree.renumber(&new_ids);
        }
    }

    pub fn paths_are_stale(&self) -> bool {
        self.tree.is_stale()
    }

    /// Brings the paths up to date. Gives the nodes that gained a path, with it, or lost theirs.
    pub fn compute_paths(&mut self) -> Vec<(IpAddr, Option<Path>)> {
        self.has_changed = false;
        let Self { graph, tree, .. } = self;
        let flipped = tree.update(graph).into_iter();
        flipped.map(|node| (graph.address(node), tree.path(graph, node))).collect()
    }

    pub fn has_changed(&self) -> bool {
        self.has_changed
    }

    /// The best path that starts with one neighbour, and its length from there on.
    pub fn path_through(&mut self, neighbour: IpAddr, node: IpAddr) -> Option<(Path, Length)> {
        let graph = &self.graph;
        let hop = graph.id(neighbour)?;
        let tree = self.other_trees.entry(hop).or_insert_with(|| Tree::through(graph, hop));
        if tree.is_stale() {
            tree.update(graph);
        }
        let path = tree.path(graph, graph.id(node)?)?;
        Some((path, path.length - edge_length(graph, ROOT, hop)?))
    }

    /// The best path's length from its first hop on, at the worst of each link's recent costs.
    pub fn worst_remaining(&self, now: Time, destination: IpAddr) -> Option<Length> {
        let links = self.tree.links_back_from(self.graph.id(destination)?);
        links.filter(|&(from, _)| from != ROOT).try_fold(Length::ZERO, |length, (from, to)| {
            let edge = &self.graph[from].edges[self.graph.find_edge(from, to)?];
            let cost = if now < edge.worst_until { edge.worst.max(edge.cost) } else { edge.cost };
            Some(length + cost.into())
        })
    }

    /// Those of the best path, from the last to the first hop.
    pub fn nodes_towards(&self, destination: IpAddr) -> Vec<IpAddr> {
        let links = self.graph.id(destination).map(|id| self.tree.links_back_from(id));
        links.into_iter().flatten().map(|(_, to)| self.graph.address(to)).collect()
    }

    pub fn reaches(&self, address: IpAddr) -> bool {
        self.graph.id(address).is_some_and(|id| self.tree.reaches(id))
    }

    pub fn path_to(&self, address: IpAddr) -> Option<Path> {
        self.tree.path(&self.graph, self.graph.id(address)?)
    }

    /// Every node that we can reach, in order of address.
    pub fn paths(&self) -> impl Iterator<Item = (IpAddr, Path)> {
        let others = self.graph.by_address().filter(|&(_, id)| id != ROOT);
        others.filter_map(|(address, id)| Some((address, self.tree.path(&self.graph, id)?)))
    }

    /// Every link, as (from, to, cost).
    pub fn links(&self) -> impl Iterator<Item = (IpAddr, IpAddr, Cost)> {
        let graph = &self.graph;
        graph.ids().flat_map(move |from| {
            let link = move |edge: &Edge| (graph.address(from), graph.address(edge.to), edge.cost);
            graph[from].edges.iter().map(link)
        })
    }
}
