//! What the user says of a log that does not say it itself: the flags, and a scenario's keys.

use clap::ValueEnum;
use serde::Deserialize;

/// Each settles only what a file leaves open, so one set can serve logs of several kinds.
#[derive(Debug, Clone, Default, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields, expecting = "{ alt_unit = \"ft\" }")]
#[command(next_help_heading = "Where a log does not say")]
pub struct Assumptions {
    /// The unit of its altitudes
    #[arg(long, value_name = "UNIT")]
    pub alt_unit: Option<AltUnit>,
}

impl Assumptions {
    /// These, with `others` for what they leave open.
    pub fn or(&self, others: &Self) -> Self {
        Self { alt_unit: self.alt_unit.or(others.alt_unit) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum AltUnit {
    M,
    Ft,
    Mm,
}

impl AltUnit {
    pub fn metres(self) -> f64 {
        match self {
            Self::M => 1.0,
            Self::Ft => 0.3048,
            Self::Mm => 1e-3,
        }
    }
}
