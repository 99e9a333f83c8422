//! The daemon's core as a simulated node's router. Like the daemon, it hears nothing of the fate of
//! datagrams.

use polsr_api::Fix;
use polsr_core::{
    olsr::{Interface, Router, Settings},
    time::Time,
};

use super::{Datagram, Frame, NodeRouter, Outbox, To, UDP_HEADER_BYTES};
use crate::sim::{NodeIndex, addresses};

pub fn boot(settings: &Settings, node: NodeIndex, seed: u64, now: Time) -> Router {
    let interface = Interface {
        name: "wlan0".into(),
        address: addresses::of(node).into(),
        mtu: 1500,
        cost_multiplier: 1.0,
    };
    Router::new(settings, vec![interface], Vec::new(), seed, now)
}

impl Frame for Vec<u8> {
    fn bytes(&self) -> usize {
        UDP_HEADER_BYTES + self.len()
    }
}

impl NodeRouter for Router {
    type Message = Vec<u8>;

    fn set_fix(&mut self, now: Time, fix: Fix) {
        Router::set_fix(self, fix, now);
    }

    fn receive(&mut self, now: Time, from: NodeIndex, packet: &Vec<u8>) {
        Router::receive(self, now, 0, addresses::of(from).into(), packet);
    }

    fn poll(&mut self, now: Time, outbox: &mut Outbox<Vec<u8>>) -> Time {
        Router::poll(self, now);
        if self.routes_are_stale() {
            self.compute_routes(now);
        }
        while let Some((_, packet)) = self.next_packet() {
            outbox.push((To::All, packet));
        }
        self.next_deadline()
    }

    fn next_hop(&mut self, _: Time, datagram: Datagram) -> Option<NodeIndex> {
        let (routes, destination) =
            (self.routes(), std::net::IpAddr::from(addresses::of(datagram.destination)));
        let index =
            routes.binary_search_by_key(&destination, |route| route.destination.addr()).ok()?;
        addresses::node(routes[index].next_hop)
    }
}
