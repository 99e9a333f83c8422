//! Picks the links whose addresses are resolved before any traffic needs them.
//!
//! Otherwise a handover begins with a broadcast ARP request, and stalls for a second if that is lost.

use std::time::Duration;

use super::{LinkId, Neighbourhood};
use crate::time::Time;

/// How many of the cheapest links stand by, on a node without traffic and on one with.
const IDLE_STANDBYS: usize = 6;
const BUSY_STANDBYS: usize = 16;
/// Linux itself asks three times, over three seconds.
const LOOKUP_GAP: Duration = Duration::from_secs(10);

impl Neighbourhood {
    /// The cheapest standby whose address `is_resolved` denies, and that was not looked up lately.
    pub fn next_lookup(
        &mut self,
        now: Time,
        is_resolved: impl Fn(LinkId) -> bool,
    ) -> Option<LinkId> {
        let count = if self.carries_traffic() { BUSY_STANDBYS } else { IDLE_STANDBYS };
        let links = self.neighbours.iter_mut().flat_map(|neighbour| &mut neighbour.links);
        let mut links: Vec<_> = links.filter_map(|link| Some((link.cost(now)?, link))).collect();
        links.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut standbys = links.into_iter().take(count).map(|(_, link)| link);
        let link = standbys.find(|link| link.next_lookup <= now && !is_resolved(link.id))?;
        link.next_lookup = now + LOOKUP_GAP;
        Some(link.id)
    }
}
