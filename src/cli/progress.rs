//! A progress bar for a batch of runs. It shows only on a terminal.

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::sim::{Batch, Job, results::Comparison, tally::Tally};

pub fn compare(batch: &Batch, run: impl Fn(&Job) -> Result<Tally> + Sync) -> Result<Comparison> {
    let style = ProgressStyle::with_template("{bar:40} {percent} %, {eta} left")?;
    let bar =
        ProgressBar::new(batch.seconds()).with_style(style).with_finish(ProgressFinish::AndClear);
    batch.compare(run, move || bar.inc(1))
}
