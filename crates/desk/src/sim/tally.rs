//! What became of one run's datagrams, second by second.

use std::{ops::AddAssign, time::Duration};

use super::{NodeIndex, Scenario, world::World};

/// The paper's definition: a second that loses more than this is an outage.
pub const OUTAGE_LOSS: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Delivered,
    /// Every try on some hop failed.
    LostOnRadio,
    /// A node had nowhere to send it.
    NoRoute,
    /// It came back to a node that it had left.
    Looped,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Counts {
    pub delivered: u64,
    pub lost_on_radio: u64,
    pub no_route: u64,
    pub looped: u64,
    /// Summed over the delivered.
    pub hops: u64,
}

impl Counts {
    pub fn sent(&self) -> u64 {
        self.delivered + self.lost_on_radio + self.no_route + self.looped
    }

    /// `None` if nothing was sent.
    pub fn loss(&self) -> Option<f64> {
        (self.sent() > 0).then(|| (self.sent() - self.delivered) as f64 / self.sent() as f64)
    }

    pub fn is_outage(&self) -> bool {
        self.loss().is_some_and(|loss| loss > OUTAGE_LOSS)
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.delivered += other.delivered;
        self.lost_on_radio += other.lost_on_radio;
        self.no_route += other.no_route;
        self.looped += other.looped;
        self.hops += other.hops;
    }
}

#[derive(Debug, Default)]
pub struct Tally {
    pub flows: Vec<FlowTally>,
    /// With Ethernet, IP and UDP headers, after the warm-up.
    pub control_bytes: u64,
    /// How long the nodes were on after the warm-up, summed.
    pub node_seconds: u64,
    pub usage: Usage,
    pub warnings: Vec<String>,
}

/// What real daemons used, summed over samples of one second of one daemon.
#[derive(Debug, Clone, Copy, Default)]
pub struct Usage {
    pub samples: u64,
    pub cpu: Duration,
    pub resident_kib: u64,
    pub private_kib: u64,
}

impl AddAssign for Usage {
    fn add_assign(&mut self, other: Self) {
        self.samples += other.samples;
        self.cpu += other.cpu;
        self.resident_kib += other.resident_kib;
        self.private_kib += other.private_kib;
    }
}

#[derive(Debug, Clone, Default)]
pub struct FlowTally {
    pub seconds: Vec<Counts>,
    /// The nodes that each second's sample reached; see [`Moment`](super::results::Moment). Empty
    /// unless the run is traced.
    pub paths: Vec<Vec<NodeIndex>>,
    /// How often a datagram was delivered over another path than the one before.
    pub route_changes: u64,
    /// Counted from the start of the warm-up.
    pub first_delivery: Option<Duration>,
    last_path: Vec<NodeIndex>,
}

/// One datagram's story.
pub struct Journey<'a> {
    pub fate: Fate,
    /// The nodes that it reached, from its source on.
    pub path: &'a [NodeIndex],
    /// Since the start of the warm-up.
    pub sent: Duration,
    /// The second of the flight that it counts in, if any.
    pub second: Option<usize>,
}

impl Tally {
    pub fn new(scenario: &Scenario, traced: bool) -> Self {
        let seconds = scenario.duration_s as usize;
        let flow = FlowTally {
            seconds: vec![Counts::default(); seconds],
            paths: vec![Vec::new(); if traced { seconds } else { 0 }],
            ..FlowTally::default()
        };
        Self { flows: vec![flow; scenario.flows.len()], ..Self::default() }
    }

    /// Call this at every tick.
    pub fn count_nodes(&mut self, world: &World) {
        if world.starts_second() && world.second().is_some() {
            self.node_seconds +=
                (0..world.node_count()).filter(|&node| world.is_on(node)).count() as u64;
        }
    }
}

impl FlowTally {
    pub fn record(&mut self, Journey { fate, path, sent, second }: Journey) {
        if fate == Fate::Delivered && self.last_path != path {
            self.route_changes += u64::from(second.is_some() && self.first_delivery.is_some());
            self.first_delivery.get_or_insert(sent);
            path.clone_into(&mut self.last_path);
        }
        let Some(second) = second else { return };
        let counts = &mut self.seconds[second];
        match fate {
            Fate::Delivered => {
                counts.delivered += 1;
                counts.hops += path.len().saturating_sub(1) as u64;
            }
            Fate::LostOnRadio => counts.lost_on_radio += 1,
            Fate::NoRoute => counts.no_route += 1,
            Fate::Looped => counts.looped += 1,
        }
        if let Some(shown) = self.paths.get_mut(second)
            && counts.is_outage() != (fate == Fate::Delivered)
        {
            path.clone_into(shown);
        }
    }
}
