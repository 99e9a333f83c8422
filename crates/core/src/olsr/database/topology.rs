//! The topology set: every advertised link in the mesh, and our best paths over them.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use super::{
    ansn::{AnsnHistory, TcNumbers, TcOrder},
    paths::{Graph, Length, NodeId, Path, ROOT, shortest_paths},
};
use crate::{
    metric::{Cost, SIGNIFICANT_CHANGE},
    olsr::{
        addresses::is_unicast,
        limits::{self, Full},
    },
    time::Time,
    wire::Tc,
};

/// A TC without borders revokes the links that it lacks after this long, as in olsrd.
const BORDERLESS_GRACE: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub struct Topology {
    nodes: Vec<Node>,
    ids: BTreeMap<IpAddr, NodeId>,
    /// By node, as of the last computation.
    paths: Vec<Option<Path>>,
    paths_are_stale: bool,
    /// Whether any link has changed since then, even one that no best path takes.
    has_changed: bool,
    edge_count: usize,
}

#[derive(Debug)]
struct Node {
    address: IpAddr,
    edges: Vec<Edge>,
    ansn: AnsnHistory,
    /// The worst that has lately happened to those of its links that matter to our paths.
    news: News,
}

/// A significant change in a link's cost.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum News {
    #[default]
    None,
    Good,
    Bad,
}

#[derive(Debug)]
struct Edge {
    to: NodeId,
    cost: Cost,
    length: Length,
    expires: Time,
}

impl Topology {
    pub fn new(own_address: IpAddr) -> Self {
        let mut topology = Self {
            nodes: Vec::new(),
            ids: BTreeMap::new(),
            paths: Vec::new(),
            paths_are_stale: false,
            has_changed: false,
            edge_count: 0,
        };
        topology.id_or_insert(own_address);
        topology.compute_paths();
        topology
    }

    fn id_or_insert(&mut self, address: IpAddr) -> NodeId {
        *self.ids.entry(address).or_insert_with(|| {
            self.nodes.push(Node {
                address,
                edges: Vec::new(),
                ansn: AnsnHistory::default(),
                news: News::None,
            });
            self.paths.push(None);
            self.nodes.len() - 1
        })
    }

    fn id_within_limit(&mut self, address: IpAddr) -> Result<NodeId, Full> {
        let has_room = self.nodes.len() < limits::NODES || self.ids.contains_key(&address);
        if has_room { Ok(self.id_or_insert(address)) } else { Err(Full) }
    }

    /// Sets or removes one of our own links. These are outside the limits, so that a full table
    /// never costs us a neighbour.
    pub fn set_own_edge(&mut self, to: IpAddr, cost: Option<Cost>) {
        match (self.find_edge(ROOT, to), cost) {
            (Some(index), cost) => self.update_edge(ROOT, index, cost, Time::NEVER),
            (None, Some(cost)) => {
                let to = self.id_or_insert(to);
                self.add_edge(ROOT, to, cost, Time::NEVER);
            }
            (None, None) => {}
        }
    }

    /// Sets or removes links out of another node, each given as (to, cost). It does all that fit.
    pub fn set_edges(
        &mut self,
        from: IpAddr,
        edges: impl IntoIterator<Item = (IpAddr, Option<Cost>)>,
        expires: Time,
    ) -> Result<(), Full> {
        let from = self.id_within_limit(from)?;
        let mut outcome = Ok(());
        for (to, cost) in edges {
            match (self.find_edge(from, to), cost) {
                (Some(index), cost) => self.update_edge(from, index, cost, expires),
                (None, Some(cost)) if is_unicast(to) => {
                    let has_room = self.edge_count < limits::EDGES
                        && self.nodes[from].edges.len() < limits::NEIGHBOURS;
                    match has_room.then(|| self.id_within_limit(to)) {
                        Some(Ok(to)) => self.add_edge(from, to, cost, expires),
                        _ => outcome = Err(Full),
                    }
                }
                (None, _) => {}
            }
        }
        outcome
    }

