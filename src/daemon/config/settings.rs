//! The config file as a whole, and the checks that span several keys.

use std::{
    net::SocketAddr,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Result, anyhow, bail, ensure};
use polsr_core::{
    auth::Keys,
    olsr::{self, PrefixFilter, Profile},
    wire::Family,
};
use polsr_terrain::USUAL_FREQUENCY_MHZ;
use polsr_text::{FixedPosition, ranged, routing::RoutingTable};
use serde::{Deserialize, Deserializer};

use super::{
    cell::CellConfig,
    gps::Gps,
    kernel::KernelConfig,
    key_file::{self, MavlinkKey},
    multicast::MulticastConfig,
    paths::{DEFAULT_REACH_FILE, DEFAULT_SOCKET},
    profile::{Audience, NodeName},
    radio::Radio,
    record::RecordConfig,
    values::{
        self, Announcement, InterfaceName, MeshAddress, Prefix, ScreenAddress, WatchedAddress,
    },
};

pub const MOST_WATCH_KBPS: i64 = 20_000;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub name: Option<NodeName>,
    pub share_position: Audience,
    pub gps: Option<Gps>,
    pub position: Option<FixedPosition>,
    pub radio: Radio,
    /// A folder of elevation tiles.
    pub terrain: Option<PathBuf>,
    /// For a radio that has no cell.
    #[serde(deserialize_with = "values::frequency_mhz")]
    pub frequency_mhz: Option<f64>,
    pub announce: Vec<Announcement>,
    /// Whether a network is announced only once the kernel has a route to it.
    pub require_route: bool,
    pub accept_prefixes: Option<Vec<Prefix>>,
    pub reject_prefixes: Vec<Prefix>,
    #[serde(deserialize_with = "values::ip_version")]
    pub ip_version: Option<Family>,
    pub key_file: Option<PathBuf>,
    /// From `key_file`, once [`Config::check`] has read it.
    #[serde(skip)]
    pub keys: Option<Keys>,
    pub socket: Option<PathBuf>,
    #[serde(deserialize_with = "values::listen_address")]
    pub prometheus: Option<SocketAddr>,
    #[serde(deserialize_with = "values::one_or_many")]
    pub watch: Vec<WatchedAddress>,
    #[serde(deserialize_with = "ranged::some_whole::<_, _, 1, MOST_WATCH_KBPS>")]
    pub watch_kbps: Option<u32>,
    #[serde(deserialize_with = "values::one_or_many")]
    pub pilot_screen: Vec<ScreenAddress>,
    pub mavlink_key_file: Option<PathBuf>,
    /// From that file, once [`Config::check`] has read it.
    #[serde(skip)]
    pub mavlink_key: Option<MavlinkKey>,
    #[serde(rename = "watch_lead_s", deserialize_with = "watch_lead")]
    pub watch_lead: Option<Duration>,
    pub reach_file: Option<PathBuf>,
    /// The first one's address is the node's main address.
    #[serde(rename = "interface")]
    pub interfaces: Vec<InterfaceConfig>,
    #[serde(with = "RoutingTable")]
    pub routing: olsr::Settings,
    pub multicast: MulticastConfig,
    pub kernel: KernelConfig,
    pub record: RecordConfig,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an [[interface]] table with a name")]
pub struct InterfaceConfig {
    pub name: InterfaceName,
    pub address: Option<MeshAddress>,
    #[serde(default = "unit_cost", deserialize_with = "cost_multiplier")]
    pub cost_multiplier: f64,
    /// For `polsr cell`. The daemon checks it, and takes its frequency for the terrain.
    pub cell: Option<CellConfig>,
}

impl InterfaceConfig {
    fn family(&self) -> Option<Family> {
        self.address.map(|it| Family::of(it.0)).or(self.name.label().map(|_| Family::V4))
    }
}

fn unit_cost() -> f64 {
    1.0
}

fn cost_multiplier<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    ranged::number(input, 0.01..=100.0)
}

fn watch_lead<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Duration>, D::Error> {
    ranged::number(input, 1.0..=30.0).map(|seconds| Some(Duration::from_secs_f64(seconds)))
}

impl Config {
    /// Runs on these interfaces only. Those that the file describes keep their settings.
    pub fn select_interfaces(&mut self, names: Vec<InterfaceName>) {
        let settings_of = |name: InterfaceName| match self
            .interfaces
            .iter()
            .find(|it| it.name.as_str() == name.as_str())
            .cloned()
        {
            Some(described) if name.label().is_none() => described,
            Some(described) => InterfaceConfig { name, address: None, ..described },
            None => {
                InterfaceConfig { name, address: None, cost_multiplier: unit_cost(), cell: None }
            }
        };
        self.interfaces = names.into_iter().map(settings_of).collect();
    }

    pub fn interface_names(&self) -> impl Iterator<Item = &str> {
        self.interfaces.iter().map(|interface| interface.name.as_str())
    }

    /// The mesh's IP version, if any setting says.
    pub fn family(&self) -> Option<Family> {
        self.ip_version.or_else(|| self.interfaces.iter().find_map(InterfaceConfig::family))
    }

