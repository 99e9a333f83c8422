//! A mission plan as one node of a scenario flies it.

use polsr_flightlog::{Itinerary, Leg};

use crate::sim::Vector;

#[derive(Debug)]
pub struct NodePlan {
    pub itinerary: Itinerary,
    /// The flight time at which it starts.
    pub start_s: f64,
    /// Of the itinerary's waypoints, in the scenario's frame.
    pub places: Vec<Vector>,
}

impl NodePlan {
    /// The leg that it is on in the middle of a second.
    pub fn leg_in(&self, second: usize) -> Option<Leg> {
        self.itinerary.leg_at(second as f64 + 0.5 - self.start_s)
    }
}
