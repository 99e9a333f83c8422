//! The `[record]` table: where the flight recorder writes, and how much.

use std::path::PathBuf;

use polsr_text::ranged;
use serde::{Deserialize, Deserializer};

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a [record] table with a path")]
pub struct RecordConfig {
    pub path: Option<PathBuf>,
    /// For the file and its older parts together.
    #[serde(deserialize_with = "megabytes")]
    pub max_mb: f64,
    /// How many records may wait for the disk.
    #[serde(deserialize_with = "ranged::whole::<_, _, 10, 1_000_000>")]
    pub queue_records: usize,
}

impl Default for RecordConfig {
    fn default() -> Self {
        Self { path: None, max_mb: 100.0, queue_records: 10_000 }
    }
}

fn megabytes<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    ranged::number(input, 0.01..=1e6)
}
