//! The `[multicast]` table: what crosses the mesh, and how much airtime it may take.

use anyhow::{Result, ensure};
use polsr_core::multicast::{Group, Settings};
use polsr_text::ranged::between;
use serde::Deserialize;

use super::values::{self, InterfaceName};

/// Each is tested on every frame that leaves.
const MOST_GROUPS: usize = 32;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MulticastConfig {
    #[serde(deserialize_with = "values::one_or_many")]
    pub groups: Vec<Group>,
    #[serde(deserialize_with = "values::one_or_many")]
    pub lans: Vec<InterfaceName>,
    #[serde(deserialize_with = "between::<_, _, 1, 50>")]
    airtime_percent: Option<f64>,
    #[serde(deserialize_with = "between::<_, _, 1, 1000>")]
    broadcast_mbps: Option<f64>,
}

impl MulticastConfig {
    pub fn settings(&self) -> Settings {
        let usual = Settings::default();
        Settings {
            share: self.airtime_percent.map_or(usual.share, |percent| percent / 100.0),
            broadcast_mbps: self.broadcast_mbps,
        }
    }

    pub fn is_lan(&self, name: &str) -> bool {
        self.lans.iter().any(|lan| lan.as_str() == name)
    }

    pub fn check(&self, first_mesh_interface: &str) -> Result<()> {
        ensure!(
            self.groups.len() <= MOST_GROUPS,
            "there are over {MOST_GROUPS} multicast groups; leave out a group's port to mean any"
        );
        ensure!(
            self.lans.is_empty() || !self.groups.is_empty(),
            "a multicast LAN needs a group to join; add one, as in --multicast 239.2.3.1:6969"
        );
        ensure!(
            !self.is_lan(first_mesh_interface),
            "{first_mesh_interface} is the mesh's first interface, and cannot be a multicast LAN; \
             name the one that the other hosts are on"
        );
        for (index, lan) in self.lans.iter().map(InterfaceName::as_str).enumerate() {
            let is_new = self.lans[..index].iter().all(|earlier| earlier.as_str() != lan);
            ensure!(is_new, "the multicast LAN {lan} is given twice; remove one");
        }
        Ok(())
    }
}
