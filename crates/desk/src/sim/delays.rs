//! How long datagrams took to arrive.

use std::time::Duration;

/// A datagram that takes longer is of no use to a video stream.
pub const DEADLINE: Duration = Duration::from_secs(1);

const STEP: Duration = Duration::from_micros(500);

/// How many took each half millisecond.
#[derive(Debug, Clone, Default)]
pub struct Delays(Vec<u64>);

impl Delays {
    pub fn count(&mut self, delay: Duration) {
        self.add_at(delay.div_duration_f64(STEP) as usize, 1);
    }

    pub fn add(&mut self, other: &Self) {
        other.0.iter().enumerate().for_each(|(step, &count)| self.add_at(step, count));
    }

    fn add_at(&mut self, step: usize, count: u64) {
        self.0.resize(self.0.len().max(step + 1), 0);
        self.0[step] += count;
    }

    /// The delay that `percent` of them stayed under. `None` if none were timed.
    pub fn percentile_ms(&self, percent: u64) -> Option<f64> {
        let (all, mut seen) = (self.0.iter().sum::<u64>(), 0);
        let step = self.0.iter().position(|count| {
            seen += count;
            100 * seen >= percent * all
        })?;
        Some((STEP * (step as u32 + 1)).as_micros() as f64 / 1e3)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentile_is_the_end_of_the_step_that_holds_it() {
        let (mut delays, mut all) = (Delays::default(), Delays::default());
        assert_eq!(all.percentile_ms(50), None);
        (0..100).for_each(|ms| delays.count(Duration::from_micros(1000 * ms + 100)));
        all.add(&delays);
        assert_eq!([50, 95].map(|percent| all.percentile_ms(percent)), [Some(49.5), Some(94.5)]);
    }
}