    fn find_edge(&self, from: NodeId, to: IpAddr) -> Option<usize> {
        self.nodes[from].edges.iter().position(|edge| self.nodes[edge.to].address == to)
    }

    fn add_edge(&mut self, from: NodeId, to: NodeId, cost: Cost, expires: Time) {
        self.note_change(from, to, cost.into(), News::Good);
        self.nodes[from].edges.push(Edge { to, cost, length: cost.into(), expires });
        self.edge_count += 1;
    }

    fn update_edge(&mut self, from: NodeId, index: usize, cost: Option<Cost>, expires: Time) {
        let Some(cost) = cost else { return self.remove_edge(from, index) };
        let edge = &mut self.nodes[from].edges[index];
        edge.expires = edge.expires.max(expires);
        if edge.cost != cost {
            let news = match cost.change_from(edge.cost) {
                ..SIGNIFICANT_CHANGE => News::None,
                _ if cost < edge.cost => News::Good,
                _ => News::Bad,
            };
            let (to, before, length) = (edge.to, edge.length, Length::from(cost));
            (edge.cost, edge.length) = (cost, length);
            self.note_change(from, to, before.min(length), news);
        }
    }

    fn remove_edge(&mut self, from: NodeId, index: usize) {
        let edge = self.nodes[from].edges.swap_remove(index);
        self.edge_count -= 1;
        self.note_change(from, edge.to, edge.length, News::Bad);
    }

    fn remove_edges(&mut self, from: NodeId, is_gone: impl Fn(&Edge, IpAddr) -> bool) {
        for index in (0..self.nodes[from].edges.len()).rev() {
            let edge = &self.nodes[from].edges[index];
            if is_gone(edge, self.nodes[edge.to].address) {
                self.remove_edge(from, index);
            }
        }
    }

    /// Most changes are to links that none of our paths took or would take, even at the lower of
    /// the two lengths. Those need no computation.
    fn note_change(&mut self, from: NodeId, to: NodeId, lower_length: Length, news: News) {
        self.has_changed = true;
        let matters = self.paths[from].is_some_and(|to_from| {
            self.paths[to].is_none_or(|best| to_from.length + lower_length <= best.length)
        });
        if matters {
            self.paths_are_stale = true;
            self.nodes[from].news = self.nodes[from].news.max(news);
        }
    }

    pub fn note_ansn(
        &mut self,
        now: Time,
        originator: IpAddr,
        tc: TcNumbers,
    ) -> Result<TcOrder, Full> {
        let id = self.id_within_limit(originator)?;
        Ok(self.nodes[id].ansn.note(now, tc))
    }

    /// RFC 3626 section 9.5.
    pub fn apply_tc(
        &mut self,
        now: Time,
        originator: IpAddr,
        tc: &Tc,
        expires: Time,
    ) -> Result<(), Full> {
        let from = self.id_within_limit(originator)?;
        if tc.borders == [0, 0] {
            for edge in &mut self.nodes[from].edges {
                edge.expires = edge.expires.min(now + BORDERLESS_GRACE);
            }
        }
        self.remove_edges(from, |_, to| {
            tc.entries.iter().all(|e| e.address != to) && tc.speaks_for(to)
        });
        let edges = tc.entries.iter().map(|entry| (entry.address, Cost::from_tc(entry.quality)));
        self.set_edges(originator, edges, expires)
    }

    /// How `originator` has changed our paths since this was last asked.
    pub fn take_news(&mut self, originator: IpAddr) -> News {
        self.ids.get(&originator).map_or(News::None, |&id| std::mem::take(&mut self.nodes[id].news))
    }

