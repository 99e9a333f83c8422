//! A neighbour: its links to us, and its own neighbours (RFC 3626 section 8).

use std::net::IpAddr;

use smallvec::SmallVec;

use super::{
    link::{Link, LinkId},
    observer::Observer,
};
use crate::{
    metric::Cost,
    olsr::{addresses::rank, limits},
    time::Time,
};

#[derive(Debug)]
pub struct Neighbour {
    /// Its main address.
    pub address: IpAddr,
    pub willingness: u8,
    pub links: SmallVec<[Link; 1]>,
    /// Its symmetric neighbours other than us, in order of address.
    pub two_hop: Vec<TwoHop>,
    pub is_mpr: bool,
    /// It has chosen us as an MPR until then.
    pub selector_until: Time,
    /// The link that the mesh has been told of. Our own paths use this too.
    pub advertised_link: Option<LinkId>,
    /// Whether some path of ours starts with it.
    pub is_next_hop: bool,
    /// Whether its links changed since what we advertise was last compared with them.
    pub needs_review: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct TwoHop {
    pub address: IpAddr,
    /// The share of the neighbour's broadcasts that reach it.
    pub delivery: f64,
    /// `None` unless the neighbour advertises the link.
    pub cost: Option<Cost>,
    pub expires: Time,
}

impl Neighbour {
    pub fn new(address: IpAddr) -> Self {
        Self {
            address,
            willingness: 0,
            links: SmallVec::new(),
            two_hop: Vec::new(),
            is_mpr: false,
            selector_until: Time::ZERO,
            advertised_link: None,
            is_next_hop: false,
            needs_review: false,
        }
    }

    pub fn link_mut(&mut self, id: LinkId) -> Option<&mut Link> {
        self.links.iter_mut().find(|link| link.id == id)
    }

    pub fn symmetric_links(&self, now: Time) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(move |link| link.is_symmetric(now))
    }

    pub fn is_symmetric(&self, now: Time) -> bool {
        self.symmetric_links(now).next().is_some()
    }

    pub fn is_silent(&self, id: LinkId) -> bool {
        self.links.iter().any(|link| link.id == id && link.liveness.is_silent())
    }

    pub fn is_selector(&self, now: Time) -> bool {
        now < self.selector_until
    }

    /// The link that our routes through this neighbour take, if any do.
    pub fn link_in_use(&self) -> Option<LinkId> {
        self.advertised_link.filter(|_| self.is_next_hop)
    }

    /// Whether traffic leaves over that link.
    pub fn carries_traffic(&self) -> bool {
        self.links.iter().any(|link| link.carries_traffic && self.link_in_use() == Some(link.id))
    }

    /// Says whether it is a new one.
    pub fn set_two_hop(&mut self, two_hop: TwoHop) -> bool {
        let place =
            self.two_hop.binary_search_by_key(&rank(two_hop.address), |known| rank(known.address));
        match place {
            Ok(index) => self.two_hop[index] = two_hop,
            Err(_) if self.two_hop.len() >= limits::NEIGHBOURS => return false,
            Err(index) => self.two_hop.insert(index, two_hop),
        }
        place.is_err()
    }

    pub fn remove_two_hop(&mut self, address: IpAddr) {
        self.two_hop.retain(|known| known.address != address);
    }

    pub fn count_misses(&mut self, now: Time, observer: &mut Observer) {
        let in_use = self.link_in_use();
        for link in &mut self.links {
            self.needs_review |= link.count_misses(now, in_use == Some(link.id), observer);
        }
    }

    /// Only a link in use is worth waking for. The others are brought up to date at each poll.
    pub fn deadline(&self) -> Time {
        let in_use = self.link_in_use();
        let deadline = |link: &Link| {
            let overdue =
                if in_use == Some(link.id) { link.loss.next_overdue() } else { Time::NEVER };
            overdue.min(link.liveness.next_probe())
        };
        self.links.iter().map(deadline).min().unwrap_or(Time::NEVER)
    }

    /// Drops what has run out, and says whether anything is left worth keeping.
    pub fn expire(&mut self, now: Time) -> bool {
        self.links.retain(|link| !link.is_forgotten(now));
        self.two_hop.retain(|two_hop| now < two_hop.expires);
        self.needs_review |= self.advertised_link.is_some() && !self.is_symmetric(now);
        !self.links.is_empty() || self.advertised_link.is_some()
    }
}
