//! What every family's floods need: when to start the next, and which have been seen.

use std::{
    collections::{BTreeMap, VecDeque},
    time::Duration,
};

use polsr_core::{time::Time, wire::Seq};

use super::Boot;
use crate::sim::NodeIndex;

/// Numbers a node's periodic floods. The first is due at once.
pub struct Beat {
    pub due: Time,
    interval: Duration,
    seq: Seq,
}

impl Beat {
    /// Numbers start at random, so that a rebooted node's floods do not pass for duplicates.
    pub fn new(boot: Boot) -> Self {
        Self { due: boot.now, interval: boot.interval, seq: Seq(boot.seed as u16) }
    }

    /// The number of the flood to start now, if one is due.
    pub fn strike(&mut self, now: Time) -> Option<Seq> {
        (now >= self.due).then(|| {
            self.due = now + self.interval;
            self.seq.advance()
        })
    }
}

/// A duplicate set.
pub struct Seen {
    hold: Duration,
    /// Newest first, each with its expiry.
    by_originator: BTreeMap<NodeIndex, VecDeque<(Seq, Time)>>,
}

impl Seen {
    /// More than one node has in flight.
    const PER_ORIGINATOR: usize = 32;

    pub fn new(hold: Duration) -> Self {
        Self { hold, by_originator: BTreeMap::new() }
    }

    /// True for only the first copy of a flood.
    pub fn is_first(&mut self, now: Time, originator: NodeIndex, seq: Seq) -> bool {
        let floods = self.by_originator.entry(originator).or_default();
        let is_first = !floods.iter().any(|&(seen, expires)| seen == seq && now < expires);
        if is_first {
            floods.truncate(Self::PER_ORIGINATOR - 1);
            floods.push_front((seq, now + self.hold));
        }
        is_first
    }
}
