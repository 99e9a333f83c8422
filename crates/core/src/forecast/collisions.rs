//! What share of HELLOs the channel loses on links that have nothing wrong with them.
//!
//! Distance and obstacles strike one link, and in runs. A collision strikes strong links too, one
//! HELLO at a time.

/// A link is strong above this, where its signal costs it hardly a HELLO at any rate.
pub const STRONG_SNR_DB: f64 = 7.0;
/// The weight of one HELLO, so that the share reaches back a quarter of a minute.
pub const ALPHA: f64 = 0.03;
/// More misses in a row than this are a fade, or a neighbour that was off.
const LONGEST_RUN: u32 = 2;

/// The share of one link's HELLOs that are missed in ones and twos.
#[derive(Debug, Clone, Copy, Default)]
pub struct LoneMisses(f64);

impl LoneMisses {
    /// Takes a HELLO that was heard after so many that were not.
    pub fn record(&mut self, missed: u32) {
        if missed <= LONGEST_RUN {
            (0..missed).for_each(|_| self.0 += ALPHA * (1.0 - self.0));
            self.0 -= ALPHA * self.0;
        }
    }
}

/// That of the middle one of the strong links, so that a blocked link is outvoted.
pub fn share(strong: impl Iterator<Item = LoneMisses>) -> f64 {
    let mut shares: Vec<f64> = strong.map(|misses| misses.0).collect();
    shares.sort_by(f64::total_cmp);
    shares.get(shares.len().saturating_sub(1) / 2).copied().unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A strong link that misses `run` HELLOs in a row, `every` so many that it delivers.
    fn missing(run: u32, every: u32) -> LoneMisses {
        let mut misses = LoneMisses::default();
        (0..1005).for_each(|hello| misses.record(if hello % every == 0 { run } else { 0 }));
        misses
    }

    #[test]
    fn lone_misses_on_most_strong_links_are_collisions_and_a_fade_or_one_bad_link_is_not() {
        assert!((share([missing(1, 9); 3].into_iter()) - 0.1).abs() < 0.02);
        assert_eq!(share([missing(6, 9); 3].into_iter()), 0.0);
        assert_eq!(share([missing(1, 2), missing(0, 1)].into_iter()), 0.0);
    }
}
