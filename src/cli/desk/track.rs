//! `polsr track`: says what a flight log holds.

use std::path::PathBuf;

use anyhow::Result;
use polsr_desk::{
    flightlog::{self, Assumptions},
    report::track::Summary,
};

use super::{print, warn};

/// Show what a flight log holds
#[derive(clap::Args)]
pub struct Args {
    /// An NMEA, ULog, DataFlash, tlog, gpsd JSON, GPX, KML, CSV or DJI subtitle file, or a recording by polsrd
    log: PathBuf,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    assume: Assumptions,
}

pub fn run(args: &Args) -> Result<()> {
    let summary = Summary::of(flightlog::read(&args.log, &args.assume)?);
    for warning in &summary.warnings {
        warn(format_args!("{}: {warning}", args.log.display()));
    }
    if args.json {
        print(format_args!("{}\n", serde_json::to_string_pretty(&summary)?))
    } else {
        print(summary)
    }
}
