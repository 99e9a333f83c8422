//! Gives the kernel the router's routes, and the router the networks that the kernel can reach.

mod gateway;
mod listing;
mod lost;
pub mod table;
pub mod writer;

use std::net::IpAddr;

use anyhow::Result;
use ipnet::IpNet;
use polsr_core::{olsr::Router, time::Time};
use tracing::{info, warn};

use self::{
    gateway::{Gateway, Uplinks},
    lost::Lost,
    table::{KernelRoute, RouteTable, Via, Way},
    writer::RouteWriter,
};
use super::{
    interfaces::{Survey, devices::Device},
    netlink::Netlink,
    sink,
};
use crate::daemon::{
    config::{Config, KernelConfig},
    process::Faults,
};

pub struct Routes {
    writer: RouteWriter,
    gateway: Gateway,
    /// The index of each of the router's interfaces.
    devices: Vec<u32>,
    /// Whether Linux might send from another address than the main one, unless our routes name that.
    names_source: bool,
    /// The config's networks that are not announced, for want of a route.
    held_back: Vec<IpNet>,
    /// The config's networks that no shorter prefix of the kernel's leads to.
    uncovered: Vec<IpNet>,
    lost: Lost,
    /// Where their traffic goes. `None` until that has been seen to, since the last look at the interfaces.
    lost_way: Option<Way>,
    /// Our main address, while the kernel has it.
    main: Option<IpAddr>,
    /// What our interfaces reach without the mesh.
    subnets: Vec<IpNet>,
    links: Netlink,
    faults: Faults,
}

impl Routes {
    pub fn take_over(netlink: Netlink, config: KernelConfig, faults: Faults) -> Result<Self> {
        Ok(Self {
            writer: RouteWriter::new(RouteTable::take_over(netlink, config)?, faults.clone())?,
            gateway: Gateway::default(),
            devices: Vec::new(),
            names_source: false,
            held_back: Vec::new(),
            uncovered: Vec::new(),
            lost: Lost::new(config.hold_lost),
            lost_way: None,
            main: None,
            subnets: Vec::new(),
            links: Netlink::connect()?,
            faults,
        })
    }

    pub(super) fn set_devices(&mut self, config: &Config, survey: &Survey, devices: &[Device]) {
        self.devices = devices.iter().map(|device| device.index).collect();
        self.names_source = config.interfaces.len() > 1 || survey.has_other_addresses();
        (self.main, self.subnets, self.lost_way) = (survey.main, survey.subnets(), None);
    }

    /// The indices of the interfaces that lead to the config's networks.
    pub(super) fn uplinks(&self) -> impl Iterator<Item = u32> {
        self.gateway.devices()
    }

    /// Takes the routes that the router has just computed, for [`Routes::write`].
    pub fn follow(&mut self, now: Time, router: &Router, has_changed: bool) {
        // What we refuse can change with no route of the router's.
        if !has_changed && self.uncovered.is_empty() {
            return;
        }
        let (routes, source) = (router.routes(), self.names_source.then(|| router.address()));
        let onward = routes.iter().map(|route| {
            let device_index = self.devices[route.interface];
            let via = Via { gateway: route.next_hop, device_index, source };
            KernelRoute { destination: route.destination, way: Way::Via(via) }
        });
        // The mesh sends us this traffic, and a shorter prefix of the mesh's would send it back.
        let would_loop = |network: &&IpNet| {
            router.claims(**network)
                && routes.iter().any(|route| route.destination.contains(*network))
        };
        let looping = self.uncovered.iter().filter(would_loop);
        let refusing = looping.map(|&destination| KernelRoute { destination, way: Way::Refused });
        let mut all: Vec<_> = onward.chain(refusing).collect();

        self.lost.follow(now, routes.iter().map(|route| (route.destination, route.node)));
        // It is made ahead of need, since an interface that goes takes its routes along at once.
        if let Some(way) = self.lost.has_any().then(|| self.lost_way()) {
            let is_elsewhere =
                |to: &IpNet| router.claims(*to) || self.subnets.iter().any(|it| it.contains(to));
            let lost = self.lost.destinations().filter(|to| !is_elsewhere(to));
            all.extend(lost.map(|destination| KernelRoute { destination, way }));
        }
        self.writer.set(all);
    }

    fn lost_way(&mut self) -> Way {
        *self.lost_way.get_or_insert_with(|| {
            let sink = sink::ensure(&mut self.links, sink::LOST);
            let fault = sink.as_ref().err().map(|error| {
                format!(
                    "cannot make the interface {} ({error}; load the module dummy), so sending to \
                     a lost node will fail",
                    sink::LOST
                )
            });
            self.faults.report("sink", fault);
            sink.map_or(Way::Refused, |device_index| Way::Dropped {
                device_index,
                source: self.main,
            })
        })
    }

    /// Makes a few of the writes that are due, and says whether anyone else's routes have changed.
    pub fn write(&mut self, now: Time) -> bool {
        self.writer.write(now)
    }

    /// Has the router announce those of the config's networks that have a route.
    pub fn announce(&mut self, now: Time, config: &Config, router: &mut Router) {
        let address = router.address();
        let (configured, foreign): (Vec<_>, Vec<_>) = (config.announce.iter().map(|each| each.0))
            .partition(|network| {
                address.is_unspecified() || network.addr().is_ipv4() == address.is_ipv4()
            });
        self.writer.set_networks(now, &configured);
        let uplinks = Uplinks {
            routes: self.writer.others(),
            table: config.kernel.table,
            mesh_devices: &self.devices,
        };
        let (announced, held_back) = self.gateway.sort(&configured, config.require_route, &uplinks);
        self.uncovered = configured;
        self.uncovered.retain(|&network| network.prefix_len() > 0 && !uplinks.cover(network));

        for network in self.held_back.iter().filter(|network| announced.contains(network)) {
            info!("announcing {network}, which has a route now");
        }
        let foreign = foreign
            .iter()
            .map(|network| format!("not announcing {network}: the mesh has the other IP version"));
        let gone = held_back.iter().map(|network| {
            format!("not announcing {network}: it has no route, or that has no carrier")
        });
        self.faults.report("announce", foreign.chain(gone));
        self.held_back = held_back;

        router.set_networks(now, announced);
        if router.routes_are_stale() {
            router.compute_routes(now);
        }
        self.follow(now, router, true);
    }

    /// Call this when someone else may have changed the kernel's routes.
    pub fn review(&mut self) {
        self.writer.review();
    }

    pub(super) fn deadline(&self) -> Time {
        self.writer.deadline()
    }

    pub(super) fn withdraw(mut self) {
        self.writer.withdraw();
        if let Err(error) = sink::remove(&mut self.links, sink::LOST) {
            warn!("cannot remove the interface {}: {error}", sink::LOST);
        }
    }
}
