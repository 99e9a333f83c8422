//! What our model and ns-3 have in common: frames go in, and outcomes come out.

use anyhow::Result;
use polsr_core::time::Time;

use super::driver::{Counts, Spent};
use crate::sim::{NodeIndex, world::World};

/// What a host hands to its radio.
#[derive(Debug, Clone, Copy)]
pub struct Frame {
    pub from: NodeIndex,
    /// `None` for a broadcast.
    pub to: Option<NodeIndex>,
    /// With the Ethernet header.
    pub bytes: usize,
    pub class: Class,
}

/// 802.11's access categories, in order of priority.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Voice,
    BestEffort,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    HeardBy(NodeIndex),
    /// No try was acknowledged. It may have been heard all the same.
    Failed,
    /// The queue was full, or the frame waited too long in it.
    Dropped,
}

/// Frames are numbered from 0, in the order in which they were sent.
pub type FrameId = u64;

/// Every node's radio, and the air between them. It keeps its own time.
pub(super) trait Air {
    fn set_levels(&mut self, world: &World) -> Result<()>;

    fn send(&mut self, id: FrameId, frame: Frame) -> Result<()>;

    /// Runs to the next outcome, or else to `end`.
    fn run(&mut self, end: Time) -> Result<Option<(Time, FrameId, Outcome)>>;

    /// Each radio's totals since the start.
    fn survey(&mut self) -> Result<Vec<Spent>>;

    /// In order, for each node and station between which a frame has passed since the last call.
    fn take_counts(&mut self) -> Result<Vec<(NodeIndex, NodeIndex, Counts)>>;
}
