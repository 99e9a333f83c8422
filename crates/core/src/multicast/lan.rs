//! Which of the nodes on one local network joins it to the mesh.
//!
//! Each says twice a second that it is there. A node stands by while it hears one with a lower
//! address that it also reaches over the mesh, and is then just a host of that network.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use polsr_api::Mac;

use crate::time::Time;

const INTERVAL: Duration = Duration::from_millis(500);
const VALIDITY: Duration = Duration::from_millis(1700);
/// A newcomer is answered at once, but no more often than this.
const LEAST_GAP: Duration = Duration::from_millis(50);
/// It waits this long for those answers.
const LISTENING: Duration = Duration::from_millis(200);
const MOST_OTHERS: usize = 64;
const MAGIC: [u8; 6] = *b"polsr\x01";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Listening,
    Gateway,
    Standby,
}

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Self::Listening => "listening",
            Self::Gateway => "gateway",
            Self::Standby => "standby",
        }
    }
}

/// What a node says on the network.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Claim {
    node: IpAddr,
    is_gateway: bool,
}

impl Claim {
    /// The first that IEEE 802 leaves for local use.
    pub const ETHERTYPE: u16 = 0x88b5;

    pub fn read(frame: &[u8]) -> Option<Self> {
        let (&flags, address) = frame.strip_prefix(&MAGIC)?.split_first()?;
        let node = IpAddr::from(*address.first_chunk::<16>()?).to_canonical();
        Some(Self { node, is_gateway: flags & 1 != 0 })
    }

    pub fn to_bytes(self) -> Vec<u8> {
        let node = match self.node {
            IpAddr::V4(node) => node.to_ipv6_mapped(),
            IpAddr::V6(node) => node,
        };
        [&MAGIC[..], &[self.is_gateway.into()], &node.octets()].concat()
    }
}

#[derive(Debug)]
pub struct Lan {
    role: Role,
    listens_until: Time,
    /// Each with when it runs out.
    others: BTreeMap<[u8; 6], (Claim, Time)>,
    last_claim: Time,
    next_claim: Time,
}

impl Lan {
    pub fn new(now: Time) -> Self {
        let (role, others) = (Role::Listening, BTreeMap::new());
        Self { role, listens_until: now + LISTENING, others, last_claim: now, next_claim: now }
    }

    pub fn role(&self) -> Role {
        self.role
    }

    pub fn hear(&mut self, now: Time, from: Mac, claim: Claim) {
        let has_room = self.others.len() < MOST_OTHERS || self.others.contains_key(&from.0);
        if has_room {
            let before = self.others.insert(from.0, (claim, now + VALIDITY));
            // One that has restarted is no longer a gateway, and has forgotten us.
            if before.is_none_or(|(before, _)| before.is_gateway && !claim.is_gateway) {
                self.next_claim = self.next_claim.min(self.last_claim + LEAST_GAP);
            }
        }
    }

    /// Whether to take what a host sends. What another gateway sends has been in the mesh already.
    pub fn takes_from(&self, host: Mac) -> bool {
        let is_gateway = self.others.get(&host.0).is_some_and(|(claim, _)| claim.is_gateway);
        self.role == Role::Standby || self.role == Role::Gateway && !is_gateway
    }

    /// Gives a claim to send, before anything else, if one is due.
    pub fn poll(
        &mut self,
        now: Time,
        us: IpAddr,
        reaches: impl Fn(IpAddr) -> bool,
    ) -> Option<Claim> {
        self.others.retain(|_, (_, until)| now < *until);
        let is_senior = |(Claim { node, .. }, _): &(Claim, Time)| *node < us && reaches(*node);
        let role = match self.others.values().any(is_senior) {
            true => Role::Standby,
            false if now < self.listens_until => Role::Listening,
            false => Role::Gateway,
        };
        (std::mem::replace(&mut self.role, role) != role || self.next_claim <= now).then(|| {
            (self.last_claim, self.next_claim) = (now, now + INTERVAL);
            Claim { node: us, is_gateway: role == Role::Gateway }
        })
    }

    pub fn next_deadline(&self) -> Time {
        match self.role {
            Role::Listening => self.next_claim.min(self.listens_until),
            _ => self.next_claim,
        }
    }
}
