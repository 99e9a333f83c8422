//! Link costs as they are advertised. Every node must derive the same number from the same bytes,
//! or their paths could loop, so costs are whole steps on a log scale.

use std::num::NonZeroU16;

use super::{MIN_RATIO, etx};
use crate::wire::Quality;

/// Weights and costs stay within e^±11, about 1/60,000 to 60,000.
pub(super) const MAX_LN: f64 = 11.0;
const STEPS_PER_LN: f64 = 2048.0;

fn to_steps(value: f64) -> i16 {
    (value.ln().clamp(-MAX_LN, MAX_LN) * STEPS_PER_LN).round() as i16
}

fn from_steps(steps: i16) -> f64 {
    (f64::from(steps) / STEPS_PER_LN).clamp(-MAX_LN, MAX_LN).exp()
}

/// The cost of a usable link.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    steps: i16,
}

impl Cost {
    pub fn new(value: f64) -> Self {
        Self { steps: to_steps(value) }
    }

    /// The cost that a TC entry advertises, or `None` if its link is unusable.
    pub fn from_tc(quality: Quality) -> Option<Self> {
        let etx = etx(Quality::byte_to_ratio(quality.lq), Quality::byte_to_ratio(quality.nlq))?;
        Some(Self::new(etx * LinkPrice::weight_in(quality)))
    }

    /// Reads a HELLO entry's spare bytes, in which zero means that the link is not advertised.
    pub fn from_hello(spare: u16) -> Option<Self> {
        NonZeroU16::new(spare).map(|spare| Self { steps: (spare.get() ^ 0x8000).cast_signed() })
    }

    pub fn to_hello(self) -> u16 {
        self.steps.cast_unsigned() ^ 0x8000
    }

    pub fn value(self) -> f64 {
        from_steps(self.steps)
    }

    pub fn is_last_resort(self) -> bool {
        self == Self::new(LinkPrice::LAST_RESORT)
    }

    /// |ln(self / other)|: about 0.1 for costs that differ by 10 %.
    pub fn change_from(self, other: Self) -> f64 {
        f64::from(self.steps.abs_diff(other.steps)) / STEPS_PER_LN
    }
}

/// A usable link's cost, and the TC bytes that say it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LinkPrice {
    pub quality: Quality,
    pub cost: Cost,
}

impl LinkPrice {
    /// A weight that gives any link the highest cost there is.
    pub const LAST_RESORT: f64 = 60_000.0;

    /// The weight in a TC entry's spare bytes.
    pub fn weight_in(quality: Quality) -> f64 {
        from_steps(quality.spare.cast_signed())
    }

    /// True ratios, with the weight in the spare bytes.
    pub fn weighted(lq: f64, nlq: f64, weight: f64) -> Option<Self> {
        let (lq, nlq) = (Quality::ratio_to_byte(lq), Quality::ratio_to_byte(nlq));
        let quality = Quality { lq, nlq, spare: to_steps(weight).cast_unsigned() };
        Some(Self { quality, cost: Cost::from_tc(quality)? })
    }

    /// The weight folded into the ratios, where olsrd sees it too. It cannot be told of a link
    /// that is better than perfect, so only a penalty is kept, and only as much as leaves the link
    /// usable.
    pub fn folded(lq: f64, nlq: f64, weight: f64) -> Option<Self> {
        etx(lq, nlq)?;
        let fold = |ratio: f64| (ratio / weight.max(1.0).sqrt()).max(MIN_RATIO);
        Self::weighted(fold(lq), fold(nlq), 1.0)
    }

    /// The same link at a higher weight.
    pub fn times(self, factor: f64, is_folded: bool) -> Self {
        let price = if is_folded { Self::folded } else { Self::weighted };
        let [lq, nlq] = [self.quality.lq, self.quality.nlq].map(Quality::byte_to_ratio);
        price(lq, nlq, Self::weight_in(self.quality) * factor).unwrap_or(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zero_spare_bytes_mean_a_weight_of_one() {
        let plain = Quality { lq: 255, nlq: 51, spare: 0 };
        assert_eq!(LinkPrice::weighted(1.0, 0.2, 1.0).unwrap().quality, plain);
        assert!((Cost::from_tc(plain).unwrap().value() - 5.0).abs() < 0.002);
    }

    #[test]
    fn the_weight_travels_on_a_log_scale() {
        let e = std::f64::consts::E;
        assert_eq!(LinkPrice::weighted(1.0, 1.0, e).unwrap().quality.spare, 0x0800);
        assert_eq!(LinkPrice::weighted(1.0, 1.0, 1.0 / e).unwrap().quality.spare, 0xf800);
        assert!((LinkPrice::weighted(0.8, 0.6, 3.0).unwrap().cost.value() - 6.25).abs() < 0.004);
    }

    #[test]
    fn every_cost_survives_a_hello() {
        for value in [0.0, 1e-3, 1.0, 7.5, f64::INFINITY] {
            let cost = Cost::new(value);
            assert_eq!(Cost::from_hello(cost.to_hello()), Some(cost));
        }
        assert_eq!(Cost::from_hello(0), None);
    }

    #[test]
    fn folding_shows_olsrd_a_penalty_but_never_breaks_the_link() {
        let folded = |weight| LinkPrice::folded(1.0, 1.0, weight).unwrap().quality;
        assert_eq!(folded(25.0), Quality { lq: 51, nlq: 51, spare: 0 });
        assert_eq!(folded(0.1), Quality { lq: 255, nlq: 255, spare: 0 });
        assert_eq!(folded(1e4), Quality { lq: 26, nlq: 26, spare: 0 });
        assert_eq!(LinkPrice::folded(0.05, 1.0, 1.0), None);
    }
}
