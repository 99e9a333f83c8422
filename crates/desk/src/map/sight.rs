//! The mesh at one moment: its nodes, its links, and the way that each stream takes.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::IpAddr,
};

use polsr_api::{EdgeStatus, NodeStatus, Snapshot};
use polsr_text::{names::printable, recording::Forecast};

use crate::sim::capacity::ROOM;

#[derive(Debug, Clone, Default)]
pub struct Sight {
    /// The first is the one that it is seen from.
    pub nodes: Vec<NodeStatus>,
    /// By their ends, the lower first.
    pub links: BTreeMap<[IpAddr; 2], Link>,
    pub streams: Vec<Stream>,
}

/// The worse of a link's two directions.
pub type Link = Forecast;

#[derive(Debug, Clone, PartialEq)]
pub struct Stream {
    pub from: IpAddr,
    pub to: IpAddr,
    pub kbps: u32,
    /// With both ends. It is empty while the stream is down.
    pub path: Vec<IpAddr>,
    /// Whether much of it is known not to arrive, which only a review knows.
    pub is_losing: bool,
}

/// What people call a node.
pub fn label(node: &NodeStatus) -> String {
    node.name.as_deref().map_or_else(|| node.address.to_string(), printable)
}

impl Sight {
    pub fn of(snapshot: &Snapshot) -> Self {
        let mut sight = Self { nodes: nodes_of(snapshot), ..Self::default() };
        for &EdgeStatus { from, to, carries_kbps, seconds_left, .. } in &snapshot.topology {
            sight.add_link([from, to], Link { kbps: carries_kbps, seconds_left });
        }
        let sinks = Vec::from_iter(sight.nodes.iter().filter(|it| it.stream_kbps < 0));
        let sinks = match sinks.first() {
            Some(first) if first.address != snapshot.address => {
                sinks.iter().map(|it| it.address).collect()
            }
            _ => BTreeSet::from([snapshot.address]),
        };
        let sources = sight.nodes.iter().filter(|node| node.stream_kbps > 0);
        let streams = sources.filter_map(|source| {
            let path =
                cheapest(&snapshot.topology, source.address, &sinks).filter(|_| !source.lost);
            let to = *path.iter().flatten().last().or(sinks.first())?;
            let (from, kbps) = (source.address, source.stream_kbps.unsigned_abs());
            (from != to).then(|| Stream {
                from,
                to,
                kbps,
                path: path.unwrap_or_default(),
                is_losing: false,
            })
        });
        sight.streams = streams.collect();
        sight
    }

    /// A lost node's own links are old news, and left out.
    pub fn add_link(&mut self, [from, to]: [IpAddr; 2], new: Link) {
        if [from, to].iter().all(|&end| self.node(end).is_some_and(|node| !node.lost)) {
            let link = self.links.entry([from.min(to), from.max(to)]).or_default();
            link.kbps = link.kbps.into_iter().chain(new.kbps).min();
            link.seconds_left = link.seconds_left.into_iter().chain(new.seconds_left).min();
        }
    }

    pub fn node(&self, address: IpAddr) -> Option<&NodeStatus> {
        self.nodes.iter().find(|node| node.address == address)
    }

    /// With the address, where two nodes share a name.
    pub fn name(&self, address: IpAddr) -> String {
        match self.node(address) {
            Some(node) if self.nodes.iter().filter(|it| it.name == node.name).count() == 1 => {
                label(node)
            }
            Some(node) if node.name.is_some() => format!("{} ({address})", label(node)),
            _ => address.to_string(),
        }
    }

    /// The stream that a path carries with the channel to itself.
    pub fn room_kbps(&self, path: &[IpAddr]) -> Option<f64> {
        let airtime: Option<f64> =
            self.hops(path).map(|(_, it)| Some(1.0 / f64::from(it.kbps?))).sum();
        airtime.filter(|&airtime| airtime > 0.0).map(|airtime| ROOM / airtime)
    }

    /// Those of a path, each with its ends in that order.
    pub fn hops<'a>(
        &'a self,
        path: &'a [IpAddr],
    ) -> impl Iterator<Item = ([IpAddr; 2], Link)> + 'a {
        path.array_windows().map(|&[from, to]| {
            ([from, to], self.links.get(&[from.min(to), from.max(to)]).copied().unwrap_or_default())
        })
    }
}

/// A daemon of an earlier release lists no nodes, and knows only its neighbours' positions.
fn nodes_of(snapshot: &Snapshot) -> Vec<NodeStatus> {
    if !snapshot.nodes.is_empty() {
        return snapshot.nodes.clone();
    }
    let us = (snapshot.address, snapshot.fix.as_ref().map(|fix| fix.position));
    let others = BTreeSet::from_iter(snapshot.topology.iter().map(|edge| edge.to));
    let placed = |node| {
        (node, snapshot.links.iter().find(|it| it.neighbour == node).and_then(|it| it.position))
    };
    let all = [us].into_iter().chain(others.into_iter().filter(|&it| it != us.0).map(placed));
    all.map(|(address, position)| NodeStatus { position, ..NodeStatus::new(address) }).collect()
}

/// To any of `ends`, as the routers choose it: by Dijkstra, over the links that have not fallen silent.
fn cheapest(edges: &[EdgeStatus], from: IpAddr, ends: &BTreeSet<IpAddr>) -> Option<Vec<IpAddr>> {
    let (mut frontier, mut before) = (BTreeMap::from([(from, (0.0_f64, from))]), BTreeMap::new());
    loop {
        let (&node, &(length, last)) = frontier.iter().min_by(|a, b| a.1.0.total_cmp(&b.1.0))?;
        frontier.remove(&node);
        before.insert(node, last);
        if ends.contains(&node) {
            let back = |&at: &IpAddr| before.get(&at).copied().filter(|_| at != from);
            let mut path = Vec::from_iter(std::iter::successors(Some(node), back));
            path.reverse();
            return Some(path);
        }
        let onward = edges.iter().filter(|it| it.from == node && it.carries_kbps != Some(0));
        for edge in onward.filter(|edge| !before.contains_key(&edge.to)) {
            let known = frontier.entry(edge.to).or_insert((f64::INFINITY, node));
            if length + edge.cost < known.0 {
                *known = (length + edge.cost, node);
            }
        }
    }
}
