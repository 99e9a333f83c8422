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

/// Estimate the radio from recordings, and print it for a scenario
#[derive(clap::Args)]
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
