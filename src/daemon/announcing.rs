//! Fits the networks that the node announces to its config and its uplinks, and writes its routes.

use ipnet::IpNet;
use tracing::info;

use super::{
    gateway::Uplinks,
    kernel::route_table::{KernelRoute, Via},
    node::Node,
};

impl Node {
    pub fn review_networks(&mut self) {
        let address = self.router.address();
        let (configured, foreign): (Vec<_>, Vec<_>) =
            (self.config.announce.iter().map(|each| each.0)).partition(|network| {
                address.is_unspecified() || network.addr().is_ipv4() == address.is_ipv4()
            });
        let mesh_devices: Vec<_> = self.sockets.devices().map(|device| device.index).collect();
        let uplinks = Uplinks {
            routes: &self.routes.others,
            table: self.config.kernel.table,
            mesh_devices: &mesh_devices,
        };
        let (announced, held_back) =
            self.gateway.sort(&configured, self.config.require_route, &uplinks);

        self.gateway.uncovered = configured
            .iter()
            .copied()
            .filter(|&network| network.prefix_len() > 0 && !uplinks.cover(network))
            .collect();
        for network in self.gateway.held_back.iter().filter(|network| announced.contains(network)) {
            info!("announcing {network}, which has a route now");
        }
        let foreign = foreign
            .iter()
            .map(|network| format!("not announcing {network}: the mesh has the other IP version"));
        let gone = held_back.iter().map(|network| {
            format!("not announcing {network}: it has no route, or that has no carrier")
        });
        self.faults.report("announce", foreign.chain(gone));
        self.gateway.held_back = held_back;
        self.router.set_networks(self.clock.now(), announced);
        if self.router.routes_are_stale() {
            self.router.compute_routes(self.clock.now());
        }
        self.write_routes();
    }

    pub fn write_routes(&mut self) {
        let routes = self.router.routes();
        let onward = routes.iter().map(|route| {
            let device_index = self.sockets.device(route.interface).index;
            let via = Via { gateway: route.next_hop, device_index, source: self.host.source };
            KernelRoute { destination: route.destination, via: Some(via) }
        });
        // The mesh sends us this traffic, and a shorter prefix of the mesh's would send it back.
        let would_loop = |network: &&IpNet| {
            self.router.claims(**network)
                && routes.iter().any(|route| route.destination.contains(*network))
        };
        let refusing = self
            .gateway
            .uncovered
            .iter()
            .filter(would_loop)
            .map(|&destination| KernelRoute { destination, via: None });
        self.routes.set(onward.chain(refusing));
    }
}
