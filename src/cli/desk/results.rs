//! The flags that say where a comparison goes.

use std::path::PathBuf;

use anyhow::Result;
use polsr_desk::{
    report::{
        comparison::Tables,
        page::{self, PageFile},
        spreadsheet,
    },
    sim::{Scenario, results::Comparison},
};

use crate::cli::output::{Shortfall, print};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Print one JSON object
    #[arg(long, conflicts_with = "csv")]
    json: bool,

    /// Print CSV, with a row for each router or for each router, flow and second
    #[arg(long, value_name = "ROWS", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "routers")]
    csv: Option<Rows>,

    /// Also write a page with a map and charts, which works offline
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,

    /// Exit with 3 if a stream loses over this per cent of its seconds under any of the routers, or
    /// if a plan hits the ground or was not flown to its end
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    max_outage: Option<f64>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Rows {
    Routers,
    Seconds,
}

enum Format {
    Tables,
    Json,
    Csv(Rows),
}

pub struct Output {
    format: Format,
    report: Option<PageFile>,
    max_outage: Option<f64>,
}

impl OutputArgs {
    /// Call this first, so that a bad path does not cost the user a long run.
    pub fn open(&self, inputs: &[PathBuf]) -> Result<Output> {
        let format = match self.csv {
            Some(rows) => Format::Csv(rows),
            None if self.json => Format::Json,
            None => Format::Tables,
        };
        let report = self.report.as_ref().map(|path| PageFile::check(path, inputs)).transpose()?;
        Ok(Output { format, report, max_outage: self.max_outage })
    }
}

impl Output {
    pub fn write(self, scenario: &Scenario, comparison: &Comparison) -> Result<()> {
        // Neither a full disk nor a closed pipe may cost the user the other output.
        let saved =
            self.report.map_or(Ok(()), |file| file.write(&page::render(scenario, comparison)?));
        let printed = match self.format {
            Format::Tables => print(Tables(comparison)),
            Format::Json => print(format_args!("{}\n", serde_json::to_string(comparison)?)),
            Format::Csv(Rows::Routers) => print(spreadsheet::routers(comparison)?),
            Format::Csv(Rows::Seconds) => print(spreadsheet::seconds(comparison)?),
        };
        saved
            .and(Shortfall::check(self.max_outage.and_then(|it| comparison.shortfall(it))))
            .and(printed)
    }
}

pub fn percent(text: &str) -> Result<f64, &'static str> {
    let number = text.trim_end_matches([' ', '%']).parse().ok();
    number.filter(|it| (0.0..=100.0).contains(it)).ok_or("use a per cent, from 0 to 100")
}
