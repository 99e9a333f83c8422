//! `polsr place`: finds where relays should hover.

use std::{num::NonZeroUsize, path::PathBuf, thread};

use anyhow::Result;
use polsr_desk::place::{self, Request, mission};

use super::{flight::FlightArgs, progress, results::percent};
use crate::cli::output::{Shortfall, print};

const USUAL_OUTAGE_PERCENT: f64 = 2.0;

const EXAMPLES: &str = "\
Examples:
  polsr place configs/hills.toml --relays 1
  polsr place flightlogs/field-survey.plan --range 400 --ceiling 100 --write relays";

/// Find where relays should hover so that the streams hold, and write their missions
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// How many there are [default: the fewest that will do, up to 8]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(0..=16))]
    relays: Option<u8>,

    /// How high above the ground they may fly
    #[arg(long, value_name = "M", default_value = "120", value_parser = ceiling_m)]
    ceiling: f64,

    /// The per cent of seconds that a stream may lose; if given, exit with 3 beyond it [default: 2]
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    max_outage: Option<f64>,

    /// Write each relay's mission into this folder, as a .plan and a .waypoints file
    #[arg(long, value_name = "FOLDER")]
    write: Option<PathBuf>,

    /// The router that will fly, with any settings of its own
    #[arg(long, value_name = "NAME", default_value = "lookahead")]
    router: String,

    /// Runs that confirm an answer
    #[arg(long, value_name = "N", default_value = "4", value_parser = clap::value_parser!(u32).range(1..=1000))]
    runs: u32,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    flight: FlightArgs,
}

pub fn run(args: &Args) -> Result<()> {
    let mut scenario = args.flight.load()?;
    args.write.as_deref().map(mission::prepare).transpose()?;
    let placement = progress::spin_telling(|progress| {
        let request = Request {
            relays: args.relays.map(usize::from),
            ceiling_m: args.ceiling,
            enough_percent: args.max_outage.unwrap_or(USUAL_OUTAGE_PERCENT),
            router: &args.router,
            runs: args.runs,
            threads: thread::available_parallelism().unwrap_or(NonZeroUsize::MIN),
            progress,
        };
        place::place(&mut scenario, &request)
    })?;
    // Neither a full disk nor a closed pipe may cost the user the other output.
    let written = args.write.as_deref().map(|folder| mission::write(folder, &scenario, &placement));
    if args.json {
        print(format_args!("{}\n", serde_json::to_string(&placement)?))?;
    } else {
        print(&placement)?;
    }
    for path in written.transpose()?.into_iter().flatten().filter(|_| !args.json) {
        print(format_args!("wrote {}\n", path.display()))?;
    }
    Shortfall::check(args.max_outage.and_then(|most| placement.replay.shortfall(most)))
}

fn ceiling_m(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|m| (5.0..=5000.0).contains(m)).ok_or("use metres, from 5 to 5000")
}
