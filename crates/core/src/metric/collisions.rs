//! Learns what share of HELLOs the channel loses on links that have nothing wrong with them.
//!
//! Distance and obstacles strike one link, and in runs. A collision strikes short links too, one
//! HELLO at a time, and a busy channel strikes many links at once. Either sign counts.

/// The weight of one HELLO. All of an interface's short links share the average.
const ALPHA: f64 = 0.01;
/// More misses in a row than this are a fade, or a neighbour that was off.
const LONGEST_RUN: u32 = 2;
/// Fewer links than this can all fade together.
const FEWEST_LINKS: usize = 3;
/// Shadowing alone can take this much from half of the links.
const CHANCE_LOSS: f64 = 0.3;
/// At each beat. Forgetting at once would send the traffic back to where it collided.
const SURGE_KEPT: f64 = 0.95;
/// At each beat, so that the figure lapses once no link is short.
const STEADY_KEPT: f64 = 0.997;
/// Chance is allowed to have taken a ratio this many standard deviations under its mean.
const SPREADS_EXCUSED: f64 = 3.0;
const MOST_EXCUSED: f64 = 0.6;

#[derive(Debug, Clone, Copy, Default)]
pub struct Collisions {
    /// From the lone misses of short links.
    steady: f64,
    /// From the loss that most links have at once.
    surge: f64,
}

impl Collisions {
    #[cfg(test)]
    pub const NONE: Self = Self { steady: 0.0, surge: 0.0 };

    /// Takes a HELLO that a short link has delivered, after so many that it did not.
    pub fn record(&mut self, missed: u32) {
        if missed <= LONGEST_RUN {
            (0..missed).for_each(|_| self.steady += ALPHA * (1.0 - self.steady));
            self.steady -= ALPHA * self.steady;
        }
    }

    /// Takes the delivery of each link that is well within range. Call it at every beat.
    pub fn survey(&mut self, mut deliveries: Vec<f64>) {
        deliveries.sort_by(f64::total_cmp);
        let median =
            deliveries.get(deliveries.len() / 2).filter(|_| deliveries.len() >= FEWEST_LINKS);
        let loss = median.map(|median| 1.0 - median).filter(|&loss| loss > CHANCE_LOSS);
        self.surge = loss.unwrap_or(0.0).max(self.surge * SURGE_KEPT);
        self.steady *= STEADY_KEPT;
    }

    pub fn share(self) -> f64 {
        self.steady.max(self.surge)
    }

    /// How far a miss can be put down to its own link, from 1 on a quiet channel, through a half
    /// at `doubtful_share`, towards 0.
    pub fn blame(self, doubtful_share: f64) -> f64 {
        1.0 / (1.0 + self.share() / doubtful_share)
    }

    /// `ratio` without the loss that collisions could explain. It is an average with weight `alpha`,
    /// so it strays from its mean by a known amount.
    pub fn excuse(self, ratio: f64, alpha: f64) -> f64 {
        let share = self.share();
        let spread = (share * (1.0 - share) * alpha / (2.0 - alpha)).sqrt();
        let explained = share + SPREADS_EXCUSED * spread;
        (ratio / (1.0 - explained).max(1.0 - MOST_EXCUSED)).min(1.0)
    }
}
