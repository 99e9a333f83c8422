//! The look-ahead weight: how long or how weak a link will soon be, against how far a stream and a
//! HELLO reach, and how it has fared.

use std::time::Duration;

use super::{
    Collisions, LONG_RUN_ALPHA, Levels, MIN_RATIO, Reach, SignalTrack, Track,
    cost::MAX_LN,
    levels::{Ranges, standard_m},
};
use crate::time::Time;

/// The risk of a link whose length is unknown: that of a very long one, so that traffic
/// prefers relays whose position is known.
const UNKNOWN_RISK: f64 = 60.0;
/// A link that works this well, this far beyond the range, shows that a position is wrong.
const IMPOSSIBLE_LQ: f64 = 0.8;
const IMPOSSIBLE_RANGES: f64 = 1.2;
/// Where collisions take this share of the HELLOs, loss counts with half its exponent. Otherwise
/// routes would flee from the collisions that their own traffic causes.
const DOUBTFUL_COLLISIONS: f64 = 0.05;
/// The power of distance by which a stream's airtime grows, as the radio falls back to slower rates.
const AIRTIME_STEEPNESS: i32 = 3;
/// Above e^this, costs are squeezed to fit the wire, so that bad links still rank among themselves.
const SQUEEZE_FROM_LN: f64 = 6.0;

#[derive(Debug, Clone, Copy)]
pub struct Lookahead {
    pub horizon: Duration,
    /// The share of the range at which a stream takes twice the airtime of a short link.
    pub stream_reach: f64,
    /// The share of the range at which the risk of losing the link weighs as much as a hop.
    pub comfort: f64,
    pub steepness: f64,
    pub loss_exponent: f64,
}

/// What is known of a link.
#[derive(Debug, Clone, Copy)]
pub struct Outlook<'a> {
    pub lq: f64,
    pub nlq: f64,
    /// lq over about the last half minute.
    pub long_run_lq: f64,
    pub track: Option<&'a Track>,
    pub collisions: Collisions,
    pub our_reach: Reach,
    /// The range that the neighbour has learned.
    pub their_range_m: Option<f64>,
    /// The link's signal, and what its interface has learned of levels.
    pub signal: Option<(&'a SignalTrack, &'a Levels)>,
}

impl Lookahead {
    pub const DEFAULT: Self = Self {
        horizon: Duration::from_secs(2),
        stream_reach: 0.28,
        comfort: 0.65,
        steepness: 12.0,
        loss_exponent: 4.0,
    };

    /// What makes the cost (1 + risk) · (ETX / long-run lq)^`loss_exponent`. ETX answers a fade at
    /// once, and the long run keeps a lucky streak from making a blocked link look sound. Loss that
    /// collisions explain is left out. lq and nlq are averages with the weight `alpha`.
    pub fn weight(&self, now: Time, link: &Outlook, alpha: f64) -> f64 {
        let ratios = [(link.lq, alpha), (link.nlq, alpha), (link.long_run_lq, LONG_RUN_ALPHA)];
        let ln_of = |ratios: [f64; 3]| {
            -ratios.map(|ratio| ratio.max(MIN_RATIO)).iter().product::<f64>().ln()
        };
        let all = ln_of(ratios.map(|(ratio, _)| ratio));
        let unexcused = ln_of(ratios.map(|(ratio, alpha)| link.collisions.excuse(ratio, alpha)))
            * link.collisions.blame(DOUBTFUL_COLLISIONS);
        let explained = link.collisions.explains(1.0 - link.long_run_lq);
        let ln_loss = self.loss_exponent * (explained * unexcused + (1.0 - explained) * all);
        let by_distance = self.risk_by_distance(now, link).unwrap_or(UNKNOWN_RISK).ln_1p();
        let ln_risk = self.risk_by_signal(now, link).map_or(by_distance, |(risk, trust)| {
            trust * risk.ln_1p() + (1.0 - trust) * by_distance
        });
        squeeze(ln_risk + ln_loss).exp() * link.lq.max(MIN_RATIO) * link.nlq.max(MIN_RATIO)
    }

    /// The range to fear, and the likeliest one.
    fn ranges_m(&self, link: &Outlook) -> (f64, f64) {
        let seen = |range_m: f64| (range_m, range_m);
        match (link.our_reach, link.their_range_m) {
            (Reach::Edge { range_m }, theirs) => seen((range_m * theirs.unwrap_or(range_m)).sqrt()),
            (Reach::AtLeast { distance_m }, Some(range_m)) => seen(range_m.max(distance_m)),
            // Until an edge is seen, only going beyond what has worked is a risk.
            (Reach::AtLeast { distance_m }, None) => {
                (distance_m / self.comfort, link.our_reach.likely_m())
            }
        }
    }

    fn risk_by_distance(&self, now: Time, link: &Outlook) -> Option<f64> {
        let track = link.track.filter(|track| track.is_current(now))?;
        let (range_m, likely_range_m) = self.ranges_m(link);
        let distance_m = track.distance_m(now);
        if link.lq > IMPOSSIBLE_LQ && distance_m > IMPOSSIBLE_RANGES * range_m {
            return None;
        }
        // On a straight course the longest distance is at one end, so closing earns no credit.
        let longest_m = distance_m.max(track.distance_m(now + self.horizon));
        Some(self.risk(
            longest_m,
            Ranges { hello_m: range_m, stream_m: self.stream_reach * likely_range_m },
        ))
    }

