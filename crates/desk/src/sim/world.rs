//! The truth of one run: where the nodes are, which are on, and how well each pair hears.
//!
//! It moves in ticks and depends on the seed alone, so every router meets the same one.

use polsr_api::Fix;
use polsr_core::time::Time;

pub use super::tick::{TICK, TICKS_PER_SECOND};
use super::{
    NodeIndex, Scenario, Station, Vector,
    antenna::{self, Dipole},
    faults::{self, FaultKind},
    gps::Receiver,
    mobility::Trajectory,
    random::{Drift, Rng, RunSeed, Stream, gaussian},
};

pub const SHADOWING_DECORRELATION_S: f64 = 3.0;

pub struct World<'a> {
    scenario: &'a Scenario,
    /// Ticks since the warm-up began.
    tick: u32,
    nodes: Vec<Node>,
    /// The pairs that are switched on and within the horizon, in order.
    pairs: Vec<Pair>,
    shadowing_rng: Rng,
}

struct Node {
    trajectory: Trajectory,
    receiver: Receiver,
    station: Station,
    has_moved: bool,
    dipole: Option<Dipole>,
    is_on: bool,
    fix: Option<Fix>,
    /// In order of peer.
    reach: Vec<Reach>,
}

#[derive(Clone, Copy)]
struct Pair {
    /// The higher index first.
    ends: (NodeIndex, NodeIndex),
    /// By distance and terrain alone.
    margin_db: f64,
    /// In standard deviations.
    shadowing: f64,
}

/// A node that another might be heard by.
#[derive(Debug, Clone, Copy)]
pub struct Reach {
    pub peer: NodeIndex,
    pub margin_db: f64,
    pub broadcast_delivery: f64,
}

impl<'a> World<'a> {
    pub fn new(scenario: &'a Scenario, seed: RunSeed) -> Self {
        let nodes = scenario.nodes.iter().enumerate().map(|(index, node)| Node {
            trajectory: node
                .mobility
                .trajectory(scenario.span_s(), &mut seed.rng(Stream::Flights, index)),
            receiver: Receiver::new(scenario.gps, seed.rng(Stream::Gps, index)),
            station: Station::new(Vector::zeros(), scenario.land.as_ref()),
            has_moved: true,
            dipole: None,
            is_on: false,
            fix: None,
            reach: Vec::new(),
        });
        let mut world = Self {
            scenario,
            tick: 0,
            nodes: nodes.collect(),
            pairs: Vec::new(),
            shadowing_rng: seed.rng(Stream::Shadowing, 0),
        };
        world.update();
        world
    }

    /// Moves to the next tick, and says whether the run goes on.
    pub fn advance(&mut self) -> bool {
        self.tick += 1;
        self.update();
        self.flight_time_s() < self.scenario.span_s().end
    }

    /// When this tick began, counted from the start of the warm-up.
    pub fn now(&self) -> Time {
        Time::ZERO + TICK * self.tick
    }

    pub fn flight_time_s(&self) -> f64 {
        f64::from(self.tick) / f64::from(TICKS_PER_SECOND) - f64::from(self.scenario.warm_up_s)
    }

    /// The second of the flight that this tick is in, or `None` during the warm-up.
    pub fn second(&self) -> Option<usize> {
        (self.tick / TICKS_PER_SECOND)
            .checked_sub(self.scenario.warm_up_s)
            .map(|second| second as usize)
    }

    /// Whether the warm-up is over, and the flight is not.
    pub fn is_counted(&self) -> bool {
        self.second().is_some_and(|second| second < self.scenario.duration_s as usize)
    }

    pub fn starts_second(&self) -> bool {
        self.starts_part_of_second(1)
    }

    pub fn starts_part_of_second(&self, parts: u32) -> bool {
        self.tick.is_multiple_of(TICKS_PER_SECOND / parts)
    }

    pub fn scenario(&self) -> &'a Scenario {
        self.scenario
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn is_on(&self, node: NodeIndex) -> bool {
        self.nodes[node].is_on
    }

    pub fn trajectory(&self, node: NodeIndex) -> &Trajectory {
        &self.nodes[node].trajectory
    }

    pub fn place(&self, node: NodeIndex) -> Vector {
        self.nodes[node].station.place
    }

    /// What the node's receiver reported at this tick, if anything.
    pub fn fix(&self, node: NodeIndex) -> Option<Fix> {
        self.nodes[node].fix
    }

    pub fn reach(&self, from: NodeIndex) -> &[Reach] {
        &self.nodes[from].reach
    }

    /// `None` beyond the horizon, or if either is off.
    pub fn margin_db(&self, from: NodeIndex, to: NodeIndex) -> Option<f64> {
        let reach = self.reach(from);
        let found = reach.binary_search_by_key(&to, |reach| reach.peer);
        found.ok().map(|index| reach[index].margin_db)
    }

