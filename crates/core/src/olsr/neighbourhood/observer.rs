//! Takes each link's samples to whoever learns from them: the range learner, and a recorder.

use std::net::IpAddr;

use crate::{
    metric::{Collisions, Metric, RangeLearner},
    time::Time,
};

/// One periodic HELLO of one neighbour, heard or missed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Observation {
    /// When it arrived, or was due.
    pub at: Time,
    pub interface: usize,
    /// The neighbour's address on that interface.
    pub neighbour: IpAddr,
    pub heard: bool,
    /// Known only if it would have been known either way, which takes a position from the last
    /// few seconds. So the share heard at a distance is not biased.
    pub distance_m: Option<f64>,
}

/// What an interface has learned of its radio and its channel.
#[derive(Debug, Default)]
pub struct Channel {
    pub range: RangeLearner,
    pub collisions: Collisions,
}

#[derive(Debug)]
pub struct Observer {
    pub metric: Metric,
    /// For each interface, since radios differ.
    pub channels: Vec<Channel>,
    /// `None` unless the host asked for them.
    kept: Option<Vec<Observation>>,
}

impl Observer {
    pub fn new(metric: Metric, interfaces: usize) -> Self {
        Self { metric, channels: (0..interfaces).map(|_| Channel::default()).collect(), kept: None }
    }

    pub fn observe(&mut self, observation: Observation) {
        if let Some(distance_m) = observation.distance_m {
            let Channel { range, collisions } = &mut self.channels[observation.interface];
            range.record(distance_m, observation.heard, *collisions);
        }
        if let Some(kept) = &mut self.kept {
            kept.push(observation);
        }
    }

    /// The observations since the last call. None are kept until the first.
    pub fn take(&mut self) -> impl Iterator<Item = Observation> {
        self.kept.get_or_insert_default().drain(..)
    }
}
