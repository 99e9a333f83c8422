//! Many runs of many routers, spread over the cores.

use std::{
    num::NonZeroUsize,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
};

use super::{
    RouterSpec, Scenario,
    random::RunSeed,
    results::{Comparison, Totals},
    run::run,
};

pub struct Batch<'a> {
    pub scenario: &'a Scenario,
    pub routers: &'a [RouterSpec],
    pub runs: u32,
    pub seed: u64,
    pub threads: NonZeroUsize,
}

impl Batch<'_> {
    /// How many seconds [`Batch::compare`] will simulate.
    pub fn seconds(&self) -> u64 {
        self.jobs() as u64 * u64::from(self.scenario.warm_up_s + self.scenario.duration_s)
    }

    fn jobs(&self) -> usize {
        self.routers.len() * self.runs as usize
    }

    /// Totals are whole numbers, so the order in which runs finish cannot change the result.
    pub fn compare(&self, on_second: impl Fn() + Sync) -> Comparison {
        let totals =
            self.routers.iter().map(|router| Totals::new(router.to_string(), self.scenario));
        let totals = Mutex::new(totals.collect::<Vec<_>>());
        let next_job = AtomicUsize::new(0);
        let work = || {
            let jobs = std::iter::repeat_with(|| next_job.fetch_add(1, Ordering::Relaxed));
            for job in jobs.take_while(|&job| job < self.jobs()) {
                let (router, index) = (job % self.routers.len(), job / self.routers.len());
                let seed = RunSeed { seed: self.seed, run: index as u32 };
                let tally = run(self.scenario, &self.routers[router], seed, &on_second);
                totals.lock().unwrap_or_else(PoisonError::into_inner)[router].add(seed.run, tally);
            }
        };
        thread::scope(|scope| {
            for _ in 1..self.threads.get().min(self.jobs()) {
                scope.spawn(work);
            }
            work();
        });
        Comparison::new(
            self.scenario,
            self.seed,
            totals.into_inner().unwrap_or_else(PoisonError::into_inner),
        )
    }
}
