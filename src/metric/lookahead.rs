//! The look-ahead weight: how near a link will soon be to the edge of range, and how it has fared.

use std::time::Duration;

use super::{MIN_RATIO, Reach, Track, cost::MAX_LN};
use crate::time::Time;

/// The risk of a link whose length is unknown: that of a fairly long one, so that traffic
/// prefers relays whose position is known.
const UNKNOWN_RISK: f64 = 3.0;
/// A link that works this well, this far beyond the range, shows that a position is wrong.
const IMPOSSIBLE_LQ: f64 = 0.8;
const IMPOSSIBLE_RANGES: f64 = 1.2;
/// Above e^this, costs are squeezed to fit the wire, so that bad links still rank among themselves.
const SQUEEZE_FROM_LN: f64 = 6.0;

#[derive(Debug, Clone, Copy)]
pub struct Lookahead {
    pub horizon: Duration,
    /// The share of the range at which a link costs as much as two short ones.
    pub comfort: f64,
    pub steepness: f64,
    pub loss_exponent: f64,
}

/// What is known of a link.
#[derive(Debug, Clone, Copy)]
pub struct Outlook<'a> {
    pub lq: f64,
    pub nlq: f64,
    pub track: Option<&'a Track>,
    pub our_reach: Reach,
    /// The range that the neighbour has learned.
    pub their_range_m: Option<f64>,
}

impl Lookahead {
    pub const DEFAULT: Self =
        Self { horizon: Duration::from_secs(2), comfort: 0.7, steepness: 12.0, loss_exponent: 4.0 };

    /// (1 + risk) · ETX^(`loss_exponent` − 1).
    pub fn weight(&self, now: Time, link: &Outlook) -> f64 {
        let ln_etx = -(link.lq.max(MIN_RATIO) * link.nlq.max(MIN_RATIO)).ln();
        let ln_cost =
            self.risk(now, link).unwrap_or(UNKNOWN_RISK).ln_1p() + self.loss_exponent * ln_etx;
        (squeeze(ln_cost) - ln_etx).exp()
    }

    fn risk(&self, now: Time, link: &Outlook) -> Option<f64> {
        let track = link.track.filter(|track| track.is_current(now))?;
        let range_m = match (link.our_reach, link.their_range_m) {
            (Reach::Edge { range_m }, theirs) => (range_m * theirs.unwrap_or(range_m)).sqrt(),
            (Reach::AtLeast { distance_m }, Some(range_m)) => range_m.max(distance_m),
            // Until an edge is seen, only going beyond what has worked is a risk.
            (Reach::AtLeast { distance_m }, None) => distance_m / self.comfort,
        };
        let distance_m = track.distance_m(now);
        if link.lq > IMPOSSIBLE_LQ && distance_m > IMPOSSIBLE_RANGES * range_m {
            return None;
        }
        // On a straight course the longest distance is at one end, so closing earns no credit.
        let longest_m = distance_m.max(track.distance_m(now + self.horizon));
        Some((longest_m / (self.comfort * range_m)).powf(self.steepness))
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
