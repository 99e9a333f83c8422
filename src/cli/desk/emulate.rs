//! `polsr emulate`: flies a scenario with real daemons.

use std::{num::NonZeroUsize, path::PathBuf};

use anyhow::Result;
use polsr_desk::{
    emulate,
    sim::{Batch, RouterSpec},
};

use super::{flight::FlightArgs, progress, results::OutputArgs, warn};

const EXAMPLES: &str = "\
Examples:
  sudo polsr emulate configs/two-relay.toml --router speed,babeld,olsrd";

/// Fly a scenario in real time, with real daemons in network namespaces
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Metrics of polsrd, babeld, olsrd or the scenario's own [default: every metric of polsrd]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    router: Vec<String>,

    /// Runs for each router
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=1000))]
    runs: u32,

    /// Meshes to fly at once [default: one for each router]
    #[arg(long, value_name = "N")]
    parallel: Option<NonZeroUsize>,

    /// Have each polsrd record its flight, under this folder
    #[arg(long, value_name = "FOLDER")]
    record: Option<PathBuf>,

    #[command(flatten)]
    flight: FlightArgs,

    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: &Args) -> Result<()> {
    let scenario = args.flight.load()?;
    let routers = RouterSpec::list(&args.router, &scenario)?;
    emulate::check_programs(&scenario, &routers)?;
    let output = args.output.open(&args.flight.inputs)?;

    let threads = args.parallel.or(NonZeroUsize::new(routers.len())).unwrap_or(NonZeroUsize::MIN);
    let batch = Batch {
        scenario: &scenario,
        routers: &routers,
        runs: args.runs,
        seed: scenario.seed,
        threads,
    };
    let comparison = progress::compare(&batch, |job| emulate::run(job, args.record.as_deref()))?;
    comparison.warnings.iter().skip(scenario.warnings.len()).for_each(warn);
    output.write(&scenario, &comparison)
}
