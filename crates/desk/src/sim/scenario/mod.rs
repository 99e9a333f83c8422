//! A scenario: nodes and their flights, flows, the radio, and what goes wrong.

mod build;
mod file;
mod ground;
mod load;
mod logs;
mod movement;
mod place;
mod plan;
mod recordings;

use std::{collections::BTreeMap, ops::Range, path::PathBuf};

use polsr_api::Position;
use polsr_core::{geo::LocalFrame, olsr::Settings};
use polsr_flightlog::{Assumptions, PlanSpeed};
use serde::{Deserialize, Serialize};

pub use self::plan::NodePlan;
use super::{
    Land, NodeIndex,
    antenna::Antenna,
    faults::Fault,
    gps::GpsModel,
    mobility::Mobility,
    radio::{Channel, Figures, Radio},
    routers::{CommandTemplate, RouterKind},
    tick::TICK,
};

#[derive(Debug)]
pub struct Scenario {
    pub name: String,
    /// Flight time runs from −`warm_up_s` to `duration_s`, and counts from 0.
    pub duration_s: u32,
    pub warm_up_s: u32,
    pub runs: u32,
    pub seed: u64,
    pub frame: LocalFrame,
    pub channel: Channel,
    pub radio: Radio,
    /// Without it, nothing is in any link's way.
    pub land: Option<Land>,
    /// Whether every polsr node has the terrain too.
    pub terrain_aboard: bool,
    /// What the drivers report, and by how much they all misread the signal. Only 802.11 has drivers.
    pub figures: Figures,
    pub signal_offset_db: f64,
    pub gps: GpsModel,
    pub routing: Settings,
    /// Whether every polsr node authenticates its packets, with [`Scenario::KEY`].
    pub keyed: bool,
    /// At least two.
    pub nodes: Vec<Node>,
    pub flows: Vec<Flow>,
    /// With any, every polsr node relays them.
    pub multicasts: Vec<Multicast>,
    pub faults: Vec<Fault>,
    /// What the user should know about the logs.
    pub warnings: Vec<String>,
    /// What the file's paths are relative to.
    pub folder: PathBuf,
    /// Where emulation finds a program, if not on the PATH.
    pub programs: BTreeMap<String, PathBuf>,
    /// The scenario's own routers, by name.
    pub commands: BTreeMap<String, CommandTemplate>,
}

#[derive(Debug)]
pub struct Node {
    pub name: String,
    pub mobility: Mobility,
    /// The flight time that its log covers, if it has one.
    pub logged_s: Option<Range<f64>>,
    /// If its log is a mission plan.
    pub plan: Option<NodePlan>,
    /// What it runs, whichever router is being compared.
    pub router: Option<RouterKind>,
    /// Without one, it radiates alike in all directions.
    pub antenna: Option<Antenna>,
}

#[derive(Debug)]
pub struct Flow {
    pub from: NodeIndex,
    pub to: NodeIndex,
    pub kind: FlowKind,
    /// Whether it follows its router's `send_kbps`, as far as `datagrams_per_s`.
    pub is_advised: bool,
    pub datagrams_per_s: u32,
    /// Of UDP payload.
    pub datagram_bytes: usize,
    /// The whole seconds of this span are counted.
    pub counted_s: Range<f64>,
}

/// A flow from one node to all the others.
#[derive(Debug)]
pub struct Multicast {
    pub from: NodeIndex,
    pub datagrams_per_s: u32,
    /// Of UDP payload.
    pub datagram_bytes: usize,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FlowKind {
    /// Judged by its seconds of outage.
    #[default]
    Video,
    /// Judged by each datagram, and apart from the video.
    Commands,
}

impl FlowKind {
    /// Datagrams a second, and their bytes. The video's are the paper's, and make 1 Mbit/s.
    fn usual(self) -> (u32, usize) {
        match self {
            Self::Video => (85, 1470),
            Self::Commands => (10, 60),
        }
    }
}

/// How logs are laid side by side in time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Alignment {
    /// As they were flown
    #[default]
    Utc,
    /// As if all had started together
    Start,
}

/// What flags change in a scenario.
#[derive(Debug, Default)]
pub struct Adjustments {
    pub channel: Option<Channel>,
    pub range_m: Option<f64>,
    pub figures: Option<Figures>,
    pub relays: Vec<Position>,
    pub align: Option<Alignment>,
    pub duration_s: Option<u32>,
    /// For every log, over its own `assume`.
    pub assume: Assumptions,
    pub speed: Option<PlanSpeed>,
    pub terrain: Option<PathBuf>,
    pub terrain_aboard: bool,
    pub frequency_mhz: Option<f64>,
    /// Of every video.
    pub stream_kbps: Option<u32>,
    pub seed: Option<u64>,
    /// Multicast datagrams a second, from every node.
    pub chatter: Option<u32>,
}

impl Scenario {
    /// No secret: it only gives packets their real size, and peers their first exchange.
    pub const KEY: &str = "706f6c7372207363656e6172696f206b65793a206e6f74206120736563726574";

    pub fn span_s(&self) -> Range<f64> {
        -f64::from(self.warm_up_s)..f64::from(self.duration_s)
    }

    /// The radio and the ground, in words.
    pub fn conditions(&self) -> String {
        let Self { channel, radio, .. } = self;
        let sharing =
            if radio.standard.is_some() { "" } else { " on which packets never collide," };
        let radio = format!(
            "The radio is {},{sharing} with a range of {:.0} m.",
            channel.name(),
            radio.range_m
        );
        match &self.land {
            Some(land) => {
                format!("{radio} Links cross {}, at {:.0} MHz.", land.name(), land.frequency_mhz)
            }
            None => {
                format!("{radio} Terrain is not modelled, so hills block nothing; give --terrain.")
            }
        }
    }

    /// The end by whose waypoints a flow's outages are told: the source, if both fly plans.
    pub fn planned_end(&self, flow: &Flow) -> Option<(NodeIndex, &NodePlan)> {
        let plan = |node: NodeIndex| Some((node, self.nodes[node].plan.as_ref()?));
        plan(flow.from).or_else(|| plan(flow.to))
    }
}

impl Node {
    /// A node with a log is switched on one warm-up before its first fix, and off at its last.
    pub fn is_powered(&self, t_s: f64, warm_up_s: u32) -> bool {
        self.logged_s
            .as_ref()
            .is_none_or(|log| (log.start - f64::from(warm_up_s)..=log.end).contains(&t_s))
    }

    /// How far back to look for its velocity. A log's positions and times jitter.
    pub fn velocity_window_s(&self) -> f64 {
        if self.logged_s.is_some() && self.plan.is_none() { 1.0 } else { TICK.as_secs_f64() }
    }
}

impl Flow {
    /// Nearly 6 Mbit/s of video.
    const MOST_ADVISED_PER_S: u32 = 500;

    /// Of UDP payload.
    pub fn kbps(&self) -> f64 {
        f64::from(self.datagrams_per_s) * self.datagram_bytes as f64 / 125.0
    }

    /// In full datagrams, unless that would leave a second too few to judge it by.
    fn set_kbps(&mut self, kbps: u32) {
        let bytes = 125.0 * f64::from(kbps);
        let datagrams = (bytes / FlowKind::Video.usual().1 as f64).ceil().max(10.0);
        (self.datagrams_per_s, self.datagram_bytes) =
            (datagrams as u32, (bytes / datagrams).round() as usize);
    }

    pub fn counts_in(&self, second: usize) -> bool {
        self.counted_s.start <= second as f64 && second as f64 + 1.0 <= self.counted_s.end
    }
}
