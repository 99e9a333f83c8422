//! Takes each link's samples to whoever learns from them: the interface, and a recorder.

use std::net::IpAddr;

use polsr_api::RadioStatus;

use crate::{
    forecast::{Land, RadioLearner},
    metric::Metric,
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

/// What the driver said of a neighbour, and our forecast.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    pub at: Time,
    pub interface: usize,
    /// The neighbour's address on that interface.
    pub neighbour: IpAddr,
    pub distance_m: Option<f64>,
    /// It has a signal only if that is new.
    pub radio: RadioStatus,
}

#[derive(Debug)]
pub struct Observer {
    pub metric: Metric,
    pub is_mixed_mesh: bool,
    pub land: Option<Land>,
    /// For each interface, since radios differ.
    pub radios: Vec<RadioLearner>,
    /// `None` unless the host asked for them.
    kept: Option<Vec<Observation>>,
    pub readings: Option<Vec<Reading>>,
}

impl Observer {
    pub fn new(metric: Metric, interfaces: usize) -> Self {
        Self {
            metric,
            radios: (0..interfaces).map(|_| RadioLearner::default()).collect(),
            is_mixed_mesh: false,
            land: None,
            kept: None,
            readings: None,
        }
    }

    pub fn keep(&mut self, observation: Observation) {
        if let Some(kept) = &mut self.kept {
            kept.push(observation);
        }
    }

    /// The observations since the last call. None are kept until the first.
    pub fn take(&mut self) -> impl Iterator<Item = Observation> {
        self.kept.get_or_insert_default().drain(..)
    }
}
