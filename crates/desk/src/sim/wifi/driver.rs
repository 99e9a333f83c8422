//! What each node's driver reports of the stations that it hears and sends to.

use std::{collections::BTreeMap, time::Duration};

use polsr_api::RadioFigures;
use rand::RngExt;

use crate::sim::{
    NodeIndex,
    radio::Figures,
    random::{Rng, RunSeed, Stream, gaussian},
    world::World,
};

const NOISE_FLOOR_DBM: f64 = -94.0;
const REPORTS_PER_S: u32 = 5;
/// Each radio misreads every level by up to this much, the same way all flight.
const MOST_BIAS_DB: f64 = 2.0;
/// The standard deviation of one report's error.
const NOISE_DB: f64 = 1.0;
/// A driver that gets stuck does so this long into the flight.
const STUCK_FROM_S: f64 = 10.0;

/// What a radio has counted for one station. The frames are totals.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Counts {
    /// The mean over the frames heard since the last count.
    pub snr_db: Option<f64>,
    pub mbps: Option<f64>,
    pub packets: u64,
    pub retries: u64,
    pub failed: u64,
}

/// How a radio has spent its time.
#[derive(Debug, Clone, Copy, Default)]
pub struct Spent {
    /// Sending, receiving or sensing a signal.
    pub busy: Duration,
    pub sending: Duration,
}

/// A node's stations that have news.
pub type Report = (NodeIndex, Vec<(NodeIndex, RadioFigures)>);

pub(super) struct Drivers {
    figures: Figures,
    biases_db: Vec<f64>,
    /// For each ordered pair, once it is stuck.
    stuck: BTreeMap<(NodeIndex, NodeIndex), RadioFigures>,
    rng: Rng,
}

impl Drivers {
    pub fn new(figures: Figures, offset_db: f64, nodes: usize, seed: RunSeed) -> Self {
        let mut rng = seed.rng(Stream::Drivers, 0);
        let biases_db =
            (0..nodes).map(|_| offset_db + rng.random_range(-MOST_BIAS_DB..MOST_BIAS_DB)).collect();
        Self { figures, biases_db, stuck: BTreeMap::new(), rng }
    }

    pub fn are_due(&self, world: &World) -> bool {
        self.figures != Figures::Off && world.starts_part_of_second(REPORTS_PER_S)
    }

    /// `counts` are in order of node.
    pub fn report(
        &mut self,
        world: &World,
        counts: &[(NodeIndex, NodeIndex, Counts)],
    ) -> Vec<Report> {
        let by_node = counts.chunk_by(|a, b| a.0 == b.0).map(|stations| {
            let figures = stations
                .iter()
                .map(|&(node, peer, counts)| (peer, self.figures(world, node, peer, counts)));
            (stations[0].0, figures.collect())
        });
        by_node.collect()
    }

    fn figures(
        &mut self,
        world: &World,
        node: NodeIndex,
        peer: NodeIndex,
        counts: Counts,
    ) -> RadioFigures {
        let error_db = self.biases_db[node] + NOISE_DB * gaussian(&mut self.rng);
        let sound = RadioFigures {
            signal_dbm: counts.snr_db.map(|snr_db| (NOISE_FLOOR_DBM + snr_db + error_db).round()),
            tx_bitrate_mbps: counts.mbps,
            tx_packets: Some(counts.packets),
            tx_retries: Some(counts.retries),
            tx_failed: Some(counts.failed),
        };
        match self.figures {
            Figures::Constant => {
                RadioFigures { signal_dbm: Some(-60.0), tx_bitrate_mbps: Some(54.0), ..sound }
            }
            Figures::Stale if world.flight_time_s() >= STUCK_FROM_S => {
                *self.stuck.entry((node, peer)).or_insert(sound)
            }
            Figures::Absurd => RadioFigures {
                signal_dbm: Some(self.rng.random_range(-130.0..10.0)),
                tx_bitrate_mbps: Some(self.rng.random_range(0.0..100.0)),
                tx_packets: Some(self.rng.random_range(0..100)),
                tx_retries: Some(self.rng.random()),
                tx_failed: Some(self.rng.random_range(0..100)),
            },
            _ => sound,
        }
    }
}
