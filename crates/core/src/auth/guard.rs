//! Seals what leaves, and lets in only what is genuine and fresh (RFC 8967 section 4).
//!
//! A sender's packets count up within an epoch. We believe an epoch only once its sender has
//! repeated a nonce of ours, so nothing recorded earlier is ever accepted, whoever has rebooted.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use sha2::{Digest, Sha256};

use super::{
    Keys,
    seal::{self, Stamp},
};
use crate::{
    olsr::DropReason,
    time::Time,
    wire::{Body, Family, Packet, Seq},
};

/// Between two challenges to one peer, and between two answers.
const MIN_GAP: Duration = Duration::from_millis(100);
const CHALLENGE_LIFETIME: Duration = Duration::from_secs(5);
/// A peer that is quiet for this long must prove itself again. This bounds how long a packet can
/// be held back and still be accepted.
const PEER_LIFETIME: Duration = Duration::from_secs(180);
const MAX_PEERS: usize = 2048;

type Nonce = [u8; 16];

pub struct Guard {
    pub keys: Keys,
    nonces: Nonces,
    stamp: Stamp,
    /// By our address on the link and the peer's.
    peers: BTreeMap<(IpAddr, IpAddr), Peer>,
}

/// Values that never repeat, drawn from a secret that the host gives.
struct Nonces {
    secret: [u8; 32],
    drawn: u64,
}

#[derive(Default)]
struct Peer {
    /// Of the last packet accepted, and when.
    proven: Option<(Stamp, Time)>,
    challenge: Option<(Nonce, Time)>,
    next_challenge: Time,
    next_answer: Time,
}

/// What came of a packet.
#[derive(Debug)]
pub struct Opened {
    /// For the router; `None` if it was only for the guard.
    pub packet: Result<Option<Vec<u8>>, DropReason>,
    /// To seal and send on the same interface.
    pub reply: Option<Vec<u8>>,
    /// The reply answers a challenge, so the peer will listen to us from now on.
    pub answered: bool,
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
        }
    }

    pub fn seal(&mut self, source: IpAddr, packet: Vec<u8>) -> Vec<u8> {
        self.stamp = match self.stamp.counter.checked_add(1) {
            Some(counter) => Stamp { counter, ..self.stamp },
            None => Stamp { epoch: self.nonces.draw(), counter: 0 },
        };
        seal::seal(packet, source, self.stamp, &self.keys)
    }

    /// Takes a packet that `from` sent to our interface with the address `local`.
    pub fn open(&mut self, now: Time, local: IpAddr, from: IpAddr, bytes: &[u8]) -> Opened {
        let refused = |reason| Opened { packet: Err(reason), reply: None, answered: false };
        let (stamp, inner) = match seal::unseal(bytes, from, &self.keys) {
            Ok(genuine) => genuine,
            Err(reason) => return refused(reason),
        };
        if !self.peers.contains_key(&(local, from)) {
            self.peers.retain(|_, peer| peer.is_worth_keeping(now));
            if self.peers.len() >= MAX_PEERS {
                return refused(DropReason::TableFull);
            }
        }
        let peer = self.peers.entry((local, from)).or_default();

        let (mut replies, mut is_ours, mut is_response) = (Vec::new(), false, false);
        for message in Packet::parse(&inner, Family::of(from)).iter().flat_map(Packet::messages) {
            is_ours |= matches!(message.kind, Body::CHALLENGE | Body::RESPONSE);
            match (message.kind, message.body.strip_prefix(&seal::octets(local)[..])) {
                (Body::CHALLENGE, Some(nonce)) if peer.next_answer <= now => {
                    peer.next_answer = now + MIN_GAP;
                    replies.push(seal::local_message(
                        Body::RESPONSE,
                        local,
                        &[&seal::octets(from), nonce].concat(),
                    ));
                }
                (Body::RESPONSE, Some(nonce)) => {
                    is_response |= peer
                        .challenge
                        .take_if(|(ours, until)| ours == nonce && now < *until)
                        .is_some();
                }
                _ => {}
            }
        }
        let answered = !replies.is_empty();

        // A response proves an epoch. It cannot take the counter back within one.
        let freshness = match peer.check(now, stamp) {
            Err(DropReason::Unproven) if is_response => Ok(()),
            checked => checked,
        };
        if freshness.is_ok() {
            peer.proven = Some((stamp, now));
        } else if freshness == Err(DropReason::Unproven) && peer.next_challenge <= now {
            // A repeat has the same nonce, or no response slower than the repeats would ever count.
            let pending = peer.challenge.filter(|&(_, until)| now < until);
            let (nonce, until) =
                pending.unwrap_or_else(|| (self.nonces.draw(), now + CHALLENGE_LIFETIME));
            (peer.challenge, peer.next_challenge) = (Some((nonce, until)), now + MIN_GAP);
            replies.push(seal::local_message(
                Body::CHALLENGE,
                local,
                &[&seal::octets(from)[..], &nonce].concat(),
            ));
        }
        Opened {
            packet: freshness.map(|()| (!is_ours).then_some(inner)),
            reply: (!replies.is_empty()).then(|| Packet::encode(Seq(0), &replies)),
            answered,
        }
    }
}

impl Peer {
    fn check(&self, now: Time, stamp: Stamp) -> Result<(), DropReason> {
        match self
            .proven
            .filter(|&(last, at)| last.epoch == stamp.epoch && now - at < PEER_LIFETIME)
        {
            Some((last, _)) if stamp.counter > last.counter => Ok(()),
            Some(_) => Err(DropReason::Replayed),
            None => Err(DropReason::Unproven),
        }
    }

    fn is_worth_keeping(&self, now: Time) -> bool {
        self.proven.is_some_and(|(_, at)| now - at < PEER_LIFETIME)
            || self.challenge.is_some_and(|(_, until)| now < until)
    }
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
