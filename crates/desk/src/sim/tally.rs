//! What became of one run's datagrams, second by second.

use std::{ops::AddAssign, time::Duration};

pub use super::delays::DEADLINE;
use super::{NodeIndex, Scenario, chatter::Chatter, delays::Delays, wifi::Spent, world::World};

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
    /// A radio's queue was full, or it waited too long there.
    LostInQueue,
    /// It was still on its way at the [`DEADLINE`].
    Late,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Counts {
    pub delivered: u64,
    pub lost_on_radio: u64,
    pub no_route: u64,
    pub looped: u64,
    pub lost_in_queue: u64,
    pub late: u64,
    /// Summed over the delivered.
    pub hops: u64,
}

impl Counts {
    pub fn sent(&self) -> u64 {
        self.delivered
            + self.lost_on_radio
            + self.no_route
            + self.looped
            + self.lost_in_queue
            + self.late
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
        self.lost_in_queue += other.lost_in_queue;
        self.late += other.late;
        self.hops += other.hops;
    }
}

#[derive(Debug, Default)]
pub struct Tally {
    pub flows: Vec<FlowTally>,
    pub chatter: Chatter,
    /// With Ethernet, IP and UDP headers, after the warm-up.
    pub control_bytes: u64,
    pub control_packets: u64,
    /// How long the radios were busy after the warm-up, summed. `None` unless they share a channel.
    pub busy: Option<Duration>,
    /// How long they sent, summed.
    pub sending: Duration,
    /// How long the nodes were on after the warm-up, summed.
    pub node_seconds: u64,
    pub usage: Usage,
    /// When the first counted second began, in emulation.
    pub start_utc: Option<String>,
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
    /// How often that path began with another hop.
    pub next_hop_changes: u64,
    pub delays: Delays,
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
    /// `None` if it did not arrive, or if time on the way is not modelled.
    pub delay: Option<Duration>,
}

impl Tally {
    pub fn new(scenario: &Scenario, traced: bool) -> Self {
        let seconds = scenario.duration_s as usize;
        let flow = FlowTally {
            seconds: vec![Counts::default(); seconds],
            paths: vec![Vec::new(); if traced { seconds } else { 0 }],
            ..FlowTally::default()
        };
        let chatter = Chatter::new(scenario.multicasts.len());
        Self { flows: vec![flow; scenario.flows.len()], chatter, ..Self::default() }
    }

    pub fn count_control(&mut self, world: &World, bytes: usize) {
        if world.is_counted() {
            self.control_packets += 1;
            self.control_bytes += bytes as u64;
        }
    }

    pub fn count_spent(&mut self, world: &World, Spent { busy, sending }: Spent) {
        if world.is_counted() {
            *self.busy.get_or_insert_default() += busy;
            self.sending += sending;
        }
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
    pub fn record(&mut self, Journey { fate, path, sent, second, delay }: Journey) {
        if fate == Fate::Delivered && self.last_path != path {
            let counts = second.is_some() && self.first_delivery.is_some();
            self.route_changes += u64::from(counts);
            self.next_hop_changes += u64::from(counts && self.last_path.get(1) != path.get(1));
            self.first_delivery.get_or_insert(sent);
            path.clone_into(&mut self.last_path);
        }
        let Some(second) = second else { return };
        delay.inspect(|&delay| self.delays.count(delay));
        let counts = &mut self.seconds[second];
        match fate {
            Fate::Delivered => {
                counts.delivered += 1;
                counts.hops += path.len().saturating_sub(1) as u64;
            }
            Fate::LostOnRadio => counts.lost_on_radio += 1,
            Fate::NoRoute => counts.no_route += 1,
            Fate::Looped => counts.looped += 1,
            Fate::LostInQueue => counts.lost_in_queue += 1,
            Fate::Late => counts.late += 1,
        }
        if let Some(shown) = self.paths.get_mut(second)
            && counts.is_outage() != (fate == Fate::Delivered)
        {
            path.clone_into(shown);
        }
    }
}
