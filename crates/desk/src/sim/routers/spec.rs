//! Names a router to compare, with any settings of its own: `speed`, or `speed:beta=0.1:alpha=0.2`.

use std::fmt;

use anyhow::{Context, Result, bail, ensure};
use polsr_core::{auth::Keys, metric::MetricKind, olsr::Settings};
use polsr_text::routing;

use super::{
    Network,
    distributed::Distributed,
    families,
    kind::{Family, RouterKind},
    olsr::{Onlooker, Polsr},
    oracle::Oracle,
};
use crate::sim::{NodeIndex, Scenario, random::RunSeed};

/// What runs on each of a scenario's nodes, in one row of a comparison.
#[derive(Debug, Clone)]
pub struct RouterSpec {
    label: String,
    kind: RouterKind,
    /// What the scenario puts on a node instead.
    pinned: Vec<Option<RouterKind>>,
}

impl RouterKind {
    const OTHERS: [(&str, Self); 3] =
        [("oracle", Self::Oracle), ("babeld", Self::Babeld), ("olsrd", Self::Olsrd)];

    pub fn parse(text: &str, scenario: &Scenario) -> Result<Self> {
        if let Some(template) = scenario.commands.get(text) {
            return Ok(Self::Command(template.clone()));
        }
        let mut parts = text.split(':');
        let name = parts.next().unwrap_or_default();
        if let Some(metric) = MetricKind::named(name) {
            let base = Settings { metric, ..scenario.routing.clone() };
            return parts
                .try_fold(base, |settings, part| routing::assign(&settings, part))
                .map(Self::Polsr);
        }
        if let Some(family) = Family::ALL.iter().find(|each| each.name.eq_ignore_ascii_case(name)) {
            return parts.try_fold(*family, Family::with).map(Self::Family);
        }
        let Some((_, kind)) =
            Self::OTHERS.into_iter().find(|(other, _)| other.eq_ignore_ascii_case(name))
        else {
            let others = Self::OTHERS.map(|(name, _)| name.to_owned());
            let names = [
                metric_names(),
                family_names(),
                others.into(),
                scenario.commands.keys().cloned().collect(),
            ]
            .concat();
            bail!("there is no router {name:?}; choose from {}", names.join(", "));
        };
        ensure!(parts.next().is_none(), "{name} takes no settings");
        Ok(kind)
    }
}

fn metric_names() -> Vec<String> {
    MetricKind::ALL.map(|metric| metric.name().to_owned()).into()
}

fn family_names() -> Vec<String> {
    Family::ALL.map(|family| family.name.to_owned()).into()
}

impl RouterSpec {
    /// With no `names`, every metric that the daemon has. `all` stands for every router that
    /// can be simulated.
    pub fn list(names: &[String], scenario: &Scenario) -> Result<Vec<Self>> {
        let names = if names.is_empty() { metric_names() } else { names.to_vec() };
        let expand = |name: &String| match name.trim() {
            "all" if !scenario.commands.contains_key("all") => {
                [metric_names(), vec!["oracle".into()], family_names()].concat()
            }
            name => vec![name.to_owned()],
        };
        names.iter().flat_map(expand).map(|name| Self::parse(&name, scenario)).collect()
    }

    pub fn parse(text: &str, scenario: &Scenario) -> Result<Self> {
        let kind = RouterKind::parse(text, scenario).with_context(|| format!("--router {text}"))?;
        Ok(Self {
            label: text.to_owned(),
            kind,
            pinned: scenario.nodes.iter().map(|node| node.router.clone()).collect(),
        })
    }

    pub fn on(&self, node: NodeIndex) -> &RouterKind {
        self.pinned[node].as_ref().unwrap_or(&self.kind)
    }

    pub(in crate::sim) fn simulate<'a>(
        &'a self,
        scenario: &Scenario,
        seed: RunSeed,
    ) -> Result<Box<dyn Network + 'a>> {
        self.simulate_with(scenario, seed, |_| None)
    }

    /// `onlooker` may give a node that runs polsr one, each time that it starts.
    pub(in crate::sim) fn simulate_with<'a>(
        &'a self,
        scenario: &Scenario,
        seed: RunSeed,
        onlooker: impl Fn(NodeIndex) -> Option<Onlooker> + 'a,
    ) -> Result<Box<dyn Network + 'a>> {
        if matches!(self.kind, RouterKind::Oracle) {
            return Ok(Box::new(Oracle::new(scenario.radio)));
        }
        if let RouterKind::Family(family) = self.kind {
            if let Some(node) = scenario.nodes.iter().find(|node| node.router.is_some()) {
                bail!(
                    "--router {self} must run on every node; remove `router` from node {:?}",
                    node.name
                );
            }
            return Ok(families::simulate(family, scenario, seed));
        }
        let settings = scenario.nodes.iter().enumerate().map(|(index, node)| match self.on(index) {
            RouterKind::Polsr(settings) => Ok(settings),
            RouterKind::Family(family) => bail!("{0} must run on every node; remove `router` from node {1:?} and use --router {0}", family.name, node.name),
            _ => bail!("under --router {self}, node {:?} runs a program that cannot be simulated; use `polsr emulate`", node.name),
        });
        let settings = settings.collect::<Result<Vec<_>>>()?;
        let keys = scenario.keyed.then(|| Keys::parse(Scenario::KEY)).transpose()?;
        let aboard = scenario.land.clone().filter(|_| scenario.terrain_aboard);
        let has_multicast = !scenario.multicasts.is_empty();
        let names = Vec::from_iter(scenario.nodes.iter().map(|node| node.name.clone()));
        let boot = move |node: NodeIndex, seed, now| {
            let mut polsr = Polsr::boot(settings[node], keys.as_ref(), node, seed, now);
            aboard.as_ref().inspect(|land| polsr.set_land(land));
            if has_multicast {
                polsr.relay_multicast(seed);
            }
            polsr.set_name(&names[node]);
            polsr.onlooker = onlooker(node);
            polsr
        };
        Ok(Box::new(Distributed::new(scenario.nodes.len(), seed, boot)))
    }
}

impl fmt::Display for RouterSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}
