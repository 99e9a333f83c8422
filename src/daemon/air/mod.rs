//! The way between the router and its neighbours: the sockets, the guard, and what the kernel and
//! the radios know of each link.

mod arrival;
mod on_link;
mod senders;
mod solitude;
mod stations;
mod traffic;
mod udp;

use std::os::fd::BorrowedFd;

use anyhow::{Error, Result};
use polsr_api::Station;
use polsr_core::{
    auth::{self, Guard, Keys},
    olsr::{DropReason, Interface, LinkId, Outgoing, Router},
    time::Time,
    wire::Family,
};

use self::{
    arrival::Arrival, solitude::Solitude, stations::Stations, traffic::TrafficWatch, udp::Sockets,
};
use super::{
    config::{Config, key_file},
    kernel::{Device, Survey},
    process::Faults,
};

pub struct Air {
    /// In the order of the router's interfaces.
    sockets: Sockets,
    /// `None` without a key.
    guard: Option<Guard>,
    traffic: TrafficWatch,
    stations: Stations,
    solitude: Solitude,
    faults: Faults,
}

impl Air {
    /// It has no sockets until [`Air::rebind`].
    pub fn open(faults: Faults) -> Result<Self> {
        let traffic = TrafficWatch::open()?;
        udp::check_privileges()?;
        let (sockets, stations, solitude) = Default::default();
        Ok(Self { sockets, guard: None, traffic, stations, solitude, faults })
    }

    /// Gives the router a burst of packets, less those that are forged or from beyond the link.
    pub fn receive(&mut self, now: Time, router: &mut Router) {
        let Self { sockets, guard, traffic, .. } = self;
        sockets.receive(|interface, device, Arrival { from, unicast_ttl }, packet| {
            let link = LinkId { interface, remote: from };
            let is_on_link =
                |from| device.is_point_to_point || traffic.is_on_link(now, device, from);
            if let Some(guard) = guard {
                guard.receive(router, now, interface, from, packet);
            } else if unicast_ttl
                .is_none_or(|ttl| on_link::admits_unicast(router, link, ttl, packet, is_on_link))
            {
                router.receive(now, interface, from, packet);
            } else {
                router.refuse(DropReason::OffLink, from);
            }
        });
    }

    pub fn discard_waiting(&self) {
        self.sockets.discard_waiting();
    }

    /// Tells the router which links carry traffic, and what the radios say of each.
    pub fn watch_links(&mut self, now: Time, router: &mut Router, figures: Vec<Station>) {
        let Self { sockets, traffic, stations, solitude, faults, .. } = self;
        traffic.update(now, router, sockets, faults);
        stations.update(now, figures, router, sockets, traffic.entries(), faults);
        solitude.review(now, router, (sockets, traffic), faults);
    }

    /// Empties the router's outbox. What is for a device that is not `wanted` is dropped.
    pub fn send(&mut self, now: Time, router: &mut Router, wanted: impl Fn(&Device) -> bool) {
        while let Some(packet) = self.next_packet(now, router) {
            if wanted(self.sockets.device(packet.interface)) {
                self.sockets.send(&packet);
            }
        }
    }

    fn next_packet(&mut self, now: Time, router: &mut Router) -> Option<Outgoing> {
        match &mut self.guard {
            Some(guard) => guard.next_packet(router, now),
            None => router.next_packet(),
        }
    }

    pub fn next_deadline(&self) -> Time {
        self.guard.as_ref().map_or(Time::NEVER, Guard::next_deadline)
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.sockets.descriptors()
    }

    pub fn failed_sends(&self) -> u64 {
        self.sockets.failed_sends()
    }

    /// The guard outlives a change of keys, so that neighbours need not prove themselves again.
    pub fn set_keys(&mut self, keys: Option<Keys>) -> Result<()> {
        match (keys, &mut self.guard) {
            (Some(keys), Some(guard)) => guard.keys = keys,
            (Some(keys), None) => self.guard = Some(Guard::new(keys, key_file::secret()?)),
            (None, _) => self.guard = None,
        }
        Ok(())
    }

    /// Whether we have a socket on the interface, or could open one.
    pub fn can_use(&self, device: &Device) -> bool {
        self.sockets.can_use(device)
    }

    /// Listens on the devices that are ready, and no others. Gives those that it could, and why not
    /// the rest.
    pub fn rebind(&mut self, survey: &Survey) -> (Vec<Device>, Vec<Error>) {
        let faults = self.sockets.rebind(&survey.ready, |new| survey.welcome(new));
        let devices: Vec<_> = self.sockets.devices().cloned().collect();
        self.solitude.set_devices(&devices, survey);
        (devices, faults)
    }

    /// The devices as the router is to see them.
    pub fn interfaces(&self, config: &Config) -> Vec<Interface> {
        let interface = |Device { name, address, mtu, .. }: &Device| {
            let settings = config.interfaces.iter().find(|each| each.name.as_str() == name)?;
            let seal_len = self.guard.as_ref().map_or(0, |_| auth::overhead(Family::of(*address)));
            Some(Interface {
                name: name.clone(),
                address: *address,
                mtu: Interface::MAX_MTU.min(*mtu).saturating_sub(seal_len),
                cost_multiplier: settings.cost_multiplier,
            })
        };
        self.sockets.devices().filter_map(interface).collect()
    }
}
