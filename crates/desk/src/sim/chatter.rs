//! Follows the multicast flows' datagrams to every other node.

use std::{collections::VecDeque, net::Ipv4Addr, time::Duration};

use polsr_core::time::Time;

use super::{
    NodeIndex,
    delays::{DEADLINE, Delays},
    world::World,
};

/// ATAK's.
pub const GROUP: (Ipv4Addr, u16) = (Ipv4Addr::new(239, 2, 3, 1), 6969);
/// A copy that came later still would be missed as a repeat.
const MEMORY: Duration = Duration::from_secs(10);

#[derive(Debug, Default)]
pub struct ChatterTally {
    /// One for each other node that was on when a datagram left.
    pub due: u64,
    /// Within the deadline.
    pub delivered: u64,
    pub repeats: u64,
    pub delays: Delays,
}

impl ChatterTally {
    pub fn add(&mut self, other: &Self) {
        self.due += other.due;
        self.delivered += other.delivered;
        self.repeats += other.repeats;
        self.delays.add(&other.delays);
    }
}

#[derive(Debug, Default)]
pub struct Chatter {
    /// For each of the scenario's multicast flows.
    pub tallies: Vec<ChatterTally>,
    in_flight: VecDeque<Entry>,
    first_number: u64,
}

#[derive(Debug)]
struct Entry {
    flow: usize,
    sent: Time,
    nodes: Vec<Listener>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Listener {
    Uncounted,
    Waiting,
    Served,
}

impl Chatter {
    pub fn new(flows: usize) -> Self {
        Self { tallies: (0..flows).map(|_| ChatterTally::default()).collect(), ..Self::default() }
    }

    /// A flow's datagram leaves. Gives its payload, which begins with its number.
    pub fn open(&mut self, now: Time, flow: usize, world: &World) -> Vec<u8> {
        while self.in_flight.pop_front_if(|oldest| now - oldest.sent > MEMORY).is_some() {
            self.first_number += 1;
        }
        let sent = &world.scenario().multicasts[flow];
        let listener = |node| match world.is_counted() && world.is_on(node) && node != sent.from {
            true => Listener::Waiting,
            false => Listener::Uncounted,
        };
        let nodes = Vec::from_iter((0..world.node_count()).map(listener));
        self.tallies[flow].due +=
            nodes.iter().filter(|&&it| it == Listener::Waiting).count() as u64;
        let mut payload = (self.first_number + self.in_flight.len() as u64).to_be_bytes().to_vec();
        self.in_flight.push_back(Entry { flow, sent: now, nodes });
        payload.resize(sent.datagram_bytes, 0);
        payload
    }

    pub fn arrived(&mut self, now: Time, node: NodeIndex, number: u64) {
        let place = number.checked_sub(self.first_number).and_then(|it| usize::try_from(it).ok());
        let Some(entry) = place.and_then(|place| self.in_flight.get_mut(place)) else { return };
        let tally = &mut self.tallies[entry.flow];
        match entry.nodes[node] {
            Listener::Uncounted => {}
            Listener::Served => tally.repeats += 1,
            Listener::Waiting => {
                entry.nodes[node] = Listener::Served;
                tally.delays.count(now - entry.sent);
                tally.delivered += u64::from(now - entry.sent <= DEADLINE);
            }
        }
    }
}
