//! NetworkGraph: every advertised link, once for each direction, since their costs differ.

use std::net::IpAddr;

use polsr_api::{EdgeStatus, Snapshot};
use serde::Serialize;

use crate::document;

#[derive(Serialize)]
struct Graph {
    nodes: Vec<Node>,
    links: Vec<Link>,
}

#[derive(Serialize)]
struct Node {
    id: IpAddr,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    local_addresses: Vec<IpAddr>,
    #[serde(skip_serializing_if = "Option::is_none")]
    properties: Option<Properties>,
}

#[derive(Serialize)]
struct Properties {
    location: Location,
}

/// As netjsongraph.js spells it.
#[derive(Serialize)]
struct Location {
    lat: f64,
    lng: f64,
}

#[derive(Serialize)]
struct Link {
    source: IpAddr,
    target: IpAddr,
    cost: f64,
}

pub fn graph(snapshot: &Snapshot) -> String {
    let ends = snapshot.topology.iter().flat_map(|edge| [edge.from, edge.to]);
    let nodes = distinct(ends.chain([snapshot.address])).into_iter().map(|id| node(snapshot, id));
    let link = |edge: &EdgeStatus| Link { source: edge.from, target: edge.to, cost: edge.cost };
    let links = snapshot.topology.iter().map(link).collect();
    document::render("NetworkGraph", snapshot, Graph { nodes: nodes.collect(), links })
}

/// Positions travel only in HELLOs, so we know our own and our neighbours'.
fn node(snapshot: &Snapshot, id: IpAddr) -> Node {
    let links = || snapshot.links.iter().filter(|link| link.neighbour == id);
    let own_fix = snapshot.fix.as_ref().filter(|fix| id == snapshot.address && !fix.stale);
    let position =
        own_fix.map(|fix| fix.position).or_else(|| links().find_map(|link| link.position));
    Node {
        id,
        local_addresses: distinct(links().map(|link| link.address).filter(|&other| other != id)),
        properties: position
            .map(|at| Properties { location: Location { lat: at.lat, lng: at.lon } }),
    }
}

/// In ascending order. A sort or a set would add several kilobytes to `polsrd`.
fn distinct(addresses: impl Iterator<Item = IpAddr>) -> Vec<IpAddr> {
    let mut sorted = Vec::new();
    for address in addresses {
        if let Err(place) = sorted.binary_search(&address) {
            sorted.insert(place, address);
        }
    }
    sorted
}
