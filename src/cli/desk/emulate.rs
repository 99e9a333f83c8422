//! `polsr emulate`: flies a scenario with real daemons.

use std::{num::NonZeroUsize, path::PathBuf};

use anyhow::{Result, ensure};
use polsr_desk::{
    emulate::{self, Baud, Options, Pace},
    sim::{Batch, RouterSpec},
};

use super::{flight::FlightArgs, medium::Medium, progress, results::OutputArgs};
use crate::cli::output::warn;

const EXAMPLES: &str = "\
Examples:
  sudo polsr emulate configs/two-relay.toml --router speed,babeld,olsrd
  sudo polsr emulate configs/swarm.toml --channel wifi-g --medium ns3 --slow 2";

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

    /// Put each polsrd's control socket under this folder, for `polsr status` and `polsr map`
    #[arg(long, value_name = "FOLDER")]
    sockets: Option<PathBuf>,

    /// What carries the frames
    #[arg(long, value_name = "NAME", default_value = "model")]
    medium: Medium,

    /// Run every clock this many times slower, if the machine cannot keep up; needs faketime
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = slowness)]
    slow: f64,

    /// Send each receiver's bytes a few at a time, as a UART at this speed does [default: all at once]
    #[arg(long, value_name = "BAUD")]
    gps_baud: Option<Baud>,

    #[command(flatten)]
    flight: FlightArgs,

    #[command(flatten)]
    output: OutputArgs,
}

fn slowness(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|factor| (1.0..=100.0).contains(factor))
        .ok_or("use a factor from 1 to 100")
}

pub fn run(args: &Args) -> Result<()> {
    // The recorder's timed waits go straight to the kernel, whose clock libfaketime cannot slow.
    ensure!(
        args.record.is_none() || args.slow == 1.0,
        "a slowed daemon cannot record; leave out --slow or --record"
    );
    let scenario = args.flight.load()?;
    let routers = RouterSpec::list(&args.router, &scenario)?;
    let pace = Pace::new(args.slow)?;
    emulate::check_programs(&scenario, &routers, &pace)?;
    let output = args.output.open(&args.flight.inputs)?;
    let ns3 = args.medium.prepare(&scenario)?;
    let options = Options {
        record: args.record.as_deref(),
        sockets: args.sockets.as_deref(),
        ns3: ns3.as_ref(),
        pace,
        gps_baud: args.gps_baud,
    };

    let threads = args.parallel.or(NonZeroUsize::new(routers.len())).unwrap_or(NonZeroUsize::MIN);
    let batch = Batch {
        scenario: &scenario,
        routers: &routers,
        runs: args.runs,
        seed: scenario.seed,
        threads,
    };
    let comparison = progress::compare(&batch, |job| emulate::run(job, &options))?;
    comparison.warnings.iter().skip(scenario.warnings.len()).for_each(warn);
    output.write(&scenario, &comparison)
}
