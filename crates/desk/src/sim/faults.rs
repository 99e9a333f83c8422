//! Things that go wrong during a flight.

use std::ops::Range;

use super::{NodeIndex, Vector};

#[derive(Debug, Clone)]
pub struct Fault {
    pub node: NodeIndex,
    pub during_s: Range<f64>,
    pub kind: FaultKind,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FaultKind {
    /// It goes off without a word, and afterwards boots afresh.
    Fail,
    /// No fixes come.
    GpsLoss,
    /// The last fix keeps coming, as if it were new.
    GpsFreeze,
    /// Fixes are displaced.
    GpsJump { offset_m: Vector },
    /// Something stands between it and another node, or all of them.
    Block { peer: Option<NodeIndex>, loss_db: f64 },
}

/// What is wrong with `node` at `t_s`.
pub fn active(faults: &[Fault], node: NodeIndex, t_s: f64) -> impl Iterator<Item = FaultKind> {
    faults
        .iter()
        .filter(move |fault| fault.node == node && fault.during_s.contains(&t_s))
        .map(|fault| fault.kind)
}
