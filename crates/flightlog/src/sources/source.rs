//! The fixes of one receiver or estimator.

use crate::Fix;

/// From the most trusted to the least.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// The fixes of whichever receiver the autopilot was using.
    Chosen,
    Receiver,
    Estimate,
}

/// `T` is whatever else a reader keeps of each fix.
#[derive(Debug)]
pub struct Source<T> {
    pub name: String,
    pub kind: Kind,
    pub fixes: Vec<(Fix, T)>,
    /// When it last reported, if it had a fix then.
    pub fixed_s: Option<f64>,
}
