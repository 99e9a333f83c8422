//! Tells the router which links carry traffic and how much, and has its standbys' addresses resolved.

use std::{collections::BTreeMap, io, net::IpAddr, time::Duration};

use anyhow::Result;
use polsr_api::Mac;
use polsr_core::{
    olsr::{LinkId, Router, TrafficMeter, Usage},
    time::Time,
};

use super::udp::Sockets;
use crate::daemon::{
    kernel::{
        Device,
        neighbours::{Entry, NeighbourTable, Totals},
    },
    process::Faults,
};

/// Without traffic, entries change only as Linux clears out the old ones.
const IDLE_READING_GAP: Duration = Duration::from_secs(10);
/// Senders of unicasts cost at most one ARP request in this time.
const INQUIRY_GAP: Duration = Duration::from_millis(200);

pub struct TrafficWatch {
    table: NeighbourTable,
    /// By device index.
    meters: BTreeMap<u32, TrafficMeter>,
    entries: Vec<Entry>,
    next_reading: Time,
    next_inquiry: Time,
}

impl TrafficWatch {
    pub fn open() -> Result<Self> {
        Ok(Self {
            table: NeighbourTable::open()?,
            meters: BTreeMap::new(),
            entries: Vec::new(),
            next_reading: Time::ZERO,
            next_inquiry: Time::ZERO,
        })
    }

    /// The kernel's neighbour table, as last read.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Called when the loop is awake anyway, which it is for every beat.
    pub fn update(
        &mut self,
        now: Time,
        router: &mut Router,
        [sockets, relays]: [&Sockets; 2],
        faults: &Faults,
    ) {
        if sockets
            .devices()
            .all(|device| self.meters.get(&device.index).is_some_and(|meter| !meter.is_due(now)))
        {
            return;
        }
        let fault = self.look(now, router, [sockets, relays]).err();
        faults.report(
            "traffic",
            fault.iter().map(|error| {
                format!("cannot use the kernel's neighbour table ({error}); handovers may be slow")
            }),
        );
    }

    fn look(
        &mut self,
        now: Time,
        router: &mut Router,
        [sockets, relays]: [&Sockets; 2],
    ) -> io::Result<()> {
        self.meters.retain(|&index, _| sockets.devices().any(|device| device.index == index));
        let is_sending = |(interface, device): (usize, &Device)| {
            // Linux before 4.7 does not say, and then the entries alone decide.
            let all = self.table.totals(device.index).ok();
            let own = sockets.own_traffic(interface) + relays.own_traffic(interface);
            let Totals { packets_sent, bytes_sent, bytes_received } = all.unwrap_or_default();
            let meter = self.meters.entry(device.index).or_default();
            let is_sending = meter.read(now, packets_sent.wrapping_sub(own.packets_sent));
            let queue = is_sending.then(|| self.table.queue(device.index).ok()).flatten();
            let (queued_bytes, queue_drops) = queue.unwrap_or_default();
            let usage = Usage {
                sent_bytes: bytes_sent.saturating_sub(own.bytes_sent),
                received_bytes: bytes_received.saturating_sub(own.bytes_received),
                queued_bytes,
                queue_drops,
            };
            router.set_usage(now, interface, usage);
            is_sending || all.is_none()
        };
        let is_sending: Vec<bool> = sockets.devices().enumerate().map(is_sending).collect();
        if is_sending.contains(&true) || self.next_reading <= now {
            self.entries = self.table.entries(router.address())?;
            self.next_reading = now + IDLE_READING_GAP;
        }

        let entry = |link| self.entry(link, sockets);
        router.set_traffic(|link| {
            is_sending[link.interface] && entry(link).is_some_and(Entry::is_in_use)
        });
        let lookup = router.next_lookup(now, |link| entry(link).is_some_and(Entry::is_resolved));
        lookup.map_or(Ok(()), |link| self.resolve(link, sockets))
    }

    /// In all, or 0 if the kernel does not say.
    pub fn bytes_received(&mut self, device: &Device) -> u64 {
        self.table.totals(device.index).map_or(0, |totals| totals.bytes_received)
    }

    /// `None` unless `address` has answered ARP or NDISC on the device. It may then be asked.
    pub fn mac_of(&mut self, now: Time, device: &Device, address: IpAddr) -> Option<Mac> {
        let answer = |entries: &[Entry]| {
            let is_it = |it: &&Entry| (it.device_index, it.address) == (device.index, address);
            entries.iter().find(is_it)?.mac
        };
        if answer(&self.entries).is_none() && self.next_inquiry <= now {
            self.next_inquiry = now + INQUIRY_GAP;
            self.entries = self.table.entries(address).unwrap_or_default();
            if answer(&self.entries).is_none() {
                // The regular look at the table reports its faults.
                let _ = self.table.resolve(device.index, address);
            }
        }
        answer(&self.entries)
    }

    /// It looks again first, since asking would turn an entry made by hand into an ordinary one.
    fn resolve(&mut self, link: LinkId, sockets: &Sockets) -> io::Result<()> {
        (self.entries, self.next_reading) = (self.table.entries(link.remote)?, Time::ZERO);
        if self.entry(link, sockets).is_some_and(Entry::is_resolved) {
            return Ok(());
        }
        self.table.resolve(sockets.device(link.interface).index, link.remote)
    }

    fn entry(&self, link: LinkId, sockets: &Sockets) -> Option<&Entry> {
        let wanted = (sockets.device(link.interface).index, link.remote);
        self.entries.iter().find(|entry| (entry.device_index, entry.address) == wanted)
    }
}
