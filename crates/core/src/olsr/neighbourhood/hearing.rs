//! Processing a HELLO: the link, the neighbour, and its neighbours (RFC 3626 sections 7 and 8).

use polsr_api::LinkState;

use super::{Link, LinkId, Neighbour, Neighbourhood, TwoHop, link::HeardHello};
use crate::{
    metric::Cost,
    olsr::{
        DropReason, Notice,
        addresses::is_unicast,
        database::Database,
        events::{Cue, Events},
        identity::Identity,
        limits,
    },
    time::Time,
    wire::{Header, Hello, LinkType, NeighbourType, Quality},
};

impl Neighbourhood {
    /// Says whether the link is symmetric, so that the rest of the HELLO can be believed.
    pub fn hear_hello(
        &mut self,
        now: Time,
        id: LinkId,
        (header, hello): (&Header, &Hello),
        us: &Identity,
        database: &Database,
        events: &mut Events,
    ) -> Result<bool, DropReason> {
        let interface = &us.interfaces()[id.interface];
        let (index, position) =
            self.find_or_add_link(now, id, header, hello, interface.cost_multiplier)?;
        let own_address = interface.address;
        let about_us = hello
            .entries
            .iter()
            .find(|entry| entry.address == own_address && entry.code.link != LinkType::Unspecified);
        let fix = hello.beacon.and_then(|beacon| beacon.fix);
        let takes_turns = hello.beacon.is_some_and(|beacon| beacon.takes_turns);
        let heard = HeardHello {
            hello,
            about_us,
            valid_until: now + header.vtime.duration(),
            entries_valid_until: now + header.vtime.duration() * if takes_turns { 2 } else { 1 },
            separation: fix.and_then(|fix| self.fix.separation(now, &fix)),
            own_fix: self.fix.timed(now),
        };

        let neighbour = &mut self.neighbours[index];
        let link = &mut neighbour.links[position];
        let before = link.state(now);
        link.hear(now, &heard, &mut self.observer);
        let state = link.state(now);
        if link.has_turned_one_way() {
            events.notice(Notice::OneWayLink(id.remote));
        }

        neighbour.willingness = hello.willingness;
        neighbour.needs_review = true;
        if let Some(entry) = about_us {
            let chosen = entry.code.neighbour == NeighbourType::Mpr;
            neighbour.selector_until = if chosen { heard.entries_valid_until } else { Time::ZERO };
        }
        let newly_heard = before == LinkState::Lost && state != LinkState::Lost;
        let has_restarted = before == LinkState::Symmetric && hello.entries.is_empty();
        let asks = hello.beacon.is_some_and(|beacon| beacon.asks);
        if has_restarted || asks || newly_heard && database.path_to(header.originator).is_none() {
            events.cue(Cue::NeighbourWaits);
        }
        if state == LinkState::Symmetric {
            note_two_hops(neighbour, &heard, us, database, events);
        }
        Ok(state == LinkState::Symmetric)
    }

    /// The link's neighbour, and its place among that neighbour's links.
    fn find_or_add_link(
        &mut self,
        now: Time,
        id: LinkId,
        header: &Header,
        hello: &Hello,
        cost_multiplier: f64,
    ) -> Result<(usize, usize), DropReason> {
        let place = self.find(header.originator);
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
        links.push(Link::new(now, id, hello, &self.observer.metric, cost_multiplier));
        Ok((index, links.len() - 1))
    }
}

/// RFC 3626 section 8.2.1.
fn note_two_hops(
    neighbour: &mut Neighbour,
    heard: &HeardHello,
    us: &Identity,
    database: &Database,
    events: &mut Events,
) {
    for entry in &heard.hello.entries {
        let address = database.main_address(entry.address);
        if us.owns(address) {
            continue;
        } else if entry.code.neighbour == NeighbourType::None {
            neighbour.remove_two_hop(address);
        } else if is_unicast(address) && entry.code.link != LinkType::Lost {
            let delivery = Quality::byte_to_ratio(entry.quality.nlq);
            if neighbour.set_two_hop(TwoHop {
                address,
                delivery,
                cost: Cost::from_hello(entry.quality.spare),
                expires: heard.entries_valid_until,
            }) {
                events.cue(Cue::NewTwoHop { is_reachable: database.path_to(address).is_some() });
            }
        }
    }
}