    pub fn unicast_delivery(&self, from: NodeIndex, to: NodeIndex) -> f64 {
        self.margin_db(from, to).map_or(0.0, |db| self.scenario.radio.unicast_delivery(db))
    }

    fn update(&mut self) {
        self.move_nodes();
        self.pair_nodes();
        self.update_radio();
    }

    fn move_nodes(&mut self) {
        let (scenario, t_s) = (self.scenario, self.flight_time_s());
        let epochs = |tick: u32| {
            (f64::from(tick) * scenario.gps.rate_hz / f64::from(TICKS_PER_SECOND)).ceil()
        };
        let is_epoch = epochs(self.tick + 1) > epochs(self.tick);

        for (index, (node, plan)) in self.nodes.iter_mut().zip(&scenario.nodes).enumerate() {
            let faults = || faults::active(&scenario.faults, index, t_s);
            let place = node.trajectory.place(t_s);
            node.has_moved = place != node.station.place;
            if node.has_moved {
                node.station = Station::new(place, scenario.land.as_ref());
            }
            node.dipole = plan.antenna.map(|antenna| Dipole::on(antenna, &node.trajectory, t_s));
            node.is_on =
                plan.is_powered(t_s, scenario.warm_up_s) && faults().all(|f| f != FaultKind::Fail);
            node.reach.clear();
            node.fix = None;
            if is_epoch {
                let truth = (place, node.trajectory.velocity(t_s, plan.velocity_window_s()));
                node.fix =
                    node.receiver.report(&scenario.frame, truth, faults()).filter(|_| node.is_on);
            }
        }
    }

    /// Finds this tick's pairs. One that was a pair before keeps most of its shadowing.
    fn pair_nodes(&mut self) {
        let radio = &self.scenario.radio;
        let horizon_m2 = radio.horizon_m().powi(2);
        let drift = Drift::new(TICK.as_secs_f64(), SHADOWING_DECORRELATION_S);
        let on = self.nodes.iter().enumerate().filter(|(_, node)| node.is_on);
        let places: Vec<_> = on.map(|(index, node)| (index, node.station.place)).collect();

        let room = Vec::with_capacity(self.pairs.len());
        let before = std::mem::replace(&mut self.pairs, room);
        let mut before = before.iter().peekable();
        for (lower, &(a, here)) in places.iter().enumerate() {
            for &(b, there) in &places[..lower] {
                let (ends, distance_m2) = ((a, b), (here - there).norm_squared());
                if distance_m2 > horizon_m2 {
                    continue;
                }
                while before.next_if(|old| old.ends < ends).is_some() {}
                let old = before.next_if(|old| old.ends == ends);
                let (one, other) = (&self.nodes[a], &self.nodes[b]);
                let margin_db = match old {
                    Some(old) if !(one.has_moved || other.has_moved) => old.margin_db,
                    _ => one.station.margin_db(&other.station, radio, self.scenario.land.as_ref()),
                };
                let noise = gaussian(&mut self.shadowing_rng);
                let shadowing =
                    old.map_or(noise, |old| old.shadowing * drift.kept + noise * drift.fresh);
                self.pairs.push(Pair { ends, margin_db, shadowing });
            }
        }
    }

    fn update_radio(&mut self) {
        let (radio, t_s) = (&self.scenario.radio, self.flight_time_s());
        let blocks = self.scenario.faults.iter().filter_map(|fault| match fault.kind {
            FaultKind::Block { peer, loss_db } if fault.during_s.contains(&t_s) => {
                Some((fault.node, peer, loss_db))
            }
            _ => None,
        });
        let blocks: Vec<_> = blocks.collect();

        for &Pair { ends: (a, b), margin_db, shadowing } in &self.pairs {
            let mut margin_db = margin_db + shadowing * radio.shadowing_db;
            if let ends @ ([Some(_), _] | [_, Some(_)]) = [a, b].map(|end| self.nodes[end].dipole) {
                margin_db -= antenna::loss_db(
                    ends,
                    self.nodes[b].station.place - self.nodes[a].station.place,
                );
            }
            for &(node, peer, loss_db) in &blocks {
                let is_between = |one, other| node == one && peer.is_none_or(|peer| peer == other);
                if is_between(a, b) || is_between(b, a) {
                    margin_db -= loss_db;
                }
            }
            let broadcast_delivery = radio.broadcast_delivery(margin_db);
            self.nodes[a].reach.push(Reach { peer: b, margin_db, broadcast_delivery });
            self.nodes[b].reach.push(Reach { peer: a, margin_db, broadcast_delivery });
        }
    }
}
