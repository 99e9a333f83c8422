//! The messages that we originate.

use std::num::NonZeroU32;

use ipnet::IpNet;
use polsr_api::LinkState;

use super::{
    Router, Settings,
    link::Link,
    mpr::{self, Candidate},
    neighbour::Neighbour,
    schedule::HelloKind,
};
use crate::{
    time::Time,
    wire::{
        AgedFix, Beacon, Body, Header, Hello, HelloEntry, Interval, LinkCode, LinkType,
        NeighbourType, Network, Quality, Tc, TcEntry,
    },
};

/// The times that our messages state.
#[derive(Debug)]
pub struct Validity {
    htime: Interval,
    hello: Interval,
    flood: Interval,
}

impl Validity {
    pub fn new(settings: &Settings) -> Self {
        Self {
            htime: Interval::at_least(settings.hello_interval),
            hello: Interval::at_least(settings.hello_interval * 10),
            // A refresh waits for a HELLO, so it is never more frequent than they are.
            flood: Interval::at_least(settings.tc_interval.max(settings.hello_interval) * 10),
        }
    }
}

impl Router {
    pub(super) fn send_due(&mut self, now: Time) {
        let due = self.schedule.take_due(now);
        if let Some(due) = due {
            // The TC settles the costs that the HELLO repeats.
            if due.tc {
                self.queue_topology(now);
            }
            if let Some(kind) = due.hello {
                self.select_mprs(now);
                self.queue_hellos(now, kind, Self::hello_entries);
            }
        }
        if due.is_some() || self.outbox.has_local() {
            self.outbox.flush();
        }
    }

    /// Tells the mesh that we are leaving. Send the packets, and use the router no more.
    pub fn say_farewell(&mut self, now: Time) {
        // The TC goes first, while the neighbours still relay for us.
        let ansn = self.ansn.advance();
        self.queue_flood(&Body::Tc(Tc::complete(ansn, Vec::new())), self.validity.flood);
        self.outbox.flush();
        self.queue_hellos(now, HelloKind::Early, |router, now, interface| {
            let code = LinkCode { neighbour: NeighbourType::None, link: LinkType::Lost };
            let lost = |entry| HelloEntry { code, quality: Quality::default(), ..entry };
            router.hello_entries(now, interface).into_iter().map(lost).collect()
        });
        self.outbox.flush();
    }

    pub(super) fn queue_probes(&mut self, now: Time) {
        while let Some(interface) = self.owes_answer.pop_first() {
            self.queue_local(interface, &Body::Probe(Vec::new()));
        }
        for index in 0..self.neighbours.len() {
            for position in 0..self.neighbours[index].links.len() {
                let link = &mut self.neighbours[index].links[position];
                if link.liveness.deadline() > now {
                    continue;
                }
                let id = link.id;
                if link.liveness.take_probe(now) {
                    self.queue_local(id.interface, &Body::Probe(vec![id.remote]));
                } else {
                    self.neighbours[index].needs_review = true;
                }
            }
        }
    }

    fn select_mprs(&mut self, now: Time) {
        let candidates = self.neighbours.iter().filter_map(|neighbour| {
            Some(Candidate {
                address: neighbour.address,
                willingness: neighbour.willingness,
                delivery: neighbour.symmetric_links(now).map(|link| link.nlq).reduce(f64::max)?,
                is_mpr: neighbour.is_mpr,
                two_hop: &neighbour.two_hop,
            })
        });
        let mut chosen = mpr::select(&candidates.collect::<Vec<_>>()).into_iter();
        for neighbour in &mut self.neighbours {
            neighbour.is_mpr = neighbour.is_symmetric(now) && chosen.next() == Some(true);
        }
    }

    fn queue_hellos(
        &mut self,
        now: Time,
        kind: HelloKind,
        entries: fn(&Self, Time, usize) -> Vec<HelloEntry>,
    ) {
        let beat = match kind {
            HelloKind::Periodic { beat } => Some(beat),
            HelloKind::Early => None,
        };
        for interface in 0..self.interfaces.len() {
            let range_m =
                self.observer.ranges[interface].edge_m().and_then(|m| NonZeroU32::new(m as u32));
            let fix = self.fix.to_send(now).map(|aged| AgedFix { range_m, ..aged });
            let hello = Hello {
                htime: self.validity.htime,
                willingness: self.willingness,
                beacon: Some(Beacon { beat, fix }),
                entries: entries(self, now, interface),
            };
            for part in hello.split(self.family(), self.outbox.max_body_len()) {
                self.queue_local(interface, &Body::Hello(part));
            }
        }
    }

