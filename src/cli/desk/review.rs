//! `polsr review`: tells what happened in a flight, from its recordings.

use std::path::PathBuf;

use anyhow::Result;
use polsr_desk::{
    recorded::Flight,
    report::page::PageFile,
    review::{self, Review},
};

use super::map::read_plans;
use crate::cli::output::{print, warn};

const EXAMPLES: &str = "\
Examples:
  polsr review scout.rec --report flight.html
  sudo polsr review /var/lib/polsr/flight.rec* scout.rec --terrain tiles --json";

/// Tell what happened in a flight: each loss of a path, its likeliest cause, and whether the pilot was warned
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Files from `polsrd --record`, of any nodes of one flight; the ground station's tells the most
    #[arg(required = true, value_name = "RECORDING")]
    recordings: Vec<PathBuf>,

    /// Also write the map with a time slider, as a page that works offline
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// The ground station's name or address [default: the node that took in the most]
    #[arg(long, value_name = "NODE")]
    ground: Option<String>,

    /// Judge and shade the hills, from the elevation tiles in this folder
    #[arg(long, value_name = "FOLDER")]
    terrain: Option<PathBuf>,

    /// Draw this mission plan in the report; repeat for several
    #[arg(long, value_name = "FILE", requires = "report")]
    plan: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let inputs = [&args.recordings[..], &args.plan].concat();
    let report = args.report.as_ref().map(|path| PageFile::check(path, &inputs)).transpose()?;
    let (plans, mut flight) = (read_plans(&args.plan)?, Flight::read(&args.recordings)?);
    args.ground.iter().try_for_each(|node| flight.set_ground(node))?;
    let land = args.terrain.as_ref().map(|it| review::read_land(&mut flight, it)).transpose()?;
    flight.warnings.iter().for_each(warn);
    let review = Review::of(&flight, land.as_ref());

    let saved = report
        .map_or(Ok(()), |file| file.write(&review::page(&flight, &review, land.as_ref(), &plans)?));
    let printed = match args.json {
        true => print(format_args!("{}\n", serde_json::to_string(&review)?)),
        false => print(&review),
    };
    saved.and(printed)
}
