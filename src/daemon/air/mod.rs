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
use polsr_api::{Mac, Station};
use polsr_core::{
    auth::{self, Guard, Keys},
    multicast::{Output, Piece, Relay},
    olsr::{DropReason, Interface, LinkId, Outgoing, Router},
    time::Time,
    wire::Family,
};

use self::{
    arrival::Arrival,
    solitude::Solitude,
    stations::Stations,
    traffic::TrafficWatch,
    udp::{Service, Sockets},
};
use super::{
    config::{Config, key_file},
    kernel::{Device, Survey},
    process::Faults,
};

pub struct Air {
    /// In the order of the router's interfaces.
    sockets: Sockets,
    /// For multicast: on the same interfaces, or else on none.
    relays: Sockets,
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
        let (stations, solitude) = Default::default();
        let [sockets, relays] = [Service::Routing, Service::Multicast].map(Sockets::new);
        Ok(Self { sockets, relays, guard: None, traffic, stations, solitude, faults })
    }

    /// Gives the router a burst of packets, less those that are forged or from beyond the link.
    pub fn receive(&mut self, now: Time, router: &mut Router) {
        let Self { sockets, guard, traffic, .. } = self;
        sockets.receive(|interface, device, Arrival { from, unicast_ttl }, packet| {
            let link = LinkId { interface, remote: from };
            let is_on_link =
                |from| device.is_point_to_point || traffic.mac_of(now, device, from).is_some();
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
        let Self { sockets, relays, traffic, stations, solitude, faults, .. } = self;
        traffic.update(now, router, [sockets, relays], faults);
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

    /// Gives the relay a burst of packets, and `deliver` what is new in them.
    pub fn receive_multicast(
        &mut self,
        now: Time,
        router: &Router,
        relay: &mut Relay,
        mut deliver: impl FnMut(Piece),
    ) {
        let Self { relays, guard, .. } = self;
        relays.receive(|interface, _, Arrival { from, unicast_ttl }, packet| {
            if guard.is_none() && unicast_ttl.is_some_and(|ttl| ttl != on_link::GREATEST_TTL) {
                return relay.refuse(DropReason::OffLink);
            }
            let arrival = (LinkId { interface, remote: from }, unicast_ttl.is_none());
            let pieces = relay.receive(now, router, guard.as_mut(), arrival, packet);
            pieces.into_iter().for_each(&mut deliver);
        });
    }

    /// Sends what the relay has due. `send_plain` gets what goes as it is, with a device's index.
    pub fn send_multicast(
        &mut self,
        now: Time,
        router: &Router,
        relay: &mut Relay,
        mut send_plain: impl FnMut(u32, Mac, Piece),
    ) {
        while let Some(output) = relay.next_output(now, router, self.guard.as_mut()) {
            match output {
                Output::Packet(packet) => self.relays.send(&packet),
                Output::Plain(LinkId { interface, remote }, piece) => {
                    let device = self.sockets.device(interface);
                    if let Some(mac) = self.traffic.mac_of(now, device, remote) {
                        send_plain(device.index, mac, piece);
                    }
                }
            }
        }
    }

    /// Opens the relays' port on all our devices if it `is_wanted`, or else on none.
    pub fn rebind_relays(&mut self, is_wanted: bool) -> Result<()> {
        let devices = Vec::from_iter(self.sockets.devices().filter(|_| is_wanted).cloned());
        let Some(fault) = self.relays.rebind(&devices, |_| {}).pop() else { return Ok(()) };
        self.relays.rebind(&[], |_| {});
        Err(fault)
    }

    pub fn next_deadline(&self) -> Time {
        self.guard.as_ref().map_or(Time::NEVER, Guard::next_deadline)
    }

    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.sockets.descriptors().chain(self.relays.descriptors())
    }

    pub fn failed_sends(&self) -> u64 {
        self.sockets.failed_sends() + self.relays.failed_sends()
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
