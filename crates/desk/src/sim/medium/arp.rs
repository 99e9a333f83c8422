//! The first exchange of ARP, with Linux's timers: a node's first unicasts to a peer wait for it.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    time::Duration,
};

use polsr_core::time::Time;

use crate::sim::NodeIndex;

/// With the Ethernet header.
pub const ARP_BYTES: usize = 42;
const REQUESTS: u8 = 3;
const REQUEST_GAP: Duration = Duration::from_secs(1);
/// About what `unres_qlen_bytes` holds of full frames. The oldest make way.
const MOST_WAITING: usize = 92;

/// A node, and the peer whose address it needs.
pub type Pair = (NodeIndex, NodeIndex);

pub struct Arp<T> {
    known: BTreeSet<Pair>,
    pending: BTreeMap<Pair, Pending<T>>,
}

struct Pending<T> {
    waiting: VecDeque<T>,
    requests_left: u8,
    next_request: Time,
}

impl<T> Arp<T> {
    pub fn new() -> Self {
        Self { known: BTreeSet::new(), pending: BTreeMap::new() }
    }

    pub fn knows(&self, pair: Pair) -> bool {
        self.known.contains(&pair)
    }

    /// Keeps any `frame` until the address is known. Says whether to send the first request.
    pub fn hold(&mut self, now: Time, pair: Pair, frame: Option<T>) -> bool {
        let is_first = !self.pending.contains_key(&pair);
        let pending = self.pending.entry(pair).or_insert_with(|| Pending {
            waiting: VecDeque::new(),
            requests_left: REQUESTS - 1,
            next_request: now + REQUEST_GAP,
        });
        pending.waiting.extend(frame);
        if pending.waiting.len() > MOST_WAITING {
            pending.waiting.pop_front();
        }
        is_first
    }

    /// Gives the frames that waited for this address.
    pub fn learn(&mut self, pair: Pair) -> VecDeque<T> {
        self.known.insert(pair);
        self.pending.remove(&pair).map(|pending| pending.waiting).unwrap_or_default()
    }

    /// The requests to repeat. After the last, what waited is lost.
    pub fn take_repeats(&mut self, now: Time) -> Vec<Pair> {
        self.pending.retain(|_, pending| now < pending.next_request || pending.requests_left > 0);
        let due = self.pending.iter_mut().filter(|(_, pending)| pending.next_request <= now);
        due.map(|(&pair, pending)| {
            pending.requests_left -= 1;
            pending.next_request = now + REQUEST_GAP;
            pair
        })
        .collect()
    }

    /// A node that is off forgets what it knew.
    pub fn forget(&mut self, is_off: impl Fn(NodeIndex) -> bool) {
        self.known.retain(|&(node, _)| !is_off(node));
        self.pending.retain(|&(node, _), _| !is_off(node));
    }
}
