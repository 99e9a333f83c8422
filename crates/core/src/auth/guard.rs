//! Seals what leaves, and lets in only what is genuine and fresh (RFC 8967 section 4).
//!
//! A sender's packets count up within an epoch. We believe an epoch only once its sender has
//! repeated a nonce of ours, so nothing recorded earlier is ever accepted, whoever has rebooted.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use sha2::{Digest, Sha256};

use super::{
    Keys,
    peer::{CHALLENGE_LIFETIME, Nonce, Peer},
    seal::{self, Purpose, Stamp},
};
use crate::{
    airtime,
    olsr::{DropReason, Outgoing},
    time::Time,
    wire::{Body, Family, Header, Packet, Seq},
};

/// The least time between two challenges to one peer, and between two answers.
const MIN_GAP: Duration = Duration::from_millis(100);
/// While every peer has challenges and answers to send, they take one part in this many of the air.
const AIR_PARTS: u32 = 5;
/// A peer that has been heard this lately counts as sharing the channel.
const CROWD_MEMORY: Duration = Duration::from_secs(5);
const MAX_PEERS: usize = 2048;

pub struct Guard {
    pub keys: Keys,
    nonces: Nonces,
    stamp: Stamp,
    /// By our address on the link and the peer's.
    peers: BTreeMap<(IpAddr, IpAddr), Peer>,
    /// When the challenges and answers that wait will leave together, and the soonest that they may.
    replies_due: Time,
    quiet_until: Time,
    /// Replies that have yet to leave on some of the interfaces that share their address.
    pub(super) unsent: Vec<Outgoing>,
}

/// Values that never repeat, drawn from a secret that the host gives.
struct Nonces {
    secret: [u8; 32],
    drawn: u64,
}

impl Guard {
    /// `secret` must be random, and new at every start.
    pub fn new(keys: Keys, secret: [u8; 32]) -> Self {
        let mut nonces = Nonces { secret, drawn: 0 };
        Self {
            keys,
            stamp: Stamp { epoch: nonces.draw(), counter: 0 },
            nonces,
            peers: BTreeMap::new(),
            replies_due: Time::NEVER,
            quiet_until: Time::ZERO,
            unsent: Vec::new(),
        }
    }

    pub fn seal(&mut self, source: IpAddr, packet: Vec<u8>) -> Vec<u8> {
        self.seal_for(Purpose::Routing, source, packet)
    }

    pub fn seal_multicast(&mut self, source: IpAddr, packet: Vec<u8>) -> Vec<u8> {
        self.seal_for(Purpose::Multicast, source, packet)
    }

    fn seal_for(&mut self, purpose: Purpose, source: IpAddr, packet: Vec<u8>) -> Vec<u8> {
        self.stamp = match self.stamp.counter.checked_add(1) {
            Some(counter) => Stamp { counter, ..self.stamp },
            None => Stamp { epoch: self.nonces.draw(), counter: 0 },
        };
        seal::seal(packet, purpose, source, self.stamp, &self.keys)
    }

    /// Takes a relay's packet to our address `local`. Its sender must have proven itself for routing.
    pub fn open_multicast(
        &mut self,
        now: Time,
        local: IpAddr,
        from: IpAddr,
        bytes: &[u8],
    ) -> Result<Vec<u8>, DropReason> {
        let (stamp, inner) = seal::unseal(bytes, Purpose::Multicast, from, &self.keys)?;
        let peer = self.peers.get_mut(&(local, from)).ok_or(DropReason::Unproven)?;
        peer.admit_multicast(now, stamp).map(|()| inner)
    }

    /// Takes a packet that `from` sent to our `interface`, which has the address `local`. Gives what is for
    /// the router, which is nothing if the packet was only for the guard.
    pub fn open(
        &mut self,
        now: Time,
        (interface, local): (usize, IpAddr),
        from: IpAddr,
        bytes: &[u8],
    ) -> Result<Option<Vec<u8>>, DropReason> {
        let (stamp, inner) = seal::unseal(bytes, Purpose::Routing, from, &self.keys)?;
        if !self.peers.contains_key(&(local, from)) {
            self.peers.retain(|_, peer| peer.is_worth_keeping(now));
            if self.peers.len() >= MAX_PEERS {
                return Err(DropReason::TableFull);
            }
        }
        let peer = self.peers.entry((local, from)).or_default();
        peer.heard = now;

        let (mut is_ours, mut is_response, mut is_probe) = (false, false, true);
        for message in Packet::parse(&inner, Family::of(from)).iter().flat_map(Packet::messages) {
            is_ours |= matches!(message.kind, Body::CHALLENGE | Body::RESPONSE);
            is_probe &= message.kind == Body::PROBE;
            let nonce = message.body.strip_prefix(&seal::octets(local)[..]);
            match (message.kind, nonce.and_then(|nonce| Nonce::try_from(nonce).ok())) {
                (Body::CHALLENGE, Some(nonce)) if peer.next_answer <= now => {
                    peer.owed = Some(nonce)
                }
                (Body::RESPONSE, Some(nonce)) => {
                    is_response |= peer
                        .challenge
                        .take_if(|(ours, until)| *ours == nonce && now < *until)
                        .is_some();
                }
                _ => {}
            }
        }
        let freshness = peer.admit(now, interface, stamp, is_probe, is_response);
        match freshness {
            Ok(()) => peer.needs_challenge &= !is_response,
            Err(reason) => {
                peer.needs_challenge |= reason == DropReason::Unproven && peer.next_challenge <= now
            }
        }
        if (peer.needs_challenge || peer.owed.is_some()) && self.replies_due == Time::NEVER {
            self.schedule_replies(now);
        }
        freshness.map(|()| (!is_ours).then_some(inner))
    }

