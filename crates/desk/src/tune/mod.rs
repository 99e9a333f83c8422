//! Searches for the metric and parameters that suit a flight, by successive halving: many
//! candidates get a few runs, and the best of them get more. Fresh seeds then judge the winner.
//!
//! The field names here are the keys of `polsr tune --json`.

mod candidates;
mod verdict;

use std::num::NonZeroUsize;

use anyhow::{Result, bail};
use polsr_core::{metric::MetricKind, olsr::Settings};
use serde::Serialize;

pub use self::verdict::Verdict;
use crate::sim::{
    self, Batch, RouterKind, RouterSpec, Scenario,
    results::{Comparison, RouterResult},
};

/// Each takes an equal share of the budget, and so does the check.
const ROUNDS: u32 = 3;
const FIRST_ROUND_RUNS: u32 = 2;
/// One candidate in this many goes on to the next round.
const CUT: usize = 4;

pub struct Search<'a> {
    pub scenario: &'a Scenario,
    pub metrics: &'a [MetricKind],
    /// The most runs to fly in all. At least 40.
    pub budget_runs: u32,
    pub threads: NonZeroUsize,
}

#[derive(Debug, Serialize)]
pub struct Tuning {
    pub candidates: usize,
    /// Flown in all, with the check's.
    pub runs: u32,
    /// Best first. Their scores flatter them, since they were picked for their scores.
    pub finalists: Vec<Score>,
    /// The present settings, and then the winner if it is another, on seeds that the search never met.
    pub check: Comparison,
    pub verdict: Verdict,
    /// As `--router` takes it.
    pub recommended: String,
    #[serde(skip)]
    pub settings: Settings,
}

/// A candidate's means over all its runs.
#[derive(Debug, Default, Serialize)]
pub struct Score {
    pub router: String,
    pub runs: u32,
    pub outage_percent: f64,
    pub loss_percent: f64,
    pub control_bytes_per_node_s: f64,
}

impl Score {
    fn add(&mut self, result: &RouterResult, runs: u32) {
        self.runs += runs;
        let share = f64::from(runs) / f64::from(self.runs);
        let blend = |mean: &mut f64, new: f64| *mean += share * (new - *mean);
        blend(&mut self.outage_percent, result.outage_percent);
        blend(&mut self.loss_percent, result.loss_percent);
        blend(&mut self.control_bytes_per_node_s, result.control_bytes_per_node_s);
    }

    /// Lower is better. Outage is rounded so that equal counts tie however they were added up.
    fn rank(&self) -> [u64; 3] {
        [self.outage_percent, self.loss_percent, self.control_bytes_per_node_s]
            .map(|figure| (figure * 1e3).round() as u64)
    }
}

impl Search<'_> {
    /// The most seconds that [`Self::run`] will fly.
    pub fn seconds(&self) -> u64 {
        u64::from(self.budget_runs) * u64::from(self.scenario.warm_up_s + self.scenario.duration_s)
    }

    pub fn run(&self, on_second: impl Fn() + Sync) -> Result<Tuning> {
        let share_runs = self.budget_runs / (ROUNDS + 1);
        let mut flown = 0;
        let mut fly = |names: &[String], runs: u32, round: u32| {
            flown += runs * names.len() as u32;
            let Self { scenario, threads, .. } = *self;
            let seed = scenario.seed.wrapping_add(round.into());
            let routers = &RouterSpec::list(names, scenario)?;
            Batch { scenario, routers, runs, seed, threads }.compare(sim::run, &on_second)
        };

        let count = (share_runs / FIRST_ROUND_RUNS) as usize;
        let drawn = candidates::draw(self.metrics, count, self.scenario.seed);
        let candidates = drawn.len();
        let mut field: Vec<_> =
            drawn.into_iter().map(|router| Score { router, ..Score::default() }).collect();
        for round in 0..ROUNDS {
            if round > 0 {
                field.truncate(field.len().div_ceil(CUT).max(2));
            }
            let names: Vec<_> = field.iter().map(|score| score.router.clone()).collect();
            let runs = share_runs / names.len() as u32;
            let results = fly(&names, runs, round)?.results;
            field.iter_mut().zip(&results).for_each(|(score, result)| score.add(result, runs));
            field.sort_by_key(Score::rank);
        }

        let mut pair =
            vec![self.scenario.routing.metric.name().to_owned(), field[0].router.clone()];
        pair.dedup();
        let check = fly(&pair, share_runs / 2, ROUNDS)?;
        let verdict = match &check.results[..] {
            [present, winner] => Verdict::of(present, winner),
            _ => Verdict::AlreadyBest,
        };
        let recommended = pair.swap_remove(verdict.supports_change().into());
        let RouterKind::Polsr(settings) = RouterKind::parse(&recommended, self.scenario)? else {
            bail!("the scenario's [routers.{recommended}] hides a metric; give it another name");
        };
        Ok(Tuning {
            candidates,
            runs: flown,
            finalists: field,
            check,
            verdict,
            recommended,
            settings,
        })
    }
}
