//! What a router counts.

/// Why a packet or a message went unused.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum DropReason {
    Malformed,
    /// From an address that no node can have.
    BadAddress,
    /// An HNA entry that must never be routed.
    BadPrefix,
    /// An HNA entry that the operator's filter refuses.
    FilteredPrefix,
    /// A flood that we had already. Most floods arrive several times.
    Duplicate,
    /// A flood from a node with no symmetric link to us (RFC 3626 section 3.4.1).
    NotNeighbour,
    /// A TC that a newer one overtook.
    OldAnsn,
    /// A HELLO without link quality, from olsrd at `LinkQualityLevel 0`.
    NoLinkQuality,
    /// From a node that uses our address, or a neighbour's.
    AddressConflict,
    /// A table is full.
    TableFull,
    RateLimit,
    /// It has no tag, and we have a key.
    Unauthenticated,
    /// Its tag fits none of our keys.
    BadTag,
    /// It is genuine, and we have had it or a later one.
    Replayed,
    /// It is genuine, and its sender has yet to answer our challenge.
    Unproven,
    /// A unicast whose sender may not be on the link.
    OffLink,
}

/// In the order of [`DropReason`].
const NAMES: [&str; 16] = [
    "malformed",
    "bad_address",
    "bad_prefix",
    "filtered_prefix",
    "duplicate",
    "not_neighbour",
    "old_ansn",
    "no_link_quality",
    "address_conflict",
    "table_full",
    "rate_limit",
    "unauthenticated",
    "bad_tag",
    "replayed",
    "unproven",
    "off_link",
];

impl DropReason {
    pub fn name(self) -> &'static str {
        NAMES[self as usize]
    }

    /// Whether a healthy mesh has such drops.
    pub(super) fn is_routine(self) -> bool {
        matches!(self, Self::Duplicate | Self::NotNeighbour | Self::OldAnsn | Self::Unproven)
    }
}

#[derive(Debug, Default)]
pub struct Counters {
    totals: polsr_api::Counters,
    drops: [u64; NAMES.len()],
}

impl Counters {
    pub fn count_received(&mut self, packet: &[u8]) {
        self.totals.packets_received += 1;
        self.totals.bytes_received += packet.len() as u64;
    }

    pub fn count_sent(&mut self, packet: &[u8]) {
        self.totals.packets_sent += 1;
        self.totals.bytes_sent += packet.len() as u64;
    }

    pub fn count_computation(&mut self, route_changes: usize) {
        self.totals.path_computations += 1;
        self.totals.route_changes += route_changes as u64;
    }

    pub fn count_drop(&mut self, reason: DropReason) {
        self.drops[reason as usize] += 1;
    }

    pub fn drops(&self, reason: DropReason) -> u64 {
        self.drops[reason as usize]
    }

    pub fn status(&self) -> polsr_api::Counters {
        let drops = NAMES.map(String::from).into_iter().zip(self.drops).collect();
        polsr_api::Counters { drops, ..self.totals }
    }
}