    /// With how far the levels are trusted.
    fn risk_by_signal(&self, now: Time, link: &Outlook) -> Option<(f64, f64)> {
        let (signal, levels) = link.signal?;
        let track = link.track.filter(|track| track.is_current(now));
        let steady_dbm =
            |at| signal.steady_dbm(at, track.map(|track| track.distance_m(at)), &levels.path_loss);
        let weakest_dbm = steady_dbm(now).min(steady_dbm(now + self.horizon));
        let ranges = levels.ranges(self.ranges_m(link).1, self.stream_reach);
        Some((self.risk(standard_m(weakest_dbm), ranges), levels.path_loss.trust()))
    }

    fn risk(&self, length_m: f64, Ranges { hello_m, stream_m }: Ranges) -> f64 {
        let airtime = (length_m / stream_m).powi(AIRTIME_STEEPNESS);
        airtime + (length_m / (self.comfort * hello_m)).powf(self.steepness)
    }
}

fn squeeze(ln_cost: f64) -> f64 {
    const ROOM: f64 = MAX_LN - SQUEEZE_FROM_LN;
    if ln_cost <= SQUEEZE_FROM_LN {
        ln_cost
    } else {
        MAX_LN - ROOM * ((SQUEEZE_FROM_LN - ln_cost) / ROOM).exp()
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector3;

    use super::*;
    use crate::{geo::Separation, metric::collisions::tests::missing};

    const CLEAN: Outlook = Outlook {
        lq: 1.0,
        nlq: 1.0,
        long_run_lq: 1.0,
        track: None,
        collisions: Collisions::NONE,
        our_reach: Reach::Edge { range_m: 400.0 },
        their_range_m: None,
        signal: None,
    };

    fn cost(distance_m: f64, speed_mps: f64, link: Outlook) -> f64 {
        let seen = Separation {
            offset_m: Vector3::x() * distance_m,
            velocity_mps: Some(Vector3::x() * speed_mps),
        };
        let track = Track::follow(None, Time::ZERO, &seen);
        Lookahead::DEFAULT.weight(Time::ZERO, &Outlook { track: Some(&track), ..link }, 0.2)
            / (link.lq * link.nlq)
    }

    #[track_caller]
    fn assert_about(actual: f64, expected: f64) {
        assert!((actual / expected - 1.0).abs() < 0.002, "{actual} is not {expected}");
    }

    /// What the airtime adds at a distance, with a range of 400 m.
    fn airtime(distance_m: f64) -> f64 {
        (distance_m / 112.0).powi(3)
    }

    #[test]
    fn a_link_costs_airtime_long_before_it_nears_the_edge() {
        assert_about(cost(5.0, 0.0, CLEAN), 1.0);
        assert_about(cost(112.0, 0.0, CLEAN), 2.0);
        assert!(cost(100.0, 0.0, CLEAN) < 2.0 * cost(50.0, 0.0, CLEAN), "a hop has its price");
        assert!(cost(160.0, 0.0, CLEAN) > 2.0 * cost(80.0, 0.0, CLEAN));
    }

    #[test]
    fn parting_costs_what_the_link_will_soon_cost() {
        assert_about(cost(260.0, 0.0, CLEAN), 2.0 + airtime(260.0));
        assert_about(cost(260.0, 13.0, CLEAN), 4.138 + airtime(286.0)); // 1 + 1.1¹²
    }

    #[test]
    fn a_nearly_dead_link_is_no_cheaper_for_closing() {
        assert_about(cost(390.0, -30.0, CLEAN), 130.75 + airtime(390.0)); // 1 + 1.5¹²
    }

    #[test]
    fn measured_loss_counts_however_short_the_link() {
        assert_about(cost(5.0, 0.0, Outlook { lq: 0.8, ..CLEAN }), 2.441); // 0.8⁻⁴
        assert_about(cost(5.0, 0.0, Outlook { long_run_lq: 0.5, ..CLEAN }), 16.0);
    }

    #[test]
    fn on_a_channel_that_collides_a_lost_hello_is_excused_and_a_run_of_them_is_not() {
        let mut collisions = Collisions::NONE;
        collisions.survey([missing(1, 9)].into_iter(), [].into_iter());
        let busy = Outlook { collisions, long_run_lq: 0.9, ..CLEAN };
        assert_about(cost(5.0, 0.0, Outlook { lq: 0.72, nlq: 0.72, ..busy }), 1.0);
        assert!(cost(5.0, 0.0, Outlook { lq: 0.3, nlq: 0.3, ..busy }) > 5.0);
    }

    #[test]
    fn a_node_that_has_seen_no_edge_borrows_its_neighbours_or_trusts_what_has_worked() {
        let novice = Outlook { our_reach: Reach::AtLeast { distance_m: 100.0 }, ..CLEAN };
        assert_about(cost(100.0, 0.0, novice), 2.364); // 2 + (100 / (0.28 · 500))³
        let taught = Outlook { their_range_m: Some(400.0), ..novice };
        assert_about(cost(260.0, 0.0, taught), 2.0 + airtime(260.0));
    }

    #[test]
    fn a_position_that_the_link_disproves_is_ignored() {
        assert_about(cost(11_000.0, 0.0, CLEAN), 1.0 + UNKNOWN_RISK);
    }

    #[test]
    fn bad_links_still_rank_within_what_the_wire_can_say() {
        let [bad, worse] = [0.3, 0.2].map(|lq| cost(450.0, 0.0, Outlook { lq, nlq: lq, ..CLEAN }));
        assert!(bad < worse && worse < MAX_LN.exp());
    }
}