    pub fn expire(&mut self, now: Time) {
        // When room is short, nodes that we cannot reach make way at once.
        let is_full = self.nodes.len() >= limits::NODES || self.edge_count >= limits::EDGES;
        for from in 0..self.nodes.len() {
            let evict = is_full && !self.paths_are_stale && self.paths[from].is_none();
            self.remove_edges(from, |edge, _| evict || edge.expires <= now);
        }
        self.forget_unused_nodes(now);
    }

    fn forget_unused_nodes(&mut self, now: Time) {
        let is_active = |(node, path): (&Node, &Option<Path>)| {
            path.is_some() || !node.edges.is_empty() || node.ansn.is_recent(now)
        };
        let mut keep: Vec<bool> = self.nodes.iter().zip(&self.paths).map(is_active).collect();
        self.nodes.iter().flat_map(|node| &node.edges).for_each(|edge| keep[edge.to] = true);
        if !keep.contains(&false) {
            return;
        }

        let rows = self.nodes.drain(..).zip(self.paths.drain(..)).zip(&keep);
        (self.nodes, self.paths) = rows.filter_map(|(row, &kept)| kept.then_some(row)).unzip();
        let new_ids: Vec<NodeId> = keep
            .iter()
            .scan(0, |next, &kept| Some(std::mem::replace(next, *next + usize::from(kept))))
            .collect();
        self.nodes
            .iter_mut()
            .flat_map(|node| &mut node.edges)
            .for_each(|edge| edge.to = new_ids[edge.to]);
        self.ids = self.nodes.iter().map(|node| node.address).zip(0..).collect();
    }

    pub fn paths_are_stale(&self) -> bool {
        self.paths_are_stale
    }

    /// Brings the paths up to date. Gives the nodes that gained a path, with it, or lost theirs.
    pub fn compute_paths(&mut self) -> Vec<(IpAddr, Option<Path>)> {
        let paths = shortest_paths(self, |_| true);
        let before = std::mem::replace(&mut self.paths, paths);
        (self.paths_are_stale, self.has_changed) = (false, false);
        let rows = self.nodes.iter().zip(before).zip(&self.paths);
        rows.filter(|((_, before), path)| before.is_some() != path.is_some())
            .map(|((node, _), &path)| (node.address, path))
            .collect()
    }

    pub fn has_changed(&self) -> bool {
        self.has_changed
    }

    /// The best paths that start with one neighbour, each with its length from there on.
    pub fn paths_through(&self, neighbour: IpAddr) -> BTreeMap<IpAddr, (Path, Length)> {
        let Some(first) =
            self.find_edge(ROOT, neighbour).map(|index| &self.nodes[ROOT].edges[index])
        else {
            return BTreeMap::new();
        };
        let rows = self.nodes.iter().zip(shortest_paths(self, |to| to == first.to));
        rows.filter_map(|(node, path)| Some((node.address, (path?, path?.length - first.length))))
            .collect()
    }

    pub fn path_to(&self, address: IpAddr) -> Option<Path> {
        self.paths[*self.ids.get(&address)?]
    }

    /// Every node that we can reach, in order of address.
    pub fn paths(&self) -> impl Iterator<Item = (IpAddr, Path)> {
        let others = self.ids.iter().filter(|&(_, &id)| id != ROOT);
        others.filter_map(|(&address, &id)| Some((address, self.paths[id]?)))
    }

    /// Every link, as (from, to, cost).
    pub fn links(&self) -> impl Iterator<Item = (IpAddr, IpAddr, Cost)> {
        self.nodes.iter().flat_map(move |node| {
            node.edges
                .iter()
                .map(move |edge| (node.address, self.nodes[edge.to].address, edge.cost))
        })
    }
}

impl Graph for Topology {
    fn node_count(&self) -> usize {
        self.nodes.len()
    }

    fn address(&self, node: NodeId) -> IpAddr {
        self.nodes[node].address
    }

    fn edges(&self, from: NodeId) -> impl Iterator<Item = (NodeId, Length)> {
        self.nodes[from].edges.iter().map(|edge| (edge.to, edge.length))
    }
}
