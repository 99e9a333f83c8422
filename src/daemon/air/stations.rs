//! Matches the radios' stations to links, and hands their figures to the router.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use polsr_api::{Mac, Station};
use polsr_core::{
    olsr::{LinkId, Router, is_unicast},
    time::Time,
    wire::Family,
};

use super::{
    senders::{Sender, SenderTap},
    udp::Sockets,
};
use crate::daemon::{kernel::neighbours::Entry, process::Faults};

/// A station that is no neighbour costs one look for its address in this time.
const LOOK_GAP: Duration = Duration::from_millis(150);
/// Beyond this many, the addresses are forgotten and learned anew.
const MOST_ADDRESSES: usize = 2048;

#[derive(Default)]
pub struct Stations {
    /// By device index.
    addresses: BTreeMap<(u32, Mac), IpAddr>,
    /// Opened with the first station, since most interfaces have none.
    tap: Option<SenderTap>,
    next_look: Time,
}

impl Stations {
    pub fn update(
        &mut self,
        now: Time,
        stations: Vec<Station>,
        router: &mut Router,
        sockets: &Sockets,
        resolved: &[Entry],
        faults: &Faults,
    ) {
        for Station { interface, mac, figures } in stations {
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
