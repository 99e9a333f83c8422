//! Matches the radios' stations to links, and hands their figures to the router.

use std::{
    collections::BTreeMap,
    net::IpAddr,
    task::{Context, Poll},
    time::Duration,
};

use polsr_api::{Mac, RadioInterface, RadioReceiver, Station};
use polsr_core::{
    olsr::{LinkId, Router, is_unicast},
    time::Time,
    wire::Family,
};

use super::{
    faults::Faults,
    kernel::{
        neighbours::Entry,
        senders::{Sender, SenderTap},
    },
    udp::Sockets,
};

/// A station that is no neighbour costs one look for its address in this time.
const LOOK_GAP: Duration = Duration::from_millis(150);
/// Beyond this many, the addresses are forgotten and learned anew.
const MOST_ADDRESSES: usize = 2048;
/// Then the router gets its turn, however fast a source sends.
const MOST_WAITING: usize = 1024;

pub struct Stations {
    source: RadioReceiver,
    waiting: Vec<Station>,
    /// By device index.
    addresses: BTreeMap<(u32, Mac), IpAddr>,
    /// Opened with the first station, since most interfaces have none.
    tap: Option<SenderTap>,
    next_look: Time,
}

impl Stations {
    pub fn new(source: RadioReceiver) -> Self {
        let (waiting, addresses) = Default::default();
        Self { source, waiting, addresses, tap: None, next_look: Time::ZERO }
    }

    pub fn set_interfaces(&self, sockets: &Sockets) {
        let devices = sockets.devices();
        let wanted =
            devices.map(|each| RadioInterface { name: each.name.clone(), index: each.index });
        self.source.interfaces.send_replace(wanted.collect());
    }

    /// Takes what has come for [`Stations::update`], and asks to be woken when there is more.
    pub fn collect(&mut self, context: &mut Context) {
        while let Poll::Ready(Some(station)) = self.source.stations.poll_recv(context) {
            self.waiting.push(station);
            if self.waiting.len() >= MOST_WAITING {
                return context.waker().wake_by_ref();
            }
        }
    }

    pub fn update(
        &mut self,
        now: Time,
        router: &mut Router,
        sockets: &Sockets,
        resolved: &[Entry],
        faults: &Faults,
    ) {
        for Station { interface, mac, figures } in std::mem::take(&mut self.waiting) {
            let mut devices = sockets.devices().enumerate();
            let Some((interface, device)) = devices.find(|(_, device)| device.name == interface)
            else {
                continue;
            };
            let mut deliver = |addresses: &BTreeMap<_, IpAddr>| {
                let remote = addresses.get(&(device.index, mac));
                remote.is_some_and(|&remote| {
                    router.set_figures(now, LinkId { interface, remote }, figures)
                })
            };
            if !deliver(&self.addresses) && self.next_look <= now {
                self.next_look = now + LOOK_GAP;
                self.learn_addresses(Family::of(device.address), resolved, faults);
                deliver(&self.addresses);
            }
        }
    }

    fn learn_addresses(&mut self, family: Family, resolved: &[Entry], faults: &Faults) {
        if self.tap.as_ref().is_none_or(|tap| tap.family != family) {
            let tap = SenderTap::open(family);
            let fault = tap.as_ref().err().into_iter().map(|error| format!(
                "cannot read neighbours' MAC addresses: {error} (give polsrd CAP_NET_RAW and AF_PACKET); only the nearest have radio figures"
            ));
            faults.report("stations", fault);
            self.tap = tap.ok();
        }
        if self.addresses.len() > MOST_ADDRESSES {
            self.addresses.clear();
        }
        match &self.tap {
            Some(tap) => self.addresses.extend(
                tap.waiting()
                    .map(|Sender { device_index, mac, address }| ((device_index, mac), address)),
            ),
            None => self.addresses.extend(resolved.iter().filter_map(|entry| {
                let mac = entry.mac.filter(|_| is_unicast(entry.address))?;
                Some(((entry.device_index, mac), entry.address))
            })),
        }
    }
}
