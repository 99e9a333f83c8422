//! Learns how far a radio reaches, from the distances at which HELLOs were heard and missed.
//!
//! The range is the distance that best separates the heard from the missed. Each band of distance
//! has one vote, however many HELLOs came from it, so a blocked or dead neighbour is outvoted.

/// Bands are 6 % wide, from 10 m to 100 km.
const NEAREST_M: f64 = 10.0;
const BANDS_PER_LN: f64 = 16.0;
const BANDS: usize = 148;
/// A band's vote is this average of +1 for heard and −1 for missed, so it takes a few to count.
const ALPHA: f32 = 0.125;
/// Every vote fades by this much with each HELLO, so that a changed radio is learned anew.
const FADE: f32 = 0.9998;
/// The votes against that it takes to believe in an edge: about four misses.
const EDGE_EVIDENCE: f32 = 0.4;
/// Misses more than twice as far out as the last HELLO heard say little about where the edge is.
const EDGE_BANDS: usize = 11;
/// Where collisions take this share of the HELLOs, a miss counts half. Otherwise the range would
/// shrink wherever the channel is busy.
const DOUBTFUL_COLLISIONS: f64 = 0.2;
/// Until an edge is seen, HELLOs are taken to reach this much further than they have been heard,
/// and no less far than Wi-Fi's do in the open at 1 Mbit/s.
const UNSEEN_MARGIN: f64 = 1.2;
const LEAST_UNSEEN_RANGE_M: f64 = 900.0;
/// HELLOs between two looks at the votes.
const REVIEW_EVERY: u8 = 4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reach {
    /// Half of the HELLOs are lost at this distance.
    Edge { range_m: f64 },
    /// No edge has been seen, and HELLOs have come from this far.
    AtLeast { distance_m: f64 },
}

impl Reach {
    /// The edge, or if none has been seen, a guess.
    pub fn likely_m(self) -> f64 {
        match self {
            Self::Edge { range_m } => range_m,
            Self::AtLeast { distance_m } => (distance_m * UNSEEN_MARGIN).max(LEAST_UNSEEN_RANGE_M),
        }
    }

    pub fn edge_m(self) -> Option<f64> {
        match self {
            Self::Edge { range_m } => Some(range_m),
            Self::AtLeast { .. } => None,
        }
    }
}

#[derive(Debug)]
pub struct RangeLearner {
    votes: [f32; BANDS],
    unreviewed: u8,
    reach: Reach,
}

impl Default for RangeLearner {
    fn default() -> Self {
        Self { votes: [0.0; BANDS], unreviewed: 0, reach: Reach::AtLeast { distance_m: NEAREST_M } }
    }
}

impl RangeLearner {
    pub fn reach(&self) -> Reach {
        self.reach
    }

    pub fn record(&mut self, distance_m: f64, heard: bool, collisions: f64) {
        let band = ((distance_m / NEAREST_M).ln() * BANDS_PER_LN) as usize;
        let Some(vote) = self.votes.get_mut(band) else { return };
        let weight =
            if heard { 1.0 } else { (1.0 / (1.0 + collisions / DOUBTFUL_COLLISIONS)) as f32 };
        *vote += ALPHA * weight * (if heard { 1.0 } else { -1.0 } - *vote);

        self.unreviewed += 1;
        if self.unreviewed == REVIEW_EVERY || self.reach.edge_m().is_none() {
            let fade = FADE.powi(std::mem::take(&mut self.unreviewed).into());
            // A vote too small to matter is dropped before it becomes a slow subnormal.
            self.votes
                .iter_mut()
                .for_each(|vote| *vote = if vote.abs() < 1e-3 { 0.0 } else { *vote * fade });
            self.reach = self.count_votes();
        }
    }

    fn count_votes(&self) -> Reach {
        // The last good band is where the running total peaks.
        let (mut total, mut peak, mut last_good) = (0.0, 0.0, 0);
        for (band, vote) in self.votes.iter().enumerate() {
            total += vote;
            if total > peak {
                (peak, last_good) = (total, band);
            }
        }
        let distance_m = |band: f64| NEAREST_M * ((band + 0.5) / BANDS_PER_LN).exp();
        let beyond = self.votes.iter().enumerate().skip(last_good + 1).take(EDGE_BANDS);
        let first_bad = beyond.clone().find(|&(_, &vote)| vote < 0.0);
        match first_bad
            .filter(|_| peak > 0.0 && beyond.map(|(_, vote)| vote).sum::<f32>() <= -EDGE_EVIDENCE)
        {
            Some((first_bad, &against)) => {
                // Between neighbouring bands, the edge is where their votes cross zero.
                let in_favour = self.votes[last_good];
                let share = if first_bad == last_good + 1 {
                    in_favour / (in_favour - against)
                } else {
                    0.5
                };
                Reach::Edge {
                    range_m: distance_m(
                        last_good as f64 + f64::from(share) * (first_bad - last_good) as f64,
                    ),
                }
            }
            None => Reach::AtLeast { distance_m: distance_m(last_good as f64) },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A neighbour flies out to `to_m` in 100 steps, and is heard as far as `range_m`.
    fn fly_out(learner: &mut RangeLearner, to_m: f64, range_m: f64) {
        for distance_m in (1..=100).map(|step| to_m * f64::from(step) / 100.0) {
            learner.record(distance_m, distance_m < range_m, 0.0);
        }
    }

    #[track_caller]
    fn assert_edge(learner: &RangeLearner, range_m: f64) {
        assert!(
            learner.reach().edge_m().is_some_and(|edge_m| (edge_m / range_m - 1.0).abs() < 0.07),
            "{:?}",
            learner.reach()
        );
    }

    #[test]
    fn one_flight_out_of_range_finds_the_edge_at_any_scale() {
        for range_m in [100.0, 400.0, 1500.0, 20_000.0] {
            let mut learner = RangeLearner::default();
            fly_out(&mut learner, 1.2 * range_m, range_m);
            assert_edge(&learner, range_m);
        }
    }

    #[test]
    fn without_misses_only_a_lower_bound_is_known() {
        let mut learner = RangeLearner::default();
        fly_out(&mut learner, 200.0, 400.0);
        assert!(matches!(learner.reach(), Reach::AtLeast { distance_m: 188.0..212.0 }));
    }

    #[test]
    fn a_blocked_short_link_is_outvoted() {
        let mut learner = RangeLearner::default();
        fly_out(&mut learner, 480.0, 400.0);
        (0..300).for_each(|_| learner.record(60.0, false, 0.0));
        assert_edge(&learner, 400.0);
    }

    #[test]
    fn a_weaker_radio_is_learned_anew() {
        let mut learner = RangeLearner::default();
        (0..5).for_each(|_| fly_out(&mut learner, 1200.0, 1000.0));
        (0..100).for_each(|_| fly_out(&mut learner, 240.0, 200.0));
        assert_edge(&learner, 200.0);
    }
}
