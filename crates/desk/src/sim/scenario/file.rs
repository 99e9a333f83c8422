//! A scenario file's keys, as docs/replay.md describes them.

use std::{collections::BTreeMap, path::PathBuf};

use polsr_core::olsr::Settings;
use polsr_flightlog::{Assumptions, PlanSpeed, VehicleId};
use polsr_text::{
    FixedPosition,
    ranged::{self, between},
    routing::RoutingTable,
};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::{
    Alignment, FlowKind,
    ground::Hill,
    movement::{CircleTable, Movement, RacetrackTable, RandomTable, WaypointsTable},
    place::{Offset, Place},
};
use crate::sim::{
    Channel, Radio, antenna::Antenna, gps::GpsModel, radio::Figures, routers::CommandTemplate,
};

pub const MAX_DURATION_S: i64 = 7 * 86_400;
pub const MAX_NODES: i64 = 1000;

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ScenarioFile {
    pub name: Option<String>,
    #[serde(deserialize_with = "ranged::some_whole::<_, _, 1, MAX_DURATION_S>")]
    pub duration_s: Option<u32>,
    #[serde(deserialize_with = "ranged::some_whole::<_, _, 0, 3600>")]
    pub warm_up_s: Option<u32>,
    #[serde(deserialize_with = "ranged::some_whole::<_, _, 1, 100_000>")]
    pub runs: Option<u32>,
    pub seed: Option<u64>,
    pub origin: Option<FixedPosition>,
    pub align: Alignment,
    pub keyed: bool,
    /// From the scenario file's folder.
    pub terrain: Option<PathBuf>,
    pub terrain_aboard: bool,
    pub hill: Vec<Hill>,
    pub radio: RadioTable,
    pub gps: GpsModel,
    #[serde(with = "RoutingTable")]
    pub routing: Settings,
    pub node: Vec<Spanned<NodeTable>>,
    pub flow: Vec<Spanned<FlowTable>>,
    pub multicast: Vec<Spanned<MulticastTable>>,
    pub event: Vec<Spanned<EventTable>>,
    pub programs: BTreeMap<String, PathBuf>,
    pub routers: BTreeMap<String, CommandTemplate>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RadioTable {
    pub channel: Channel,
    #[serde(deserialize_with = "between::<_, _, 30, 100_000>")]
    pub frequency_mhz: Option<f64>,
    #[serde(deserialize_with = "between::<_, _, 1, 200_000>")]
    pub range_m: Option<f64>,
    #[serde(deserialize_with = "between::<_, _, 10, 60>")]
    slope_db: Option<f64>,
    #[serde(deserialize_with = "softness")]
    softness_db: Option<f64>,
    #[serde(deserialize_with = "between::<_, _, 0, 20>")]
    shadowing_db: Option<f64>,
    #[serde(deserialize_with = "between::<_, _, -20, 20>")]
    advantage_db: Option<f64>,
    #[serde(deserialize_with = "ranged::some_whole::<_, _, 1, 32>")]
    tries: Option<u8>,
    pub figures: Figures,
    #[serde(deserialize_with = "between::<_, _, -30, 30>")]
    pub signal_offset_db: Option<f64>,
}

impl RadioTable {
    /// The preset, with this table's own values over it.
    pub fn radio(&self) -> Radio {
        let preset = self.channel.radio();
        let radio = Radio {
            range_m: self.range_m.unwrap_or(preset.range_m),
            slope_db: self.slope_db.unwrap_or(preset.slope_db),
            shadowing_db: self.shadowing_db.unwrap_or(preset.shadowing_db),
            ..preset
        };
        if radio.standard.is_some() {
            return radio;
        }
        Radio {
            softness_db: self.softness_db.unwrap_or(preset.softness_db),
            advantage_db: self.advantage_db.unwrap_or(preset.advantage_db),
            tries: self.tries.unwrap_or(preset.tries),
            ..radio
        }
    }

    pub fn warning(&self) -> Option<String> {
        let has_any = self.softness_db.or(self.advantage_db).is_some() || self.tries.is_some();
        (has_any && self.channel.radio().standard.is_some()).then(|| {
            let name = self.channel.name();
            format!(
                "softness_db, advantage_db and tries are ignored on {name}, where 802.11 sets them"
            )
        })
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NodeTable {
    pub name: String,
    #[serde(default, deserialize_with = "ranged::some_whole::<_, _, 1, MAX_NODES>")]
    pub count: Option<usize>,
    pub router: Option<String>,
    pub at: Option<Place>,
    pub circle: Option<CircleTable>,
    pub waypoints: Option<WaypointsTable>,
    pub racetrack: Option<RacetrackTable>,
    pub random: Option<RandomTable>,
    pub log: Option<LogTable>,
    pub antenna: Option<Antenna>,
}

impl NodeTable {
    /// Those that it names, other than a log.
    pub fn movements(&self) -> impl Iterator<Item = &dyn Movement> {
        fn way(table: &Option<impl Movement>) -> Option<&dyn Movement> {
            table.as_ref().map(|table| table as _)
        }
        let Self { at, circle, waypoints, racetrack, random, .. } = self;
        [way(at), way(circle), way(waypoints), way(racetrack), way(random)].into_iter().flatten()
    }
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "{ path = \"flight.ulg\" }")]
pub struct LogTable {
    /// From the scenario file's folder.
    pub path: PathBuf,
    /// For a log that holds several.
    pub vehicle: Option<VehicleId>,
    #[serde(default)]
    pub assume: Assumptions,
    /// For a plan, in place of its own speeds.
    pub speed_mps: Option<PlanSpeed>,
    #[serde(default, deserialize_with = "between::<_, _, -2_000_000_000, 2_000_000_000>")]
    pub shift_s: f64,
    #[serde(default)]
    pub offset_m: Offset,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FlowTable {
    pub from: String,
    pub to: String,
    #[serde(default)]
    pub kind: FlowKind,
    #[serde(default)]
    pub advised: bool,
    #[serde(default, deserialize_with = "ranged::some_whole::<_, _, 1, 10_000>")]
    pub datagrams_per_s: Option<u32>,
    /// Of UDP payload. The most is what one frame holds, and the least numbers the datagram.
    #[serde(default, deserialize_with = "ranged::some_whole::<_, _, 8, 1472>")]
    pub datagram_bytes: Option<usize>,
}

/// By default, what a team's map sends from every node.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MulticastTable {
    pub from: Option<String>,
    #[serde(deserialize_with = "ranged::whole::<_, _, 1, 10_000>")]
    pub datagrams_per_s: u32,
    #[serde(deserialize_with = "ranged::whole::<_, _, 8, 1472>")]
    pub datagram_bytes: usize,
}

impl Default for MulticastTable {
    fn default() -> Self {
        Self { from: None, datagrams_per_s: 1, datagram_bytes: 400 }
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EventTable {
    pub kind: EventKind,
    pub node: String,
    #[serde(default, deserialize_with = "between::<_, _, 0, 604_800>")]
    pub at_s: Option<f64>,
    #[serde(default, deserialize_with = "between::<_, _, 0, 604_800>")]
    pub for_s: Option<f64>,
    pub offset_m: Option<Offset>,
    pub peer: Option<String>,
    #[serde(default, deserialize_with = "between::<_, _, 0, 1000>")]
    pub loss_db: Option<f64>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum EventKind {
    Fail,
    GpsLoss,
    GpsFreeze,
    GpsJump,
    Block,
}

fn softness<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    ranged::number(input, 0.01..=10.0)
}
