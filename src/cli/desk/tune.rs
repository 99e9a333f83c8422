//! `polsr tune`: searches for the settings to fly with.

use std::{num::NonZeroUsize, thread};

use anyhow::Result;
use polsr_core::metric::MetricKind;
use polsr_desk::{
    report,
    tune::{Search, Tuning},
};
use serde::Serialize;

use super::{flight::FlightArgs, progress};
use crate::cli::{metric, output::print};

const METHOD: &str = "\
Examples:
  polsr tune configs/two-relay.toml > tuned.toml
  polsr tune a.ulg b.tlog --range 500 --metric speed --budget 1000

Method:
  The candidates are each metric as it stands, and random settings of it. Three rounds each take a
  quarter of the budget and a seed of their own, and the best quarter go on: by outage, then loss,
  then control bytes. The last quarter flies the winner beside the present settings on a fresh seed,
  and a paired t-test gives the verdict: less_outage or less_loss, which take the winner, or
  unproven or already_best, which keep the present settings.

  A fresh seed does not change a logged or planned flight, so what suits one may not suit another.
  For Wi-Fi, tune on a wifi preset: on the others a packet and a hop cost nothing.

JSON:
  config, recommended (as --router takes it), verdict, check (as replay's), finalists, candidates
  and runs.";

/// Search for the best metric and parameters, and print a config for polsrd
#[derive(clap::Args)]
#[command(after_help = METHOD)]
pub struct Args {
    /// Metrics to search [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = metric::parser())]
    metric: Vec<MetricKind>,

    /// The most runs to fly, over all candidates and the final check
    #[arg(long, value_name = "RUNS", default_value_t = 400)]
    #[arg(value_parser = clap::value_parser!(u32).range(40..=100_000))]
    budget: u32,

    /// Threads to spread the runs over [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    flight: FlightArgs,
}

#[derive(Serialize)]
struct Json {
    #[serde(flatten)]
    tuning: Tuning,
    config: String,
}

pub fn run(args: &Args) -> Result<()> {
    let search = Search {
        scenario: &args.flight.load()?,
        metrics: if args.metric.is_empty() { &MetricKind::ALL } else { &args.metric },
        budget_runs: args.budget,
        threads: args.threads.or(thread::available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN),
    };
    let tuning = search.run(progress::counter(search.seconds())?)?;
    let config = report::tuning::config(&tuning)?;
    if args.json {
        print(format_args!("{}\n", serde_json::to_string(&Json { tuning, config })?))
    } else {
        print(config)
    }
}
