//! NetworkRoutes: the node's routing table.

use std::net::IpAddr;

use ipnet::IpNet;
use polsr_api::Snapshot;
use serde::Serialize;

use crate::document;

#[derive(Serialize)]
struct Routes<'a> {
    routes: Vec<Route<'a>>,
}

#[derive(Serialize)]
struct Route<'a> {
    destination: IpNet,
    next: IpAddr,
    device: &'a str,
    cost: f64,
}

pub fn routes(snapshot: &Snapshot) -> String {
    let routes = snapshot.routes.iter().map(|route| Route {
        destination: route.destination,
        next: route.next_hop,
        device: &route.interface,
        cost: route.cost,
    });
    document::render("NetworkRoutes", snapshot, Routes { routes: routes.collect() })
}
