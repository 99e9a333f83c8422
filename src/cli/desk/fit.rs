//! `polsr fit`: estimates the radio model from recordings.

use std::path::PathBuf;

use anyhow::Result;
use polsr_desk::{
    fit::{self, Fit, Links},
    report::{
        fit::{Summary, page, section},
        page::PageFile,
    },
    sim::Channel,
};
use serde::Serialize;

use super::progress;
use crate::cli::output::{print, warn};

const METHOD: &str = "\
Examples:
  polsr fit scout.rec --channel wifi-g --report radio.html

Method:
  Softness and shadowing flatten the curve of delivery alike, but softness loses HELLOs singly and
  shadowing in runs. So each link is a hidden Markov chain over levels of shadowing, with a memory
  of 3 s, fitted by maximum likelihood. Dead neighbours, blocked links, wrong positions and loss at
  every distance are fitted apart. The intervals are the profile likelihood's, and leave out GPS
  error. Signal levels give the slope, by regression on log distance, with a jackknife's interval.

  What is measured is the range at which half of the HELLOs arrive. range_m is that less the
  preset's advantage_db, so raise that if data goes at a much higher rate than broadcasts.

Undetermined, and so left at the preset's:
  advantage_db, tries        always, since a recording has only HELLOs
  slope_db                   under 100 signal levels, or an interval wider than 60 % of it
  range_m                    links came back under three times where delivery is below 90 %, or its
                             interval spans more than a factor of 1.5
  softness_db, shadowing_db  likewise, or an interval wider than both 1 dB and the value

JSON:
  radio, section, undetermined, channel, warnings; hello_range_m, softness_db, shadowing_db and
  slope_db, each {value, low, high} with null for what is open; edge_seen, stray_loss_percent, links,
  hellos, hellos_set_aside, signal_levels and bins.";

/// Estimate the radio from recordings, and print it for a scenario
#[derive(clap::Args)]
#[command(after_help = METHOD)]
pub struct Args {
    /// Files from `polsrd --record`, of nodes with the same kind of radio
    #[arg(required = true, value_name = "RECORDING")]
    recordings: Vec<PathBuf>,

    /// Preset for whatever the recordings cannot determine
    #[arg(long, value_name = "NAME", default_value = "grey")]
    channel: Channel,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// Also write a page with the plot, which works offline
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    fit: &'a Fit,
    section: String,
}

pub fn run(args: &Args) -> Result<()> {
    let report = args.report.as_ref().map(|path| PageFile::check(path, &args.recordings));
    let report = report.transpose()?;
    let links = Links::read(&args.recordings)?;
    links.warnings.iter().for_each(warn);
    let fit = &progress::spin("fitting", || fit::fit(&links, args.channel))?;

    let saved = report.map_or(Ok(()), |file| file.write(&page::render(fit)));
    let printed = if args.json {
        print(format_args!("{}\n", serde_json::to_string(&Json { fit, section: section(fit) })?))
    } else {
        print(Summary(fit))
    };
    saved.and(printed)
}