    pub fn socket_path(&self) -> &Path {
        self.socket.as_deref().unwrap_or(DEFAULT_SOCKET.as_ref())
    }

    pub fn reach_path(&self) -> &Path {
        self.reach_file.as_deref().unwrap_or(DEFAULT_REACH_FILE.as_ref())
    }

    /// What diffraction is worked out for.
    pub fn frequency_mhz(&self) -> f64 {
        let of_cell = self.interfaces.iter().find_map(|it| Some(it.cell.as_ref()?.frequency_mhz));
        of_cell.map(f64::from).or(self.frequency_mhz).unwrap_or(USUAL_FREQUENCY_MHZ)
    }

    pub fn profile(&self) -> Profile {
        let name = self.name.clone().map(|name| name.0);
        Profile { name, hides_position: self.share_position == Audience::Neighbours }
    }

    pub fn stream_kbps(&self) -> u32 {
        self.watch_kbps.unwrap_or(olsr::Watch::DEFAULT_STREAM_KBPS)
    }

    pub fn prefix_filter(&self) -> PrefixFilter {
        let plain = |prefixes: &Vec<Prefix>| prefixes.iter().map(|prefix| prefix.0).collect();
        PrefixFilter {
            accept: self.accept_prefixes.as_ref().map(plain),
            reject: plain(&self.reject_prefixes),
        }
    }

    /// Takes from `running` the settings that only a restart can change, and names those that differed.
    pub fn keep_fixed_at_start(&mut self, running: &Self) -> Vec<&'static str> {
        fn keep<T: Clone + PartialEq>(new: &mut T, running: &T) -> bool {
            std::mem::replace(new, running.clone()) != *running
        }
        let changed = [
            ("gps", keep(&mut self.gps, &running.gps)),
            ("position", self.gps.is_some() && keep(&mut self.position, &running.position)),
            ("radio", keep(&mut self.radio, &running.radio)),
            ("mavlink_key_file", keep(&mut self.mavlink_key, &running.mavlink_key)),
            ("socket", keep(&mut self.socket, &running.socket)),
            ("prometheus", keep(&mut self.prometheus, &running.prometheus)),
            (
                "reach_file",
                !running.watch.is_empty() && keep(&mut self.reach_file, &running.reach_file),
            ),
            ("[kernel]", keep(&mut self.kernel, &running.kernel)),
            ("[record]", keep(&mut self.record, &running.record)),
        ];
        changed.into_iter().filter_map(|(key, changed)| changed.then_some(key)).collect()
    }

    /// Checks what no single value shows, and reads the key file.
    pub fn check(&mut self) -> Result<()> {
        ensure!(
            !self.interfaces.is_empty(),
            "no interface to route on; pass one, as in -i wlan0, or add an [[interface]] table \
             to the config file"
        );
        self.check_interfaces()?;
        self.multicast.check(self.interfaces[0].name.as_str())?;
        ensure!(
            self.gps.is_none() || self.position.is_none(),
            "both gps and position are set; keep gps on a node that moves, or position on one \
             that does not"
        );
        for (index, &WatchedAddress(address, _)) in self.watch.iter().enumerate() {
            ensure!(
                self.family().is_none_or(|family| Family::of(address) == family),
                "{address} cannot be watched, as the mesh is of the other IP version"
            );
            let is_new = self.watch[..index].iter().all(|earlier| earlier.0 != address);
            ensure!(is_new, "{address} is watched twice; remove one");
        }
        let mavlink_key_file = self.mavlink_key_file.as_deref();
        self.mavlink_key = mavlink_key_file.map(key_file::read_mavlink).transpose()?;
        self.keys = self.key_file.as_deref().map(key_file::read).transpose()?;
        Ok(())
    }

    pub fn check_interfaces(&self) -> Result<()> {
        let mut first_country = None;
        for (index, interface) in self.interfaces.iter().enumerate() {
            let InterfaceConfig { name, address, cell, .. } = interface;
            if self.interfaces[..index].iter().any(|it| it.name.as_str() == name.as_str()) {
                bail!("interface {} is given twice; remove one", name.as_str());
            }
            ensure!(
                interface.family().is_none_or(|family| Some(family) == self.family()),
                "the address of {} is not of the mesh's IP version; a label names an IPv4 one",
                name.as_str()
            );
            let Some(cell) = cell else { continue };
            if let Some(set) = cell.address {
                ensure!(
                    name.label().is_none() && address.is_none_or(|it| it.0 == set.addr()),
                    "the cell of {} replaces its addresses by {set}; remove that, or name no other",
                    name.as_str()
                );
            }
            cell.check().map_err(|fault| anyhow!("the cell of {}: {fault}", name.as_str()))?;
            if let Some(country) = cell.country {
                let first = *first_country.get_or_insert(country);
                ensure!(
                    first == country,
                    "the cells are in {first} and in {country}; Linux has one country for all radios"
                );
            }
        }
        Ok(())
    }
}
