//! Many runs of many routers, spread over threads.

use std::{
    num::NonZeroUsize,
    sync::{
        Mutex, OnceLock, PoisonError,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
};

use anyhow::{Result, ensure};

use super::{
    RouterSpec, Scenario,
    random::RunSeed,
    results::{Comparison, Coverage, Totals},
    tally::Tally,
};

const ORACLE: &str = "oracle";

pub struct Batch<'a> {
    pub scenario: &'a Scenario,
    pub routers: &'a [RouterSpec],
    pub runs: u32,
    pub seed: u64,
    pub threads: NonZeroUsize,
}

/// One run of one router.
pub struct Job<'a> {
    pub scenario: &'a Scenario,
    pub router: &'a RouterSpec,
    pub seed: RunSeed,
    on_second: &'a dyn Fn(),
    failure: &'a OnceLock<anyhow::Error>,
}

impl Job<'_> {
    /// Reports progress. It fails once another job has, so that this one stops too.
    pub fn second_passed(&self) -> Result<()> {
        (self.on_second)();
        ensure!(self.failure.get().is_none(), "another run failed");
        Ok(())
    }
}

impl Batch<'_> {
    /// How many seconds [`Batch::compare`] will fly.
    pub fn seconds(&self) -> u64 {
        self.jobs() as u64 * u64::from(self.scenario.warm_up_s + self.scenario.duration_s)
    }

    /// How many seconds [`Batch::check_plans`] will fly.
    pub fn oracle_seconds(&self) -> u64 {
        let is_flown = self.has_planned_flows() && self.named_oracle().is_none();
        if is_flown { self.seconds() / self.routers.len() as u64 } else { 0 }
    }

    fn has_planned_flows(&self) -> bool {
        self.scenario.flows.iter().any(|flow| self.scenario.planned_end(flow).is_some())
    }

    fn named_oracle(&self) -> Option<usize> {
        self.routers.iter().position(|router| router.to_string().eq_ignore_ascii_case(ORACLE))
    }

    /// Where along any plans the streams of this batch's `comparison` drop. That needs the oracle on
    /// the same runs, which `run` flies unless it was among the routers.
    pub fn check_plans(
        &self,
        comparison: &Comparison,
        run: impl Fn(&Job) -> Result<Tally> + Sync,
        on_second: impl Fn() + Sync,
    ) -> Result<Option<Coverage>> {
        if !self.has_planned_flows() {
            return Ok(None);
        }
        let coverage = |oracle| Some(Coverage::new(self.scenario, &comparison.results, oracle));
        if let Some(named) = self.named_oracle() {
            return Ok(coverage(&comparison.results[named]));
        }
        let routers = &[RouterSpec::parse(ORACLE, self.scenario)?];
        let alone = Batch { routers, ..*self }.compare(run, on_second)?;
        Ok(coverage(&alone.results[0]))
    }

    fn jobs(&self) -> usize {
        self.routers.len() * self.runs as usize
    }

    /// Totals are whole numbers, so the order in which runs finish cannot change the result.
    pub fn compare(
        &self,
        run: impl Fn(&Job) -> Result<Tally> + Sync,
        on_second: impl Fn() + Sync,
    ) -> Result<Comparison> {
        let totals =
            self.routers.iter().map(|router| Totals::new(router.to_string(), self.scenario));
        let totals = Mutex::new(totals.collect::<Vec<_>>());
        let (next_job, failure) = (AtomicUsize::new(0), OnceLock::new());
        let work = || {
            let jobs = std::iter::repeat_with(|| next_job.fetch_add(1, Ordering::Relaxed));
            for index in jobs.take_while(|&index| index < self.jobs() && failure.get().is_none()) {
                let (router, seed) = (
                    index % self.routers.len(),
                    RunSeed { seed: self.seed, run: (index / self.routers.len()) as u32 },
                );
                let job = Job {
                    scenario: self.scenario,
                    router: &self.routers[router],
                    seed,
                    on_second: &on_second,
                    failure: &failure,
                };
                match run(&job) {
                    Ok(tally) => totals.lock().unwrap_or_else(PoisonError::into_inner)[router]
                        .add(seed.run, tally),
                    // Only the first is kept.
                    Err(error) => drop(failure.set(error)),
                }
            }
        };
        thread::scope(|scope| {
            for _ in 1..self.threads.get().min(self.jobs()) {
                scope.spawn(work);
            }
            work();
        });
        let totals = totals.into_inner().unwrap_or_else(PoisonError::into_inner);
        failure
            .into_inner()
            .map_or_else(|| Ok(Comparison::new(self.scenario, self.seed, totals)), Err)
    }
}
