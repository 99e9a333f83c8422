//! The receiving ratio: an exponential average of HELLOs heard and missed (equations 3 and 4),
//! and the ETX that a link's two ratios give.

/// A link that delivers less than this either way is unusable. olsrd draws the same line.
pub const MIN_RATIO: f64 = 0.1;
/// α of the long-run ratio, which tells a bad patch from a link that is always lossy.
pub const LONG_RUN_ALPHA: f64 = 0.02;
/// From zero, the paper's α takes half a minute to call a perfect link good. So a new link's first
/// samples weigh more, as they do in olsrd.
const FAST_START_SAMPLES: u8 = 12;
const FAST_START_ALPHA: f64 = 0.25;

#[derive(Debug, Clone, Copy, Default)]
pub struct ReceptionRatio {
    value: f64,
    samples: u8,
}

impl ReceptionRatio {
    pub fn value(self) -> f64 {
        self.value
    }

    /// The link has just shown that it works, so it is at least usable.
    pub fn revive(&mut self) {
        self.value = self.value.max(MIN_RATIO);
    }

    pub fn record(&mut self, heard: bool, alpha: f64) {
        let starting = self.samples < FAST_START_SAMPLES;
        let alpha = if starting { alpha.max(FAST_START_ALPHA) } else { alpha };
        self.samples = self.samples.saturating_add(1);
        self.value += alpha * (f64::from(heard) - self.value);
    }
}

/// Equation 1, or `None` if the link is unusable.
pub fn etx(lq: f64, nlq: f64) -> Option<f64> {
    (lq >= MIN_RATIO && nlq >= MIN_RATIO).then(|| 1.0 / (lq * nlq))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::metric::tests::assert_close;

    fn after(runs: &[(bool, usize)], alpha: f64) -> f64 {
        let mut ratio = ReceptionRatio::default();
        for &(heard, count) in runs {
            (0..count).for_each(|_| ratio.record(heard, alpha));
        }
        ratio.value()
    }

    #[test]
    fn etx_is_the_reciprocal_of_delivery_both_ways() {
        assert_close(etx(0.8, 0.5).unwrap(), 2.5);
        assert_eq!(etx(0.09, 1.0), None);
        assert_eq!(etx(1.0, 0.0), None);
    }

    #[test]
    fn a_new_link_rises_fast() {
        assert_close(after(&[(true, 1)], 0.05), 0.25);
        assert_close(after(&[(true, 12)], 0.05), 0.968_324); // 1 − 0.75¹²
        assert_close(after(&[(true, 14)], 0.05), 0.971_412); // 1 − 0.75¹² · 0.95²
    }

    #[test]
    fn a_larger_alpha_reacts_faster() {
        assert_close(after(&[(true, 400), (false, 4)], 0.05), 0.814_506); // 0.95⁴
        assert_close(after(&[(true, 400), (false, 4)], 0.2), 0.409_6); // 0.8⁴
        assert_close(after(&[(true, 400), (false, 2), (true, 1)], 0.2), 0.712); // 0.2 + 0.8³
    }
}
