//! The flags that say where a comparison goes.

use std::path::PathBuf;

use anyhow::Result;

use crate::sim::{Scenario, results::Comparison};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub struct Output;

impl OutputArgs {
    pub fn open(&self, _inputs: &[PathBuf]) -> Result<Output> {
        Ok(Output)
    }
}

impl Output {
    pub fn write(self, _scenario: &Scenario, comparison: &Comparison) -> Result<()> {
        super::print(format_args!("{}\n", serde_json::to_string(comparison)?))
    }
}
