//! `polsr replay`: compares routers on a scenario, flight logs or mission plans.

use std::{num::NonZeroUsize, thread};

use anyhow::Result;
use polsr_desk::sim::{self, Batch, Job, RouterSpec};

use super::{flight::FlightArgs, medium::Medium, progress, results::OutputArgs};

const EXAMPLES: &str = "\
Examples:
  polsr replay configs/two-relay.toml --report two-relay.html
  polsr replay a.ulg b.tlog --relay 46.521,6.570,450 --range 500
  polsr replay flightlogs/field-survey.plan --relay 46.5194,6.5705,430 --report plan.html
  polsr replay configs/swarm.toml --router speed,speed:beta=0.1,oracle --channel wifi-g
  polsr replay configs/two-relay.toml --router all,pera:interval_s=0.5";

/// Compare routers on a scenario, flight logs or mission plans, in simulation
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Routers to compare, each with any settings of its own, or `all` [default: every metric of polsrd]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    router: Vec<String>,

    /// Runs for each router [default: the scenario's, or 10]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    runs: Option<u32>,

    /// Threads to spread the runs over [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,

    /// What carries the frames
    #[arg(long, value_name = "NAME", default_value = "model")]
    medium: Medium,

    #[command(flatten)]
    flight: FlightArgs,

    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: &Args) -> Result<()> {
    let scenario = args.flight.load()?;
    let routers = RouterSpec::list(&args.router, &scenario)?;
    let batch = Batch {
        scenario: &scenario,
        routers: &routers,
        runs: args.runs.unwrap_or(scenario.runs),
        seed: scenario.seed,
        threads: args.threads.or(thread::available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN),
    };
    let output = args.output.open(&args.flight.inputs)?;
    let ns3 = args.medium.prepare(&scenario)?;
    let run = |job: &Job| sim::run_on(job, ns3.as_ref());
    output.write(&scenario, &progress::compare_with_oracle(&batch, run, run)?)
}
