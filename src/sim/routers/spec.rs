//! Names a router to compare, with any settings of its own: `speed`, or `speed:beta=0.1:alpha=0.2`.

use std::fmt;

use anyhow::{Context, Result, bail, ensure};
use clap::ValueEnum;

use super::{Network, distributed::Distributed, olsr, oracle::Oracle};
use crate::{
    metric::MetricKind,
    olsr::Settings,
    sim::{Scenario, random::RunSeed},
};

#[derive(Debug, Clone)]
pub struct RouterSpec {
    label: String,
    kind: Kind,
}

#[derive(Debug, Clone)]
enum Kind {
    Polsr(Settings),
    Oracle,
}

impl RouterSpec {
    /// Every metric that the daemon has.
    pub fn default_names() -> Vec<String> {
        MetricKind::value_variants().iter().map(|metric| metric.name().to_owned()).collect()
    }

    /// `base` is the scenario's `[routing]`.
    pub fn parse(text: &str, base: &Settings) -> Result<Self> {
        let mut parts = text.trim().split(':');
        let name = parts.next().unwrap_or_default();
        let kind = if let Ok(metric) = MetricKind::from_str(name, true) {
            let settings = parts.try_fold(Settings { metric, ..base.clone() }, |settings, part| {
                settings.with(part)
            });
            Kind::Polsr(settings.with_context(|| format!("--router {text}"))?)
        } else if name.eq_ignore_ascii_case("oracle") {
            ensure!(parts.next().is_none(), "--router {text}: the oracle has no settings");
            Kind::Oracle
        } else {
            bail!(
                "--router: there is no router {name:?}; choose from {}, oracle",
                Self::default_names().join(", ")
            );
        };
        Ok(Self { label: text.trim().to_lowercase(), kind })
    }

    pub(in crate::sim) fn build<'a>(
        &'a self,
        scenario: &Scenario,
        seed: RunSeed,
    ) -> Box<dyn Network + 'a> {
        match &self.kind {
            Kind::Polsr(settings) => {
                let boot = |node, seed, now| olsr::boot(settings, node, seed, now);
                Box::new(Distributed::new(scenario.nodes.len(), seed, boot))
            }
            Kind::Oracle => Box::new(Oracle::new(scenario.radio)),
        }
    }
}

impl fmt::Display for RouterSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}
