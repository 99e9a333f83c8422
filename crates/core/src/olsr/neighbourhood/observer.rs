//! Takes each link's samples to whoever learns from them: the range learner, and a recorder.

use std::net::IpAddr;

use crate::{
    metric::{Metric, MetricKind, RangeLearner},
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

#[derive(Debug)]
pub struct Observer {
    pub metric: Metric,
    /// For each interface, since radios differ. They learn only under `lookahead`.
    pub ranges: Vec<RangeLearner>,
    /// `None` unless the host asked for them.
    kept: Option<Vec<Observation>>,
}

impl Observer {
    pub fn new(metric: Metric, interfaces: usize) -> Self {
        Self {
            metric,
            ranges: (0..interfaces).map(|_| RangeLearner::default()).collect(),
            kept: None,
        }
    }

    pub fn observe(&mut self, observation: Observation) {
        if let (MetricKind::Lookahead, Some(distance_m)) =
            (self.metric.kind, observation.distance_m)
        {
            self.ranges[observation.interface].record(distance_m, observation.heard);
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
