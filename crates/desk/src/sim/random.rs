//! Seeded randomness. Each use has a stream of its own, so that a router which sends more packets
//! does not change the flights, the shadowing or the GPS error that it meets.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;

use super::Vector;

pub type Rng = Xoshiro256PlusPlus;

#[derive(Debug, Clone, Copy)]
pub enum Stream {
    Flights,
    Shadowing,
    Gps,
    Routers,
    Control,
    Data,
    Drivers,
}

/// Names one run of a scenario.
#[derive(Debug, Clone, Copy)]
pub struct RunSeed {
    pub seed: u64,
    pub run: u32,
}

impl RunSeed {
    /// `index` tells apart the nodes that each have a `stream`.
    pub fn rng(self, stream: Stream, index: usize) -> Rng {
        let parts = [u64::from(self.run), stream as u64, index as u64];
        let mix = |mut rng: Rng, part: u64| Rng::seed_from_u64(rng.random::<u64>() ^ part);
        parts.into_iter().fold(Rng::seed_from_u64(self.seed), mix)
    }
}

pub fn gaussian(rng: &mut Rng) -> f64 {
    rng.sample(StandardNormal)
}

pub fn gaussian_vector(rng: &mut Rng) -> Vector {
    Vector::from_fn(|_, _| gaussian(rng))
}

/// A step of a unit Gaussian process whose correlation falls as exp(−Δt/τ).
#[derive(Debug, Clone, Copy)]
pub struct Drift {
    pub kept: f64,
    pub fresh: f64,
}

impl Drift {
    pub fn new(step_s: f64, tau_s: f64) -> Self {
        let kept = (-step_s / tau_s).exp();
        Self { kept, fresh: (1.0 - kept * kept).sqrt() }
    }
}
