//! The arguments that name a scenario and adjust it.

use std::path::PathBuf;

use anyhow::Result;
use polsr_desk::sim::{Adjustments, Alignment, Channel, Scenario, wifi::Figures};
use polsr_flightlog::{Assumptions, PlanSpeed};
use polsr_text::FixedPosition;

#[derive(clap::Args)]
#[command(next_help_heading = "Flight")]
pub struct FlightArgs {
    /// One scenario, or flight logs and mission plans
    #[arg(required = true, value_name = "SCENARIO.toml | LOG | PLAN", help_heading = None::<&str>)]
    pub inputs: Vec<PathBuf>,

    /// Radio preset [default: the scenario's, or wifi-field-n for logs and plans]
    #[arg(long, value_name = "NAME")]
    channel: Option<Channel>,

    /// Radio range in metres, where one unicast try in two succeeds, or 802.11 has an SNR of 4 dB
    #[arg(long, value_name = "M", value_parser = range_m)]
    range: Option<f64>,

    /// The rate of each video stream [default: the scenario's, or 1000]
    #[arg(long, value_name = "KBPS", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    stream_kbps: Option<u32>,

    /// Have every node multicast this many datagrams of 400 bytes a second, as a team's map does
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=10_000))]
    chatter: Option<u32>,

    /// Fly over the elevation tiles in this folder: .hgt, .hgt.zip or GeoTIFF
    #[arg(long, value_name = "FOLDER")]
    terrain: Option<PathBuf>,

    /// Give every polsr node the terrain too, as `polsrd --terrain` does
    #[arg(long)]
    terrain_aboard: bool,

    /// The radio's frequency, for terrain [default: the scenario's, or 2437; 5745 on 802.11a]
    #[arg(long, value_name = "MHZ", value_parser = clap::value_parser!(u32).range(30..=100_000))]
    frequency_mhz: Option<u32>,

    /// What the drivers report, on a wifi preset [default: the scenario's, or on]
    #[arg(long, value_name = "KIND")]
    figures: Option<Figures>,

    /// Add a fixed relay, in degrees and metres above sea level; repeat for several
    #[arg(long, value_name = "LAT,LON,ALT", allow_hyphen_values = true)]
    relay: Vec<FixedPosition>,

    /// How to line up logs in time [default: the scenario's, or utc]
    #[arg(long, value_name = "BY")]
    align: Option<Alignment>,

    /// Seconds to fly after the warm-up [default: the scenario's, or the logs']
    #[arg(long, value_name = "S", value_parser = clap::value_parser!(u32).range(1..=604_800))]
    duration: Option<u32>,

    /// Fly mission plans at this steady speed [default: the scenario's, or each plan's own]
    #[arg(long, value_name = "M_PER_S")]
    speed: Option<PlanSpeed>,

    /// Seed for flights, shadowing and jitter [default: the scenario's, or 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    #[command(flatten)]
    assume: Box<Assumptions>,
}

impl FlightArgs {
    /// Prints the scenario's warnings too.
    pub fn load(&self) -> Result<Scenario> {
        let adjustments = Adjustments {
            channel: self.channel,
            range_m: self.range,
            figures: self.figures,
            relays: self.relay.iter().map(|relay| relay.0).collect(),
            align: self.align,
            duration_s: self.duration,
            assume: (*self.assume).clone(),
            speed: self.speed,
            terrain: self.terrain.clone(),
            terrain_aboard: self.terrain_aboard,
            frequency_mhz: self.frequency_mhz.map(f64::from),
            stream_kbps: self.stream_kbps,
            seed: self.seed,
            chatter: self.chatter,
        };
        let scenario = Scenario::load(&self.inputs, &adjustments)?;
        scenario.warnings.iter().for_each(crate::cli::output::warn);
        Ok(scenario)
    }
}

fn range_m(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|metres| (1.0..=200_000.0).contains(metres))
        .ok_or("use metres, from 1 to 200000")
}
