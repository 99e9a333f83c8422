//! A mission plan as one node of a scenario flies it.

use polsr_flightlog::{Itinerary, Leg};

use super::{Flow, Scenario};
use crate::sim::{NodeIndex, Vector};

/// A relay this far below home was more often given a height above the ground than put in a valley.
const SUSPECT_DEPTH_M: f64 = 30.0;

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

impl Scenario {
    /// The end by whose waypoints a flow's outages are told: the source, if both fly plans.
    pub fn planned_end(&self, flow: &Flow) -> Option<(NodeIndex, &NodePlan)> {
        let plan = |node: NodeIndex| Some((node, self.nodes[node].plan.as_ref()?));
        plan(flow.from).or_else(|| plan(flow.to))
    }

    /// Plans count heights from home and `--relay` from sea level, which invites a mix-up.
    pub(super) fn relay_height_warning(&self, name: &str, alt_m: f64) -> Option<String> {
        self.nodes.iter().find(|node| node.plan.is_some())?;
        match self.frame.origin().alt_m {
            None => Some(format!(
                "{name} is put {alt_m:.0} m above home, whose height above sea level is not known"
            )),
            Some(home_m) => (alt_m < home_m - SUSPECT_DEPTH_M).then(|| {
                format!(
                    "{name} is {:.0} m below home, which is at {home_m:.0} m; ALT is above sea level",
                    home_m - alt_m
                )
            }),
        }
    }
}
