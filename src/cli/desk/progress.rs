//! Progress of long work. It shows only on a terminal.

use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use polsr_desk::sim::{self, Batch, Job, results::Comparison, tally::Tally};

/// The oracle that judges a plan flies on our own model of the radio.
pub fn compare(batch: &Batch, run: impl Fn(&Job) -> Result<Tally> + Sync) -> Result<Comparison> {
    compare_with_oracle(batch, run, sim::run)
}

pub fn compare_with_oracle(
    batch: &Batch,
    run: impl Fn(&Job) -> Result<Tally> + Sync,
    run_oracle: impl Fn(&Job) -> Result<Tally> + Sync,
) -> Result<Comparison> {
    let on_second = counter(batch.seconds() + batch.oracle_seconds())?;
    let comparison = batch.compare(run, &on_second)?;
    let coverage = batch.check_plans(&comparison, run_oracle, &on_second)?;
    Ok(Comparison { coverage, ..comparison })
}

/// Call the result for each second flown. The bar goes when it is dropped.
pub fn counter(seconds: u64) -> Result<impl Fn() + Sync> {
    let style = ProgressStyle::with_template("{bar:40} {percent} %, {eta} left")?;
    let bar = ProgressBar::new(seconds).with_style(style).with_finish(ProgressFinish::AndClear);
    Ok(move || bar.inc(1))
}

/// Shows a spinner during `work`, whose length is not known.
pub fn spin<T>(doing: &'static str, work: impl FnOnce() -> T) -> T {
    spin_telling(|tell| {
        tell(doing.into());
        work()
    })
}

/// The same, with what `work` tells that it is doing.
pub fn spin_telling<T>(work: impl FnOnce(&dyn Fn(String)) -> T) -> T {
    let spinner = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
    spinner.enable_steady_tick(Duration::from_millis(100));
    work(&|doing| spinner.set_message(doing))
}
