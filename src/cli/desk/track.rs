//! `polsr track`: says what a flight log holds.

use std::path::PathBuf;

use anyhow::Result;
use polsr_desk::report::track::Summary;
use polsr_flightlog::{Assumptions, PlanSpeed};

use crate::cli::output::{print, warn};

/// Show what a flight log or a mission plan holds
#[derive(clap::Args)]
pub struct Args {
    /// An NMEA, ULog, DataFlash, tlog, gpsd JSON, GPX, KML, CSV, RTKLIB or DJI subtitle file, a recording by polsrd, or a mission of QGroundControl, Mission Planner, Litchi, DJI or INAV
    log: PathBuf,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// Fly a mission plan at this steady speed [default: its own]
    #[arg(long, value_name = "M_PER_S")]
    speed: Option<PlanSpeed>,

    #[command(flatten)]
    assume: Assumptions,
}

pub fn run(args: &Args) -> Result<()> {
    let mut input = polsr_flightlog::open(&args.log, &args.assume, args.speed)?;
    if args.speed.is_some() && input.itinerary.is_none() {
        input.log.warnings.push(PlanSpeed::UNUSED.into());
    }
    let summary = Summary::of(input);
    for warning in &summary.warnings {
        warn(format_args!("{}: {warning}", args.log.display()));
    }
    if args.json {
        print(format_args!("{}\n", serde_json::to_string_pretty(&summary)?))
    } else {
        print(summary)
    }
}
