//! Follows datagrams that take time on their way, from hop to hop, until their fate is known.

use std::{collections::VecDeque, time::Duration};

use polsr_core::time::Time;

use super::{
    NodeIndex, Scenario,
    tally::{DEADLINE, Fate, Journey, Tally},
};

/// A datagram that has not arrived by now never will.
pub const LIFETIME: Duration = Duration::from_secs(2);

/// Datagrams are numbered from 0, in the order in which they left.
pub type Number = u64;

#[derive(Default)]
pub struct Ledger {
    in_flight: VecDeque<Entry>,
    first_number: Number,
}

struct Entry {
    flow: usize,
    sent: Time,
    second: Option<usize>,
    path: Vec<NodeIndex>,
    /// Its fate if nothing more is heard of it.
    fate: Fate,
    delay: Option<Duration>,
}

impl Ledger {
    /// A flow's datagram leaves, in this `second` of the flight.
    pub fn open(
        &mut self,
        now: Time,
        scenario: &Scenario,
        flow: usize,
        second: Option<usize>,
    ) -> Number {
        let ends = &scenario.flows[flow];
        let second = second.filter(|&second| ends.counts_in(second));
        let (path, fate) = (vec![ends.from], Fate::NoRoute);
        self.in_flight.push_back(Entry { flow, sent: now, second, path, fate, delay: None });
        self.first_number + self.in_flight.len() as u64 - 1
    }

    fn find(&mut self, number: Number) -> Option<&mut Entry> {
        self.in_flight.get_mut(usize::try_from(number.checked_sub(self.first_number)?).ok()?)
    }

    /// Sets what has become of a datagram, unless it has gone on from `node` or has looped.
    pub fn note(&mut self, number: Number, node: NodeIndex, fate: Fate) {
        let is_here =
            |entry: &&mut Entry| entry.path.last() == Some(&node) && entry.fate != Fate::Looped;
        if let Some(entry) = self.find(number).filter(is_here) {
            entry.fate = fate;
        }
    }

    pub fn reached(&mut self, number: Number, node: NodeIndex) {
        if let Some(entry) = self.find(number).filter(|entry| entry.fate != Fate::Looped) {
            entry.fate = if entry.path.contains(&node) { Fate::Looped } else { Fate::NoRoute };
            entry.path.push(node);
        }
    }

    pub fn arrived(&mut self, number: Number, now: Time) {
        if let Some(entry) = self.find(number) {
            entry.delay.get_or_insert(now - entry.sent);
        }
    }

    /// Counts the datagrams whose time is up.
    pub fn settle(&mut self, now: Time, tally: &mut Tally) {
        while let Some(entry) = self.in_flight.pop_front_if(|oldest| now - oldest.sent >= LIFETIME)
        {
            self.first_number += 1;
            let Entry { flow, sent, second, path, fate, delay } = entry;
            let fate = delay
                .map_or(fate, |delay| if delay <= DEADLINE { Fate::Delivered } else { Fate::Late });
            tally.flows[flow].record(Journey {
                fate,
                path: &path,
                sent: sent - Time::ZERO,
                second,
                delay,
            });
        }
    }
}