    /// The links on `interface`, and the neighbours that we have only on others (section 6.2).
    fn hello_entries(&self, now: Time, interface: usize) -> Vec<HelloEntry> {
        let mut entries = Vec::with_capacity(self.neighbours.len());
        for neighbour in &self.neighbours {
            let here = |link: &&Link| link.id.interface == interface && link.is_listed(now);
            entries.extend(
                neighbour.links.iter().filter(here).map(|link| link_entry(now, neighbour, link)),
            );
            if !neighbour.symmetric_links(now).any(|link| here(&link))
                && let Some(elsewhere) = neighbour.symmetric_links(now).next()
            {
                let mut entry = link_entry(now, neighbour, elsewhere);
                (entry.address, entry.code.link) = (neighbour.address, LinkType::Unspecified);
                entries.push(entry);
            }
        }
        entries.sort_by_key(|entry| entry.code);
        entries
    }

    /// A TC, and with it all else that we flood.
    fn queue_topology(&mut self, now: Time) {
        self.refresh_adverts(now);
        let entries: Vec<_> = (self.neighbours.iter())
            .filter_map(|n| Some(TcEntry { address: n.address, quality: n.advert?.price.quality }))
            .collect();
        // An empty TC is a farewell, and nobody would hear it.
        if entries.is_empty() {
            return;
        }
        if std::mem::take(&mut self.adverts_changed) {
            self.ansn.advance();
        }
        let (family, max_len) = (self.family(), self.outbox.max_body_len());
        let parts = Tc::complete(self.ansn, entries).split(family, max_len);
        let mut bodies: Vec<_> = parts.into_iter().map(Body::Tc).collect();

        let addresses = self.interfaces.iter().map(|interface| interface.address);
        let aliases: Vec<_> = addresses.filter(|&address| address != self.address).collect();
        let per_mid = (max_len / family.address_len()).max(1);
        bodies.extend(aliases.chunks(per_mid).map(|part| Body::Mid(part.to_vec())));
        bodies.extend(self.hna_bodies(&self.networks));
        if self
            .neighbours
            .iter()
            .flat_map(|n| n.symmetric_links(now))
            .any(|link| !link.sends_beacons)
        {
            bodies.push(Body::MixedMesh);
        }
        bodies.iter().for_each(|body| self.queue_flood(body, self.validity.flood));

        // HNA has no withdrawal, but one that is valid for next to no time does the same.
        self.withdrawals_left = self.withdrawals_left.saturating_sub(1);
        self.hna_bodies(&self.withdrawn)
            .iter()
            .for_each(|body| self.queue_flood(body, Interval(0)));
        if self.withdrawals_left == 0 {
            self.withdrawn.clear();
        }
    }

    fn hna_bodies(&self, networks: &[IpNet]) -> Vec<Body> {
        let per_hna = (self.outbox.max_body_len() / (2 * self.family().address_len())).max(1);
        networks
            .chunks(per_hna)
            .map(|part| Body::Hna(part.iter().copied().map(Network::from).collect()))
            .collect()
    }

    fn queue_local(&mut self, interface: usize, body: &Body) {
        let header = self.next_header(self.validity.hello, 1);
        self.outbox.push_local(interface, body.encode(header));
    }

    fn queue_flood(&mut self, body: &Body, vtime: Interval) {
        let header = self.next_header(vtime, u8::MAX);
        self.outbox.push_flood(body.encode(header));
    }

    fn next_header(&mut self, vtime: Interval, ttl: u8) -> Header {
        Header { vtime, originator: self.address, ttl, hops: 0, seq: self.message_seq.advance() }
    }
}

fn link_entry(now: Time, neighbour: &Neighbour, link: &Link) -> HelloEntry {
    let code = LinkCode {
        neighbour: match (neighbour.is_symmetric(now), neighbour.is_mpr) {
            (false, _) => NeighbourType::None,
            (true, false) => NeighbourType::Symmetric,
            (true, true) => NeighbourType::Mpr,
        },
        link: match link.state(now) {
            LinkState::Symmetric => LinkType::Symmetric,
            LinkState::Asymmetric => LinkType::Asymmetric,
            LinkState::Lost => LinkType::Lost,
        },
    };
    let quality = Quality {
        lq: Quality::ratio_to_byte(link.loss.lq()),
        nlq: Quality::ratio_to_byte(link.nlq),
        spare: neighbour.advert.map_or(0, |advert| advert.price.cost.to_hello()),
    };
    HelloEntry { code, address: link.id.remote, quality }
}