    /// The peers that we share the channel with.
    pub(super) fn crowd(&self, now: Time) -> usize {
        self.peers.values().filter(|peer| now - peer.heard < CROWD_MEMORY).count()
    }

    /// Every peer has heard what we did, so the wait is random, and longer the more they are.
    fn schedule_replies(&mut self, now: Time) {
        let [share] = self.nonces.draw();
        let spread = airtime::of(100) * AIR_PARTS * self.crowd(now) as u32;
        self.replies_due = now.max(self.quiet_until) + spread * share.into() / 255;
    }

    /// When to ask for [`Guard::take_replies`].
    pub fn next_deadline(&self) -> Time {
        self.replies_due
    }

    /// The challenges and answers that are due, as one packet to seal and broadcast from the
    /// address that comes with it. `room` says how many bytes a packet from there may have.
    pub fn take_replies(&mut self, now: Time, room: impl Fn(IpAddr) -> usize) -> Option<Replies> {
        if now < self.replies_due {
            return None;
        }
        self.replies_due = Time::NEVER;
        let waits = |peer: &Peer| peer.needs_challenge || peer.owed.is_some();
        let (&(local, _), _) = self.peers.iter().find(|(_, peer)| waits(peer))?;
        let message_len =
            Header::len(Family::of(local)) + Family::of(local).address_len() + size_of::<Nonce>();
        let most = (room(local).saturating_sub(Packet::HEADER_LEN) / message_len).max(1);
        let message = |kind, to, nonce: Nonce| {
            seal::local_message(kind, local, &[&seal::octets(to)[..], &nonce].concat())
        };
        let crowd = self.crowd(now) as u32;

        // Answers go first, since their challenges are running out.
        let mut messages = Vec::new();
        let owed =
            self.peers.iter_mut().filter(|((ours, _), peer)| *ours == local && peer.owed.is_some());
        for (&(_, to), peer) in owed.take(most) {
            messages.extend(peer.owed.take().map(|nonce| message(Body::RESPONSE, to, nonce)));
            peer.next_answer = now + MIN_GAP;
        }
        let has_answers = !messages.is_empty();
        let unproven = self
            .peers
            .iter_mut()
            .filter(|((ours, _), peer)| *ours == local && peer.needs_challenge);
        let unproven: Vec<_> = unproven.take(most - messages.len()).collect();
        let pause =
            airtime::of((messages.len() + unproven.len()) * message_len) * AIR_PARTS * crowd;
        for (&(_, to), peer) in unproven {
            // A repeat has the same nonce, or no response slower than the repeats would ever count.
            let pending = peer.challenge.filter(|&(_, until)| now < until);
            let (nonce, until) =
                pending.unwrap_or_else(|| (self.nonces.draw(), now + CHALLENGE_LIFETIME));
            (peer.challenge, peer.needs_challenge) = (Some((nonce, until)), false);
            peer.next_challenge = now + MIN_GAP.max(pause);
            messages.push(message(Body::CHALLENGE, to, nonce));
        }
        self.quiet_until = now + pause;
        if self.peers.values().any(waits) {
            self.schedule_replies(now);
        }
        Some(Replies { from: local, packet: Packet::encode(Seq(0), &messages), has_answers })
    }
}

#[derive(Debug)]
pub struct Replies {
    pub from: IpAddr,
    pub packet: Vec<u8>,
    /// Some peers will listen to us from now on.
    pub has_answers: bool,
}

impl Nonces {
    fn draw<const N: usize>(&mut self) -> [u8; N] {
        self.drawn += 1;
        let hash = Sha256::new()
            .chain_update(self.secret)
            .chain_update(self.drawn.to_be_bytes())
            .finalize();
        std::array::from_fn(|index| hash[index])
    }
}

#[cfg(test)]
impl Guard {
    pub fn skip_to_counter(&mut self, counter: u32) {
        self.stamp.counter = counter;
    }
}
