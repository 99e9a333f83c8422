//! What our HELLOs say of the neighbourhood (RFC 3626 section 6.2).

use std::{net::IpAddr, num::NonZeroU32};

use polsr_api::LinkState;

use super::{
    CROWD, Link, Neighbour, Neighbourhood,
    mpr::{self, Candidate},
    turns,
};
use crate::{
    metric::Cost,
    olsr::addresses::rank,
    time::Time,
    wire::{AgedFix, HelloEntry, LinkCode, LinkType, NeighbourType, Quality},
};

impl Neighbourhood {
    pub fn select_mprs(&mut self, now: Time) {
        // In a crowd that has just been switched on, every link looks as if it needed a relay.
        let is_crowd =
            self.neighbours.iter().filter(|each| each.links.iter().any(Link::is_forming)).count()
                > CROWD;
        let delivery = |neighbour: &Neighbour| {
            let is_forming = is_crowd && neighbour.links.iter().any(Link::is_forming);
            let best = neighbour.symmetric_links(now).map(|link| link.nlq).reduce(f64::max);
            if is_forming { Some(1.0) } else { best }
        };
        let candidates = self.neighbours.iter().filter_map(|neighbour| {
            Some(Candidate {
                address: neighbour.address,
                willingness: if neighbour.is_symmetric(now) {
                    neighbour.willingness
                } else {
                    mpr::WILL_NEVER
                },
                delivery: delivery(neighbour)?,
                is_mpr: neighbour.is_mpr,
                two_hop: &neighbour.two_hop,
            })
        });
        let mut chosen =
            mpr::select(&candidates.collect::<Vec<_>>(), self.collisions()).into_iter();
        for neighbour in &mut self.neighbours {
            neighbour.is_mpr = delivery(neighbour).is_some() && chosen.next() == Some(true);
        }
    }

    /// Our fix, with the range that `interface` has learned.
    pub fn fix_to_send(&self, now: Time, interface: usize) -> Option<AgedFix> {
        let range_m = self.observer.radios[interface]
            .own_reach()
            .edge_m()
            .and_then(|m| NonZeroU32::new(m as u32));
        self.fix.to_send(now).map(|aged| AgedFix { range_m, ..aged })
    }

    /// The links on `interface`, and the neighbours that we have only on others.
    pub fn hello_entries(
        &self,
        now: Time,
        interface: usize,
        advertised_cost: impl Fn(IpAddr) -> Option<Cost>,
    ) -> Vec<HelloEntry> {
        let mut entries = Vec::with_capacity(self.neighbours.len());
        for neighbour in &self.neighbours {
            let cost = advertised_cost(neighbour.address);
            let here = |link: &&Link| link.id.interface == interface && link.is_listed(now);
            entries.extend(
                neighbour
                    .links
                    .iter()
                    .filter(here)
                    .map(|link| link_entry(now, neighbour, link, cost)),
            );
            if !neighbour.symmetric_links(now).any(|link| here(&link))
                && let Some(elsewhere) = neighbour.symmetric_links(now).next()
            {
                let mut entry = link_entry(now, neighbour, elsewhere, cost);
                (entry.address, entry.code.link) = (neighbour.address, LinkType::Unspecified);
                entries.push(entry);
            }
        }
        entries.sort_by_key(|entry| entry.code);
        entries
    }

    /// Those of the `entries` for `interface` whose turn it is. A neighbour that does not expect
    /// that gets them all: olsrd would take its absence for a dead link.
    pub fn take_turns(
        &mut self,
        now: Time,
        interface: usize,
        mut entries: Vec<HelloEntry>,
        is_congested: bool,
    ) -> Vec<HelloEntry> {
        let links = self.neighbours.iter_mut().flat_map(|neighbour| &mut neighbour.links);
        let mut links: Vec<_> =
            links.filter(|link| link.id.interface == interface && link.is_listed(now)).collect();
        if !links.iter().all(|link| link.takes_turns) {
            return entries;
        }
        let mut here: Vec<_> =
            entries.extract_if(.., |entry| entry.code.link != LinkType::Unspecified).collect();
        here.sort_by_key(|entry| rank(entry.address));
        links.sort_by_key(|link| rank(link.id.remote));
        let candidates = here.into_iter().zip(links).map(|(entry, link)| {
            let cost =
                if link.carries_traffic { 0.0 } else { link.cost(now).unwrap_or(f64::INFINITY) };
            turns::Candidate { entry, cost, listed: &mut link.listed }
        });
        entries.extend(turns::choose(now, candidates.collect(), is_congested));
        entries.sort_by_key(|entry| entry.code);
        entries
    }
}

fn link_entry(now: Time, neighbour: &Neighbour, link: &Link, cost: Option<Cost>) -> HelloEntry {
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
    let (lq, nlq) = link.ratios(now);
    let quality = Quality {
        lq: Quality::ratio_to_byte(lq),
        nlq: Quality::ratio_to_byte(nlq),
        spare: cost.map_or(0, Cost::to_hello),
    };
    HelloEntry { code, address: link.id.remote, quality }
}
