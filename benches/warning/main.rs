//! How well `--watch` warns of a loss of coverage, in replay: `cargo bench --bench warning`.
#![allow(clippy::unwrap_used)]

use std::{path::Path, thread};

use clap::Parser;
use polsr_core::olsr::ReachMemory;
use polsr_desk::sim::{
    Adjustments, Batch, Channel, RouterSpec, Scenario,
    warnings::{self, Piloting, Score},
    wifi::Ns3,
};

/// Each with how many of `--runs` it takes to make one of its own, since some are long.
const FLIGHTS: [(&str, u32); 8] = [
    ("benches/warning/straight.toml", 1),
    ("benches/warning/past-relays.toml", 1),
    ("benches/warning/convoy.toml", 1),
    ("benches/warning/laps.toml", 2),
    ("benches/warning/wandering.toml", 1),
    ("configs/two-relay.toml", 1),
    ("configs/swarm.toml", 5),
    ("configs/open-area.toml", 10),
];
const WITHOUT_POSITION: &str = "benches/warning/no-position.toml";

#[derive(Parser)]
struct Args {
    #[arg(long, default_value = "grey")]
    channel: Channel,
    #[arg(long, default_value = "lookahead")]
    metric: String,
    #[arg(long, default_value_t = 40)]
    runs: u32,
    /// The forecast was tuned on seed 1
    #[arg(long, default_value_t = 1000)]
    seed: u64,
    /// Start with nothing learned, and not with what one earlier flight taught
    #[arg(long)]
    first_flight: bool,
    /// Keep the mission from the daemon, as when a pilot flies by hand
    #[arg(long)]
    by_hand: bool,
    /// Have the ground station watch the aircraft
    #[arg(long)]
    from_ground: bool,
    /// Keep each node's position to its neighbours
    #[arg(long)]
    hide_positions: bool,
    /// Carry the frames on ns-3
    #[arg(long)]
    ns3: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

impl Args {
    fn fly(&self, file: &str, runs: u32, seed: u64, memories: &mut Vec<ReachMemory>) -> Score {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(file);
        let adjustments = Adjustments { channel: Some(self.channel), ..Adjustments::default() };
        let scenario = &Scenario::load(&[path], &adjustments).unwrap();
        let routers = &[RouterSpec::parse(&self.metric, scenario).unwrap()];
        let threads = thread::available_parallelism().unwrap();
        let ns3 = self.ns3.then(|| Ns3::build().unwrap());
        let piloting = Piloting {
            by_mission: !self.by_hand,
            from_ground: self.from_ground,
            hides_positions: self.hide_positions,
        };
        let batch = Batch { scenario, routers, runs, seed, threads };
        warnings::score(piloting, &batch, memories, ns3.as_ref()).unwrap()
    }
}

fn main() {
    let args = Args::parse();
    let mut memories = Vec::new();
    if !args.first_flight {
        args.fly(FLIGHTS[0].0, args.runs, args.seed + 500, &mut memories);
    }
    println!(
        "| Flight | Minutes | Losses | Warned in time, % | Median lead, s | False alarms an hour | All losses | Warned in time, % |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let fly = |file, runs| args.fly(file, runs, args.seed, &mut memories.clone());
    let mut all = Score::default();
    for (file, share) in FLIGHTS.into_iter().filter(|&(_, share)| share <= args.runs) {
        let score = fly(file, args.runs / share);
        print_row(file, &score);
        all += &score;
    }
    print_row("all", &all);
    print_row(WITHOUT_POSITION, &fly(WITHOUT_POSITION, args.runs));
}

fn print_row(file: &str, score: &Score) {
    let shown = |figure: Option<f64>| figure.map_or("-".into(), |figure| format!("{figure:.1}"));
    println!(
        "| {} | {} | {} | {} | {} | {:.1} | {} | {} |",
        Path::new(file).file_stem().unwrap().display(),
        score.flown_s / 60,
        score.leads_s.len(),
        shown(score.in_time_percent()),
        shown(score.median_lead_s()),
        6.0 * score.false_alarms_in_ten_minutes(),
        score.leads_s.len() + score.avoidable_losses,
        shown(score.all_in_time_percent())
    );
}
