//! What a guard knows of one peer: how fresh its packets are, and what each owes the other.

use std::{collections::BTreeMap, time::Duration};

use super::seal::{Epoch, Stamp};
use crate::{olsr::DropReason, time::Time, window::Window};

pub const CHALLENGE_LIFETIME: Duration = Duration::from_secs(5);
/// A peer that is quiet for this long must prove itself again. This bounds how long a packet can
/// be held back and still be accepted.
const PEER_LIFETIME: Duration = Duration::from_secs(180);
/// One radio may lag this far behind another that has the same address, and at most twice as far.
const MOST_LAG: Duration = Duration::from_secs(3);

pub type Nonce = [u8; 16];

#[derive(Default)]
pub struct Peer {
    proof: Option<Proof>,
    pub heard: Time,
    pub needs_challenge: bool,
    /// Its nonce, which we have yet to repeat.
    pub owed: Option<Nonce>,
    pub challenge: Option<(Nonce, Time)>,
    pub next_challenge: Time,
    pub next_answer: Time,
}

/// An epoch that the peer has proven, and how far its counter has got.
struct Proof {
    epoch: Epoch,
    last_accepted: Time,
    /// By our interface. Two of them may share an address, and then one hears later than the other.
    marks: BTreeMap<usize, Marks>,
    /// No interface takes this counter or less. It follows the highest, by way of `next_floor`.
    floor: u32,
    next_floor: (u32, Time),
    /// Multicast waits in other queues, and so may be passed by many.
    multicast: Window<4>,
}

#[derive(Default)]
struct Marks {
    counter: u32,
    /// Probes go by unicast, and so can pass other packets or be passed (RFC 9467). They have a
    /// counter of their own to stay above.
    probe_counter: u32,
}

impl Proof {
    fn new(now: Time, interface: usize, Stamp { epoch, counter }: Stamp) -> Self {
        let marks = [(interface, Marks { counter, probe_counter: counter })].into();
        Self {
            epoch,
            last_accepted: now,
            marks,
            floor: counter,
            next_floor: (counter, now + MOST_LAG),
            multicast: Window::default(),
        }
    }

    fn admit(
        &mut self,
        now: Time,
        interface: usize,
        counter: u32,
        is_probe: bool,
    ) -> Result<(), DropReason> {
        if self.next_floor.1 <= now {
            let highest = self.marks.values().map(|marks| marks.counter).max().unwrap_or(0);
            self.floor = self.floor.max(self.next_floor.0);
            self.next_floor = (highest, now + MOST_LAG);
        }
        if counter <= self.floor {
            // On a slower radio, what was sent before the proof arrives after it.
            return Err(if self.marks.contains_key(&interface) {
                DropReason::Replayed
            } else {
                DropReason::Unproven
            });
        }
        let marks = self.marks.entry(interface).or_default();
        if is_probe && counter > marks.probe_counter {
            marks.probe_counter = counter;
        } else if !is_probe && counter > marks.counter {
            // A probe may be passed by one packet, and by no more.
            marks.probe_counter = marks.probe_counter.max(marks.counter);
            (marks.counter, self.last_accepted) = (counter, now);
        } else {
            return Err(DropReason::Replayed);
        }
        Ok(())
    }

    fn holds(&self, now: Time) -> bool {
        now - self.last_accepted < PEER_LIFETIME
    }
}

impl Peer {
    /// A response proves an epoch. It cannot take the counter back within one.
    pub fn admit(
        &mut self,
        now: Time,
        interface: usize,
        stamp: Stamp,
        is_probe: bool,
        is_response: bool,
    ) -> Result<(), DropReason> {
        match self.proof.as_mut().filter(|proof| proof.epoch == stamp.epoch && proof.holds(now)) {
            Some(proof) => return proof.admit(now, interface, stamp.counter, is_probe),
            None if is_response => self.proof = Some(Proof::new(now, interface, stamp)),
            None => return Err(DropReason::Unproven),
        }
        Ok(())
    }

    pub fn admit_multicast(&mut self, now: Time, stamp: Stamp) -> Result<(), DropReason> {
        let proof = self.proof.as_mut().filter(|it| it.epoch == stamp.epoch && it.holds(now));
        let proof = proof.ok_or(DropReason::Unproven)?;
        let is_fresh = stamp.counter > proof.floor && proof.multicast.note(stamp.counter);
        if is_fresh { Ok(()) } else { Err(DropReason::Replayed) }
    }

    pub fn is_worth_keeping(&self, now: Time) -> bool {
        self.proof.as_ref().is_some_and(|proof| proof.holds(now))
            || now - self.heard < CHALLENGE_LIFETIME
    }
}
