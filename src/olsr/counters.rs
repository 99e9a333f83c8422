//! What a router counts.

/// Why a packet or a message went unused.
#[derive(Debug, Clone, Copy)]
pub enum DropReason {
    Malformed,
    /// From an address that no node can have.
    BadAddress,
    /// An HNA entry that must not be routed.
    BadPrefix,
    /// A flood that we had already. Most floods arrive several times.
    Duplicate,
    /// A flood from a node with no symmetric link to us (RFC 3626 section 3.4.1).
    NotNeighbour,
    /// A TC that a newer one overtook.
    OldAnsn,
    /// A HELLO without link quality, from olsrd at `LinkQualityLevel 0`.
    NoLinkQuality,
}

/// In the order of [`DropReason`].
const DROP_REASONS: [&str; 7] = [
    "malformed",
    "bad_address",
    "bad_prefix",
    "duplicate",
    "not_neighbour",
    "old_ansn",
    "no_link_quality",
];

#[derive(Debug, Default)]
pub struct Counters {
    pub totals: polsr_api::Counters,
    drops: [u64; DROP_REASONS.len()],
}

impl Counters {
    pub fn count_drop(&mut self, reason: DropReason) {
        self.drops[reason as usize] += 1;
    }

    pub fn status(&self) -> polsr_api::Counters {
        let drops = DROP_REASONS.map(String::from).into_iter().zip(self.drops).collect();
        polsr_api::Counters { drops, ..self.totals }
    }
}
