//! The daemon's settings, as the config file spells them. docs/configuration.md is the reference.

mod gps;
mod kernel;
mod record;
mod summary;
pub mod values;

use std::{net::SocketAddr, path::PathBuf};

use anyhow::{Result, bail, ensure};
use serde::{Deserialize, Deserializer};

pub use gps::Gps;
pub use kernel::KernelConfig;
pub use record::RecordConfig;
use values::{Announcement, FixedPosition, InterfaceName};

use crate::{input::ranged, olsr};

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub gps: Option<Gps>,
    pub position: Option<FixedPosition>,
    pub announce: Vec<Announcement>,
    pub socket: Option<PathBuf>,
    #[serde(deserialize_with = "values::listen_address")]
    pub prometheus: Option<SocketAddr>,
    /// The first one's address is the node's main address.
    #[serde(rename = "interface")]
    pub interfaces: Vec<InterfaceConfig>,
    pub routing: olsr::Settings,
    pub kernel: KernelConfig,
    pub record: RecordConfig,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an [[interface]] table with a name")]
pub struct InterfaceConfig {
    pub name: InterfaceName,
    #[serde(default = "unit_cost", deserialize_with = "cost_multiplier")]
    pub cost_multiplier: f64,
}

fn unit_cost() -> f64 {
    1.0
}

fn cost_multiplier<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    ranged::number(input, 0.01..=100.0)
}

impl Config {
    /// Runs on these interfaces only. Those that the file describes keep their settings.
    pub fn select_interfaces(&mut self, names: Vec<InterfaceName>) {
        let settings_of = |name| {
            let described = self.interfaces.iter().find(|interface| interface.name == name);
            described.cloned().unwrap_or(InterfaceConfig { name, cost_multiplier: unit_cost() })
        };
        self.interfaces = names.into_iter().map(settings_of).collect();
    }

    /// Checks what no single value shows. It looks at nothing on this machine.
    pub fn check(&self) -> Result<()> {
        ensure!(
            !self.interfaces.is_empty(),
            "no interface to route on; pass one, as in -i wlan0, or add an [[interface]] table \
             to the config file"
        );
        for (index, InterfaceConfig { name, .. }) in self.interfaces.iter().enumerate() {
            if self.interfaces[..index].iter().any(|earlier| earlier.name == *name) {
                bail!("interface {} is given twice; remove one", name.as_str());
            }
        }
        ensure!(
            self.gps.is_none() || self.position.is_none(),
            "both gps and position are set; keep gps on a node that moves, or position on one \
             that does not"
        );
        super::plugins::check_built_in(self)
    }
}
