//! Tells neighbours from nodes whose TR carried by a fluke.
//!
//! The paper counts on every unicast arriving. Here the first copy of a flood often comes over a
//! link too long for one, and a parent chosen by it would cut off everything below.

use std::collections::BTreeSet;

use polsr_core::wire::Seq;

use crate::sim::NodeIndex;

#[derive(Default)]
pub struct Hearing {
    seq: Option<Seq>,
    this_period: BTreeSet<NodeIndex>,
    last_period: BTreeSet<NodeIndex>,
}

impl Hearing {
    /// Notes a TR. It counts if its sender was heard in the period before too, or if nobody was.
    pub fn trusts(&mut self, sender: NodeIndex, seq: Seq) -> bool {
        if self.seq.replace(seq) != Some(seq) {
            self.last_period = std::mem::take(&mut self.this_period);
        }
        self.this_period.insert(sender);
        self.last_period.is_empty() || self.last_period.contains(&sender)
    }
}
