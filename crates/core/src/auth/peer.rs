//! What a guard knows of one peer: how fresh its packets are, and what each owes the other.

use std::time::Duration;

use super::seal::Stamp;
use crate::{olsr::DropReason, time::Time};

pub const CHALLENGE_LIFETIME: Duration = Duration::from_secs(5);
/// A peer that is quiet for this long must prove itself again. This bounds how long a packet can
/// be held back and still be accepted.
const PEER_LIFETIME: Duration = Duration::from_secs(180);

pub type Nonce = [u8; 16];

#[derive(Default)]
pub struct Peer {
    /// Of the last packet accepted, and when.
    proven: Option<(Stamp, Time)>,
    /// Probes go by unicast, and so can pass other packets or be passed (RFC 9467). They have a
    /// counter of their own to stay above.
    probe_counter: u32,
    pub heard: Time,
    pub needs_challenge: bool,
    /// Its nonce, which we have yet to repeat.
    pub owed: Option<Nonce>,
    pub challenge: Option<(Nonce, Time)>,
    pub next_challenge: Time,
    pub next_answer: Time,
}

impl Peer {
    /// A response proves an epoch. It cannot take the counter back within one.
    pub fn admit(
        &mut self,
        now: Time,
        stamp: Stamp,
        is_probe: bool,
        is_response: bool,
    ) -> Result<(), DropReason> {
        let proven =
            self.proven.filter(|&(last, at)| last.epoch == stamp.epoch && now - at < PEER_LIFETIME);
        match proven {
            Some(_) if is_probe && stamp.counter > self.probe_counter => {
                self.probe_counter = stamp.counter
            }
            Some((last, _)) if !is_probe && stamp.counter > last.counter => {
                // A probe may be passed by one packet, and by no more.
                self.probe_counter = self.probe_counter.max(last.counter);
                self.proven = Some((stamp, now));
            }
            Some(_) => return Err(DropReason::Replayed),
            None if is_response => {
                (self.proven, self.probe_counter) = (Some((stamp, now)), stamp.counter)
            }
            None => return Err(DropReason::Unproven),
        }
        Ok(())
    }

    pub fn is_worth_keeping(&self, now: Time) -> bool {
        self.proven.is_some_and(|(_, at)| now - at < PEER_LIFETIME)
            || now - self.heard < CHALLENGE_LIFETIME
    }
}
