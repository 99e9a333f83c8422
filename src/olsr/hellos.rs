//! Processing a HELLO: the link, the neighbour, and its neighbours (RFC 3626 sections 7 and 8).

use polsr_api::LinkState;

use super::{
    DropReason, Notice, Router,
    addresses::is_unicast,
    limits,
    link::{HeardHello, Link, LinkId},
    neighbour::{Neighbour, TwoHop},
};
use crate::{
    metric::Cost,
    time::Time,
    wire::{Header, Hello, LinkType, NeighbourType, Quality},
};

impl Router {
    pub(super) fn take_hello(
        &mut self,
        now: Time,
        id: LinkId,
        header: &Header,
        hello: &Hello,
    ) -> Result<(), DropReason> {
        let (index, position) = self.find_or_add_link(now, id, header, hello)?;
        let own_address = self.interfaces[id.interface].address;
        let about_us = hello
            .entries
            .iter()
            .find(|entry| entry.address == own_address && entry.code.link != LinkType::Unspecified);
        let fix = hello.beacon.and_then(|beacon| beacon.fix);
        let heard = HeardHello {
            hello,
            about_us,
            valid_until: now + header.vtime.duration(),
            separation: fix.and_then(|fix| self.fix.separation(now, &fix)),
        };

        let neighbour = &mut self.neighbours[index];
        let link = &mut neighbour.links[position];
        let before = link.state(now);
        link.hear(now, &heard, &mut self.observer);
        let state = link.state(now);
        if link.has_turned_one_way() {
            self.notices.push(Notice::OneWayLink(id.remote));
        }

        neighbour.willingness = hello.willingness;
        neighbour.needs_review = true;
        if let Some(entry) = about_us {
            let chosen = entry.code.neighbour == NeighbourType::Mpr;
            neighbour.selector_until = if chosen { heard.valid_until } else { Time::ZERO };
        }
        let newly_heard = before == LinkState::Lost && state != LinkState::Lost;
        let has_restarted = before == LinkState::Symmetric && hello.entries.is_empty();
        if has_restarted || newly_heard && self.topology.path_to(header.originator).is_none() {
            self.schedule.request_hello(now);
        }
        if state != LinkState::Symmetric {
            return Ok(());
        }
        if hello.beacon.is_none() {
            self.note_mixed_mesh(now, heard.valid_until);
        }
        let aliased = self.announcements.add_alias(header.originator, id.remote, heard.valid_until);
        Ok(self.take_two_hops(now, index, &heard).and(aliased)?)
    }

    /// The link's neighbour, and its place among that neighbour's links.
    fn find_or_add_link(
        &mut self,
        now: Time,
        id: LinkId,
        header: &Header,
        hello: &Hello,
    ) -> Result<(usize, usize), DropReason> {
        let place = self.find_neighbour(header.originator);
        if let Ok(index) = place
            && let Some(position) =
                self.neighbours[index].links.iter().position(|link| link.id == id)
        {
            return Ok((index, position));
        }
        // An interface belongs to one node. It can pass to another once the first has gone quiet.
        for neighbour in &mut self.neighbours {
            if let Some(link) = neighbour.link_mut(id) {
                if link.is_symmetric(now) && !link.loss.is_overdue(now) {
                    return Err(DropReason::AddressConflict);
                }
                neighbour.links.retain(|link| link.id != id);
                neighbour.needs_review = true;
            }
        }
        let index = match place {
            Ok(index) if self.neighbours[index].links.len() < limits::LINKS_PER_NEIGHBOUR => index,
            Err(index) if self.neighbours.len() < limits::NEIGHBOURS => {
                self.neighbours.insert(index, Neighbour::new(header.originator));
                index
            }
            _ => return Err(DropReason::TableFull),
        };
        let links = &mut self.neighbours[index].links;
        links.push(Link::new(
            now,
            id,
            hello,
            &self.observer.metric,
            self.interfaces[id.interface].cost_multiplier,
        ));
        Ok((index, links.len() - 1))
    }

    /// RFC 3626 section 8.2.1. Our own routers also repeat their advertised costs in each HELLO,
    /// which mends a lost TC where a loop would be likeliest.
    fn take_two_hops(
        &mut self,
        now: Time,
        index: usize,
        heard: &HeardHello,
    ) -> Result<(), limits::Full> {
        let mut edges = Vec::with_capacity(heard.hello.entries.len());
        for entry in &heard.hello.entries {
            let address = self.announcements.main_address(entry.address);
            if self.is_own_address(address) {
                edges.push((self.address, Cost::from_hello(entry.quality.spare)));
                continue;
            }
            edges.push((address, Cost::from_hello(entry.quality.spare)));
            let neighbour = &mut self.neighbours[index];
            if entry.code.neighbour == NeighbourType::None {
                neighbour.remove_two_hop(address);
            } else if is_unicast(address) && entry.code.link != LinkType::Lost {
                let delivery = Quality::byte_to_ratio(entry.quality.nlq);
                let is_new =
                    neighbour.set_two_hop(TwoHop { address, delivery, expires: heard.valid_until });
                // A newcomer gets no floods until we have named an MPR for it.
                if is_new
                    && (self.schedule.is_hurried(now) || self.topology.path_to(address).is_none())
                {
                    self.schedule.request_hello(now);
                }
            }
        }
        match heard.hello.beacon {
            Some(_) => {
                self.topology.set_edges(self.neighbours[index].address, edges, heard.valid_until)
            }
            None => Ok(()),
        }
    }
}
