//! Keeps the edges that an interface finds, which it forgets within minutes of leaving them.

use serde::{Deserialize, Serialize};

use crate::forecast::Reach;

/// An edge that is nearer than this is a neighbour that was switched off, or carried indoors.
const NEAREST_M: f64 = 50.0;
/// One that is further comes of a wrong position.
const FURTHEST_M: f64 = 200_000.0;
/// Edges within this factor of each other are two sightings of one.
const SAME_EDGE: f64 = 1.25;
/// An edge is set aside once a link works this far beyond it.
const DISPROOF: f64 = 1.15;
/// The weight of the learner's view at each look, since one crossing places an edge only roughly.
const GAIN: f64 = 0.05;

/// The latest and nearest is last. The further ones are kept in case it was only an obstacle.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Edges(Vec<f64>);

impl Edges {
    pub fn learn(&mut self, reach: Reach) {
        let Some(seen_m) = reach.edge_m().filter(is_plausible) else { return };
        self.0.retain(|&old_m| SAME_EDGE * old_m >= seen_m);
        match self.0.last_mut() {
            Some(same_m) if *same_m <= SAME_EDGE * seen_m => *same_m += GAIN * (seen_m - *same_m),
            _ => self.0.push(seen_m),
        }
    }

    /// These, or else that one.
    pub fn or(self, edge_m: Option<f64>) -> Self {
        if self.0.is_empty() { Self(edge_m.into_iter().collect()) } else { self }
    }

    pub fn is_plausible(&self) -> bool {
        self.0.iter().all(is_plausible)
    }

    /// The latest that this run's `reach` has not disproved.
    pub fn standing_m(&self, reach: Reach) -> Option<f64> {
        let (Reach::Edge { range_m: works_to_m } | Reach::AtLeast { distance_m: works_to_m }) =
            reach;
        self.0.iter().copied().rfind(|&edge_m| works_to_m <= DISPROOF * edge_m)
    }
}

fn is_plausible(edge_m: &f64) -> bool {
    (NEAREST_M..FURTHEST_M).contains(edge_m)
}
