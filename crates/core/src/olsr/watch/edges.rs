//! Keeps the edges that an interface finds, which it forgets within minutes of leaving them.
//!
//! One sighting may be an obstacle, a wrong position or a neighbour that was switched off. So it takes
//! two to move a known edge, and only a flight across an edge, on a sound link, takes it away.

use serde::{Deserialize, Serialize};

use crate::forecast::Reach;

/// An edge that is nearer than this is a neighbour that was switched off, or carried indoors.
const NEAREST_M: f64 = 50.0;
/// One that is further comes of a wrong position.
const FURTHEST_M: f64 = 200_000.0;
/// Edges within this factor of each other are two sightings of one.
const SAME_EDGE: f64 = 1.25;
/// A link must work this far beyond an edge to speak against it, and this far if it was seen twice.
const DISPROOF: f64 = 1.15;
const FIRM_DISPROOF: f64 = 2.0;
const MOST_SIGHTINGS: usize = 6;
/// The weight of the learner's view at each look, since one crossing places an edge only roughly.
const GAIN: f64 = 0.05;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Edges {
    /// The latest is last.
    sightings_m: Vec<f64>,
    /// Whether the learner still holds that one.
    #[serde(skip)]
    is_in_sight: bool,
}

impl Edges {
    pub fn learn(&mut self, reach: Reach) {
        let (Reach::Edge { range_m: seen_m } | Reach::AtLeast { distance_m: seen_m }) = reach;
        let is_edge = reach.edge_m().is_some() && is_plausible(&seen_m);
        let was_in_sight = std::mem::replace(&mut self.is_in_sight, is_edge);
        match self.sightings_m.last_mut().filter(|_| was_in_sight) {
            Some(same_m) if is_edge && are_same(*same_m, seen_m) => {
                return *same_m += GAIN * (seen_m - *same_m);
            }
            // The learner has thought better of it.
            Some(&mut wrong_m) if seen_m > wrong_m => drop(self.sightings_m.pop()),
            _ => {}
        }
        self.sightings_m.extend(is_edge.then_some(seen_m));
        self.sightings_m.drain(..self.sightings_m.len().saturating_sub(MOST_SIGHTINGS));
    }

    /// Takes the lengths that one link has had, without a jump, while it was sound.
    pub fn cross(&mut self, [nearest_m, furthest_m]: [f64; 2]) {
        let before = self.clone();
        let is_crossed = |edge_m: f64| {
            let disproof = if before.is_confirmed(edge_m) { FIRM_DISPROOF } else { DISPROOF };
            nearest_m <= edge_m && furthest_m > disproof * edge_m
        };
        self.is_in_sight &= !self.sightings_m.last().copied().is_some_and(is_crossed);
        self.sightings_m.retain(|&edge_m| !is_crossed(edge_m));
    }

    /// These, or else that one.
    pub fn or(self, edge_m: Option<f64>) -> Self {
        let or_else = || Self { sightings_m: edge_m.into_iter().collect(), is_in_sight: false };
        if self.sightings_m.is_empty() { or_else() } else { self }
    }

    pub fn is_plausible(&self) -> bool {
        self.sightings_m.iter().all(is_plausible)
    }

    /// The latest that was seen twice, or else the first, or a nearer one that is in sight now. Those
    /// are left out that a link, `sound_at_m` long, is working beyond.
    pub fn standing_m(&self, sound_at_m: f64) -> Option<f64> {
        let mut open = self.sightings_m.iter().copied().filter(|&m| sound_at_m <= DISPROOF * m);
        let known_m = open.clone().rfind(|&edge_m| self.is_confirmed(edge_m)).or(open.next())?;
        let in_sight_m = self.sightings_m.last().filter(|_| self.is_in_sight);
        Some(in_sight_m.map_or(known_m, |&seen_m| seen_m.min(known_m)))
    }

    fn is_confirmed(&self, edge_m: f64) -> bool {
        self.sightings_m.iter().filter(|&&other_m| are_same(edge_m, other_m)).count() > 1
    }
}

fn are_same(one_m: f64, other_m: f64) -> bool {
    one_m.max(other_m) <= SAME_EDGE * one_m.min(other_m)
}

fn is_plausible(edge_m: &f64) -> bool {
    (NEAREST_M..FURTHEST_M).contains(edge_m)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The edge that stands after flights that each found one.
    fn after(flights_m: &[f64]) -> Edges {
        let mut edges = Edges::default();
        for &range_m in flights_m {
            edges.learn(Reach::Edge { range_m });
            edges.learn(Reach::AtLeast { distance_m: 10.0 });
        }
        edges
    }

    #[test]
    fn one_stray_sighting_moves_no_edge_and_two_do() {
        for stray_m in [110.0, 9000.0] {
            assert_eq!(after(&[1000.0, stray_m]).standing_m(0.0), Some(1000.0));
            assert_eq!(after(&[1000.0, 1000.0, stray_m, stray_m]).standing_m(0.0), Some(stray_m));
        }
    }

    #[test]
    fn a_flight_across_an_edge_takes_it_away_and_a_jump_beyond_it_does_not() {
        let mut edges = after(&[110.0]);
        edges.cross([2000.0, 2100.0]);
        assert_eq!([edges.standing_m(2100.0), edges.standing_m(60.0)], [None, Some(110.0)]);
        edges.cross([60.0, 140.0]);
        assert_eq!(edges.standing_m(0.0), None);
    }
}
