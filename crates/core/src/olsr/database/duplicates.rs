//! The duplicate set: which floods have been seen, and which relayed (RFC 3626 section 3.4).
//!
//! It holds sequence numbers one by one, with no window to fall outside of, so a node that
//! restarts with other numbers is heard at once and its old floods stay duplicates.

use std::{net::IpAddr, time::Duration};

use smallvec::SmallVec;

use crate::{
    olsr::{
        address_map::AddressMap,
        limits::{self, Full},
    },
    time::Time,
    wire::Seq,
};

const HOLD_TIME: Duration = Duration::from_secs(30);
/// A sighting's age is counted in sweeps, which keeps it to four bytes.
const SWEEPS_HELD: u8 = 4;
/// Far more floods than one node has in flight.
const MAX_PER_ORIGINATOR: usize = 64;

#[derive(Debug, Default)]
pub struct DuplicateSet {
    /// Oldest first. A quiet node's fit in its row.
    by_originator: AddressMap<SmallVec<[Sighting; 12]>>,
    next_sweep: Time,
    sweeps: u8,
}

#[derive(Debug)]
struct Sighting {
    seq: Seq,
    relayed: bool,
    sweeps_before: u8,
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
            || self.by_originator.get(originator).is_some();
        if has_room { Ok(()) } else { Err(Full) }
    }

    /// Whether [`Self::note`] would find nothing to do for this copy, as it would for most.
    pub fn is_spent(&self, originator: IpAddr, seq: Seq, asks_relay: bool) -> bool {
        let mut sightings = self.by_originator.get(originator).into_iter().flatten().rev();
        sightings.any(|known| known.seq == seq && (known.relayed || !asks_relay))
    }

    /// Notes a copy of a flood. The first copy that `asks_relay` is relayed even if others came
    /// before it. The RFC looks only at the very first, and so loses floods that race.
    pub fn note(&mut self, originator: IpAddr, seq: Seq, asks_relay: bool) -> Verdict {
        let sightings = self.by_originator.get_or_insert_with(originator, SmallVec::new);
        if let Some(known) = sightings.iter_mut().rev().find(|known| known.seq == seq) {
            let must_relay = asks_relay && !known.relayed;
            known.relayed |= asks_relay;
            return Verdict { is_new: false, must_relay };
        }
        if sightings.len() == MAX_PER_ORIGINATOR {
            sightings.remove(0);
        }
        sightings.push(Sighting { seq, relayed: asks_relay, sweeps_before: self.sweeps });
        Verdict { is_new: true, must_relay: asks_relay }
    }

    pub fn expire(&mut self, now: Time) {
        if now < self.next_sweep {
            return;
        }
        self.next_sweep = now + HOLD_TIME / SWEEPS_HELD.into();
        self.sweeps = self.sweeps.wrapping_add(1);
        let is_old =
            |each: &mut Sighting| self.sweeps.wrapping_sub(each.sweeps_before) > SWEEPS_HELD;
        self.by_originator.retain(|sightings| {
            sightings.retain(|each| !is_old(each));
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
        let mut note = |asks| set.note([10, 0, 0, 1].into(), Seq(7), asks);
        assert_eq!(note(false), Verdict { is_new: true, must_relay: false });
        assert_eq!(note(true), Verdict { is_new: false, must_relay: true });
        assert_eq!(note(true), Verdict { is_new: false, must_relay: false });
    }

    #[test]
    fn sightings_expire() {
        let mut set = DuplicateSet::default();
        set.note([10, 0, 0, 1].into(), Seq(7), false);
        let forgotten = (0..100).map(Duration::from_secs).find(|&age| {
            set.expire(Time::ZERO + age);
            set.by_originator.len() == 0
        });
        assert!(forgotten.is_some_and(|age| (HOLD_TIME..HOLD_TIME * 5 / 4).contains(&age)));
    }
}
