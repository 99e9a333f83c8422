//! Where along its plan each flow drops out, in how many runs, and whether it had to.

use polsr_flightlog::Waypoint;
use serde::Serialize;

use super::{
    RouterResult,
    legs::{Legs, Stretch},
};
use crate::sim::{Scenario, capacity::kbps_by_second};

#[derive(Debug, Serialize)]
pub struct Coverage {
    pub terrain_modelled: bool,
    /// What was assumed, in words.
    pub conditions: String,
    /// Those with an end that flies a plan.
    pub flows: Vec<FlowCoverage>,
}

#[derive(Debug, Serialize)]
pub struct FlowCoverage {
    /// Its place in each router's `flows`.
    pub flow: usize,
    pub from: String,
    pub to: String,
    /// The end whose waypoints these are.
    pub aircraft: String,
    pub waypoints: Vec<Waypoint>,
    /// Whether the flow was sent from the plan's start to its end.
    pub covers_whole_plan: bool,
    pub stream_kbps: f64,
    pub legs_through_ground: Vec<String>,
    pub whole_flight: Stretch,
    /// In the order first flown. One that is flown again counts as one.
    pub legs: Vec<Stretch>,
    /// The legs with a drop. Those in a row that fare alike are joined.
    pub drops: Vec<Stretch>,
    /// All legs. Those in a row that carry about as much are joined.
    #[serde(skip)]
    pub by_capacity: Vec<Stretch>,
    /// For each router, the share of runs in which each second was an outage.
    pub drop_percent_by_second: Vec<Vec<Option<f64>>>,
}

impl Coverage {
    /// `oracle` must have flown the same runs as `results`.
    pub fn new(scenario: &Scenario, results: &[RouterResult], oracle: &RouterResult) -> Self {
        let flows = scenario.flows.iter().enumerate().filter_map(|(index, flow)| {
            let (aircraft, plan) = scenario.planned_end(flow)?;
            let legs =
                Legs::new(plan, index, results, oracle).carrying(kbps_by_second(scenario, flow));
            Some(FlowCoverage {
                flow: index,
                from: scenario.nodes[flow.from].name.clone(),
                to: scenario.nodes[flow.to].name.clone(),
                aircraft: scenario.nodes[aircraft].name.clone(),
                waypoints: plan.itinerary.waypoints.clone(),
                covers_whole_plan: legs.cover_whole_plan(),
                stream_kbps: flow.kbps().round(),
                legs_through_ground: scenario.legs_through_ground(aircraft),
                by_capacity: legs.by_capacity(),
                whole_flight: legs.together()?,
                legs: legs.each(),
                drops: legs.drops(),
                drop_percent_by_second: legs.drop_percent_by_second(),
            })
        });
        Self {
            terrain_modelled: scenario.land.is_some(),
            conditions: scenario.conditions(),
            flows: flows.collect(),
        }
    }
}
