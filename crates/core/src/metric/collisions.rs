//! Learns what share of HELLOs the channel loses on links that have nothing wrong with them.
//!
//! Distance and obstacles strike one link, and in runs. A collision strikes short links too, one
//! HELLO at a time, and a busy channel strikes many links at once. Either sign counts.

/// The weight of one HELLO in a link's share of lone misses.
const ALPHA: f64 = 0.03;
/// More misses in a row than this are a fade, or a neighbour that was off.
const LONGEST_RUN: u32 = 2;
/// Fewer links than this can all fade together.
const FEWEST_LINKS: usize = 3;
/// Shadowing alone can take this much from half of the links.
const CHANCE_LOSS: f64 = 0.3;
/// At each beat. Forgetting at once would send the traffic back to where it collided.
const KEPT: f64 = 0.95;
/// One link may lose this many times as much to collisions as the middle one.
const LINKS_DIFFER: f64 = 1.5;
/// Chance is allowed to have taken a ratio this many standard deviations under its mean.
const SPREADS_EXCUSED: f64 = 3.0;
const MOST_EXCUSED: f64 = 0.6;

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

#[derive(Debug, Clone, Copy, Default)]
pub struct Collisions {
    share: f64,
}

impl Collisions {
    #[cfg(test)]
    pub const NONE: Self = Self { share: 0.0 };

    /// Call this at every beat, with the short links and the deliveries of those well within range.
    /// It goes by the middle one of each, so that a blocked link or a wrong position is outvoted.
    pub fn survey(
        &mut self,
        short: impl Iterator<Item = LoneMisses>,
        inner: impl Iterator<Item = f64>,
    ) {
        let steady = lower_median(short.map(|misses| misses.0).collect(), 1);
        let surge = lower_median(inner.map(|delivery| 1.0 - delivery).collect(), FEWEST_LINKS);
        self.share =
            steady.max(if surge > CHANCE_LOSS { surge } else { 0.0 }).max(self.share * KEPT);
    }

    pub fn share(self) -> f64 {
        self.share
    }

    /// How far a miss can be put down to its own link, from 1 on a quiet channel, through a half
    /// at `doubtful_share`, towards 0.
    pub fn blame(self, doubtful_share: f64) -> f64 {
        1.0 / (1.0 + self.share / doubtful_share)
    }

    /// How far collisions account for a link that loses this share in the long run, from 0 to 1.
    pub fn explains(self, loss: f64) -> f64 {
        (LINKS_DIFFER * self.share / loss.max(f64::MIN_POSITIVE)).min(1.0)
    }

    /// `ratio` without the loss that collisions could explain. It is an average with weight `alpha`,
    /// so it strays from its mean by a known amount.
    pub fn excuse(self, ratio: f64, alpha: f64) -> f64 {
        let Self { share } = self;
        let spread = (share * (1.0 - share) * alpha / (2.0 - alpha)).sqrt();
        let explained = share + SPREADS_EXCUSED * spread;
        (ratio / (1.0 - explained).max(1.0 - MOST_EXCUSED)).min(1.0)
    }
}

/// Zero if there are fewer than `fewest`.
fn lower_median(mut losses: Vec<f64>, fewest: usize) -> f64 {
    losses.sort_by(f64::total_cmp);
    if losses.len() < fewest { 0.0 } else { losses[(losses.len() - 1) / 2] }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// A short link that misses `run` HELLOs in a row, `every` so many that it delivers.
    pub fn missing(run: u32, every: u32) -> LoneMisses {
        let mut misses = LoneMisses::default();
        (0..1005).for_each(|hello| misses.record(if hello % every == 0 { run } else { 0 }));
        misses
    }

    fn share(short: &[LoneMisses], inner: &[f64]) -> f64 {
        let mut collisions = Collisions::NONE;
        collisions.survey(short.iter().copied(), inner.iter().copied());
        collisions.share()
    }

    #[test]
    fn lone_misses_on_most_short_links_are_collisions_and_a_fade_or_one_bad_link_is_not() {
        assert!((share(&[missing(1, 9); 3], &[]) - 0.1).abs() < 0.02);
        assert_eq!(share(&[missing(6, 9); 3], &[]), 0.0);
        assert_eq!(share(&[missing(1, 2), missing(0, 1)], &[]), 0.0);
    }

    #[test]
    fn so_is_heavy_loss_on_most_links_at_once() {
        assert_eq!(share(&[], &[0.5, 1.0, 0.5]), 0.5);
        assert_eq!(share(&[], &[0.2, 1.0, 0.8]), 0.0);
    }
}
