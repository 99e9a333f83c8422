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
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    local_addresses: Vec<IpAddr>,
    #[serde(skip_serializing_if = "Option::is_none")]
    properties: Option<Properties>,
}

#[derive(Serialize)]
struct Properties {
    #[serde(skip_serializing_if = "Option::is_none")]
    location: Option<Location>,
    /// Both only of a lost node, whose location is then its last.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    lost: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_heard_s: Option<f64>,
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
    let known = snapshot.nodes.iter().map(|node| node.address);
    let nodes = distinct(ends.chain(known).chain([snapshot.address]))
        .into_iter()
        .map(|id| node(snapshot, id));
    let link = |edge: &EdgeStatus| Link { source: edge.from, target: edge.to, cost: edge.cost };
    let links = snapshot.topology.iter().map(link).collect();
    document::render("NetworkGraph", snapshot, Graph { nodes: nodes.collect(), links })
}

fn node(snapshot: &Snapshot, id: IpAddr) -> Node {
    let links = || snapshot.links.iter().filter(|link| link.neighbour == id);
    let own_fix = snapshot.fix.as_ref().filter(|fix| id == snapshot.address && !fix.stale);
    let known = snapshot.nodes.iter().find(|node| node.address == id);
    let told = known.filter(|node| node.lost || node.has_fix == Some(true));
    let position = (own_fix.map(|fix| fix.position))
        .or_else(|| told?.position)
        .or_else(|| links().find_map(|link| link.position));
    let last_heard_s = known.filter(|node| node.lost).map(|node| node.last_heard_s);
    Node {
        id,
        label: known.and_then(|node| node.name.clone()),
        local_addresses: distinct(links().map(|link| link.address).filter(|&other| other != id)),
        properties: (position.is_some() || last_heard_s.is_some()).then(|| Properties {
            location: position.map(|at| Location { lat: at.lat, lng: at.lon }),
            lost: last_heard_s.is_some(),
            last_heard_s,
        }),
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
