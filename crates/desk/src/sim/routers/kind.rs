//! What a node can be told to run.

use std::time::Duration;

use anyhow::{Context, Result};
use polsr_core::olsr::Settings;
use serde::Deserialize;

#[derive(Debug, Clone)]
pub enum RouterKind {
    Polsr(Settings),
    Oracle,
    Family(Family),
    Babeld,
    Olsrd,
    Command(CommandTemplate),
}

/// How to start a daemon that `polsr emulate` does not know.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CommandTemplate {
    /// The program and its arguments. No shell reads them.
    pub command: Vec<String>,
    #[serde(default)]
    pub stdin: String,
}

/// One of the other designs for robot networks, with its setting.
#[derive(Debug, Clone, Copy)]
pub struct Family {
    pub name: &'static str,
    pub(super) design: Design,
    /// Of its periodic message. Its other timers keep their ratio to this.
    pub(super) interval: Duration,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Design {
    Pera,
    Chopin,
    Gateway,
    Glue,
}

impl Family {
    pub const ALL: [Self; 4] = [
        Self { name: "pera", design: Design::Pera, interval: Duration::from_secs(1) },
        Self { name: "chopin", design: Design::Chopin, interval: Duration::from_secs(2) },
        Self { name: "gateway", design: Design::Gateway, interval: Duration::from_secs(1) },
        Self { name: "glue", design: Design::Glue, interval: Duration::from_secs(1) },
    ];

    /// Applies `interval_s=SECONDS`.
    pub fn with(self, assignment: &str) -> Result<Self> {
        let value = assignment.strip_prefix("interval_s=").with_context(|| {
            format!("{} has one setting; write it as interval_s=0.5", self.name)
        })?;
        let seconds = value.parse().ok().filter(|seconds| (0.1..=600.0).contains(seconds));
        let seconds = seconds.context("interval_s takes a number from 0.1 to 600")?;
        Ok(Self { interval: Duration::from_secs_f64(seconds), ..self })
    }
}
