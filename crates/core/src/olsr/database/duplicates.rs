//! The duplicate set: which floods have been seen, and which relayed (RFC 3626 section 3.4).
//!
//! It holds sequence numbers one by one, with no window to fall outside of, so a node that
//! restarts with other numbers is heard at once and its old floods stay duplicates.

use std::{
    collections::{BTreeMap, VecDeque},
    net::IpAddr,
    time::Duration,
};

use crate::{
    olsr::limits::{self, Full},
    time::Time,
    wire::Seq,
};

const HOLD_TIME: Duration = Duration::from_secs(30);
/// Far more floods than one node has in flight.
const MAX_PER_ORIGINATOR: usize = 64;

#[derive(Debug, Default)]
pub struct DuplicateSet {
    by_originator: BTreeMap<IpAddr, VecDeque<Sighting>>,
    next_sweep: Time,
}

#[derive(Debug)]
struct Sighting {
    seq: Seq,
    relayed: bool,
    expires: Time,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Verdict {
    pub is_new: bool,
    pub must_relay: bool,
}

impl DuplicateSet {
    /// Ask this for an originator that we cannot reach. Those that we can are bounded already.
    pub fn check_room(&self, originator: IpAddr) -> Result<(), Full> {
        let has_room = self.by_originator.len() < limits::NODES
            || self.by_originator.contains_key(&originator);
        if has_room { Ok(()) } else { Err(Full) }
    }

    /// Notes a copy of a flood. The first copy that `asks_relay` is relayed even if others came
    /// before it. The RFC looks only at the very first, and so loses floods that race.
    pub fn note(&mut self, now: Time, originator: IpAddr, seq: Seq, asks_relay: bool) -> Verdict {
        let sightings = self.by_originator.entry(originator).or_default();
        if let Some(known) = sightings.iter_mut().rev().find(|known| known.seq == seq) {
            let must_relay = asks_relay && !known.relayed;
            known.relayed |= asks_relay;
            return Verdict { is_new: false, must_relay };
        }
        if sightings.len() == MAX_PER_ORIGINATOR {
            sightings.pop_front();
        }
        sightings.push_back(Sighting { seq, relayed: asks_relay, expires: now + HOLD_TIME });
        Verdict { is_new: true, must_relay: asks_relay }
    }

    pub fn expire(&mut self, now: Time) {
        if now < self.next_sweep {
            return;
        }
        self.next_sweep = now + HOLD_TIME / 4;
        self.by_originator.retain(|_, sightings| {
            while sightings.pop_front_if(|oldest| oldest.expires <= now).is_some() {}
            !sightings.is_empty()
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_is_processed_once_and_relayed_once() {
        let mut set = DuplicateSet::default();
        let mut note = |asks| set.note(Time::ZERO, [10, 0, 0, 1].into(), Seq(7), asks);
        assert_eq!(note(false), Verdict { is_new: true, must_relay: false });
        assert_eq!(note(true), Verdict { is_new: false, must_relay: true });
        assert_eq!(note(true), Verdict { is_new: false, must_relay: false });
    }

    #[test]
    fn sightings_expire() {
        let mut set = DuplicateSet::default();
        set.note(Time::ZERO, [10, 0, 0, 1].into(), Seq(7), false);
        set.expire(Time::ZERO + HOLD_TIME / 2);
        assert_eq!(set.by_originator.len(), 1);
        set.expire(Time::ZERO + HOLD_TIME);
        assert!(set.by_originator.is_empty());
    }
}
