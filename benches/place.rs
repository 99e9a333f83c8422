//! How well `polsr place` does over real hills, and what terrain costs a replay:
//! `cargo bench --bench place -- FOLDER`, where the folder holds the SRTM tile N43E007.
#![allow(clippy::unwrap_used)]

use std::{fs, num::NonZeroUsize, path::PathBuf, thread, time::Instant};

use clap::Parser;
use polsr_desk::{
    place::{self, Request, Sky},
    sim::{Adjustments, Scenario, Vector},
};
use polsr_terrain::{Area, Point, Terrain};

/// Each survey's home in the hills behind Monaco, and its bearing from there in degrees.
const SURVEYS: [Site; 5] = [
    (43.755, 7.395, 0.0),
    (43.780, 7.440, 72.0),
    (43.800, 7.360, 144.0),
    (43.750, 7.340, 216.0),
    (43.820, 7.470, 288.0),
];
const NEAR_M: f64 = 600.0;
/// A survey is hidden if the ground rises this far above the line from its home.
const HIDDEN_M: f64 = 60.0;
const HIDDEN_SURVEYS: usize = 8;
const CEILING_M: f64 = 120.0;
/// The slow search flies every place on a grid this fine, and then its best few again.
const GRID_M: f64 = 100.0;
const FINALISTS: usize = 6;
/// Every answer is judged on this seed, which no search has flown.
const JUDGES_SEED: u64 = 1000;

type Site = (f64, f64, f64);

#[derive(Clone, Copy, clap::ValueEnum)]
enum Surveys {
    /// Behind a ridge, 600 m out
    Hidden,
    /// At five fixed places, most with a clear view, 600 m out
    Near,
    /// The same, 1200 m out
    Far,
}

#[derive(Parser)]
struct Args {
    terrain: PathBuf,
    #[arg(long, default_value = "hidden")]
    surveys: Surveys,
    /// Take the times, in place of comparing the answers
    #[arg(long)]
    times: bool,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// Lines of `length_m`, 80 m apart and 50 m above the ground, from `first_m` out, at 12 m/s.
fn survey(
    args: &Args,
    (lat, lon, bearing_deg): Site,
    first_m: f64,
    lines: u32,
    length_m: f64,
) -> Scenario {
    let (sin, cos) = bearing_deg.to_radians().sin_cos();
    let corners = (0..2 * lines).map(|corner| {
        let out_m = first_m + 80.0 * f64::from(corner / 2);
        let aside_m = length_m * (f64::from(corner.div_ceil(2) % 2) - 0.5);
        let (north_m, east_m) = (out_m * cos - aside_m * sin, out_m * sin + aside_m * cos);
        (lat + north_m / 111_100.0, lon + east_m / 80_500.0)
    });
    let places = [(lat, lon)].into_iter().chain(corners).chain([(lat, lon)]);
    let items =
        places.zip(1..).map(|((lat, lon), n)| format!("{n} 0 10 16 0 0 0 0 {lat} {lon} 50 1\n"));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("survey.waypoints");
    let home = format!("QGC WPL 110\n0 1 0 16 0 0 0 0 {lat} {lon} 0 1\n");
    fs::write(&path, home + &String::from_iter(items)).unwrap();
    let (terrain, speed) = (Some(args.terrain.clone()), "12".parse().ok());
    Scenario::load(&[path], &Adjustments { terrain, speed, ..Adjustments::default() }).unwrap()
}

/// Evenly spread among all the hidden surveys of a lattice of homes and bearings.
fn hidden_sites(args: &Args) -> Vec<Site> {
    let area = Area::around([[43.77, 7.30], [43.90, 7.50]], 2000.0).unwrap();
    let (terrain, _) = Terrain::load(&args.terrain, area).unwrap();
    let above = |at: Point, height_m| {
        Some(Point { alt_m: terrain.ground_m(at.lat, at.lon)? + height_m, ..at })
    };
    let is_hidden = |&(lat, lon, bearing_deg): &Site| {
        let (home, (sin, cos)) =
            (Point { lat, lon, alt_m: 0.0 }, bearing_deg.to_radians().sin_cos());
        let ends = above(home, 2.0).zip(above(home.moved([NEAR_M * sin, NEAR_M * cos, 0.0]), 50.0));
        ends.and_then(|(from, to)| terrain.profile(from, to).clearance_m())
            .is_some_and(|it| it < -HIDDEN_M)
    };
    let homes = (4377..=4390).flat_map(|lat| {
        (730..=750).map(move |lon| (f64::from(lat) / 100.0, f64::from(lon) / 100.0))
    });
    let sites = homes.flat_map(|(lat, lon)| {
        [0.0, 90.0, 180.0, 270.0].map(|bearing_deg| (lat, lon, bearing_deg))
    });
    let hidden = Vec::from_iter(sites.filter(is_hidden));
    (0..HIDDEN_SURVEYS).map(|index| hidden[index * hidden.len() / HIDDEN_SURVEYS]).collect()
}

fn request(relays: usize, runs: u32) -> Request<'static> {
    let threads = thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
    let (relays, router) = (Some(relays), "lookahead");
    Request {
        relays,
        ceiling_m: CEILING_M,
        enough_percent: 2.0,
        router,
        runs,
        threads,
        progress: &|_| {},
    }
}

fn outage(scenario: &mut Scenario, places: &[Vector], runs: u32, seed: u64) -> f64 {
    place::outage_percent(scenario, places, &request(0, runs), seed).unwrap()
}

fn placed(scenario: &mut Scenario, relays: usize) -> Vec<Vector> {
    let placement = place::place(scenario, &request(relays, 4)).unwrap();
    placement.relays.iter().map(|relay| relay.place).collect()
}

fn evenly(scenario: &Scenario, relays: usize) -> Vec<Vector> {
    let sky = Sky::new(scenario, CEILING_M);
    let [home, far] = sky.line(scenario);
    let share = |relay| relay as f64 / (relays + 1) as f64;
    (1..=relays).map(|relay| sky.ceiling_over(home.lerp(&far, share(relay))).unwrap()).collect()
}

fn exhaustively(scenario: &mut Scenario) -> Vec<Vector> {
    let (sky, [low, high]) = (Sky::new(scenario, CEILING_M), scenario.bounds());
    let steps = |from_m: f64, to_m: f64| {
        (-2..=((to_m - from_m) / GRID_M) as i32 + 2).map(move |it| from_m + GRID_M * f64::from(it))
    };
    let grid = steps(low.x, high.x)
        .flat_map(|x| steps(low.y, high.y).map(move |y| Vector::new(x, y, 0.0)));
    let mut places: Vec<_> = grid.filter_map(|place| sky.hover_over(place)).collect();
    for (runs, kept) in [(1, FINALISTS), (8, 1)] {
        let mut flown =
            Vec::from_iter(places.iter().map(|&it| (outage(scenario, &[it], runs, 500), it)));
        flown.sort_by(|a, b| a.0.total_cmp(&b.0));
        places = flown.into_iter().take(kept).map(|(_, place)| place).collect();
    }
    places
}

fn compare(args: &Args) {
    println!(
        "| Home | Out, m | Seconds | 1 placed | 1 by slow search | 1 evenly | 2 placed | 2 evenly |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let (out_m, sites) = match args.surveys {
        Surveys::Hidden => (NEAR_M, hidden_sites(args)),
        Surveys::Near => (NEAR_M, SURVEYS.into()),
        Surveys::Far => (2.0 * NEAR_M, SURVEYS.into()),
    };
    for site in sites {
        let flight = &mut survey(args, site, out_m, 3, 400.0);
        let answers = [
            placed(flight, 1),
            exhaustively(flight),
            evenly(flight, 1),
            placed(flight, 2),
            evenly(flight, 2),
        ];
        let cells = answers.map(|places| format!("{:.1}", outage(flight, &places, 8, JUDGES_SEED)));
        println!(
            "| {}, {} | {out_m} | {} | {} |",
            site.0,
            site.1,
            flight.duration_s,
            cells.join(" | ")
        );
    }
}

fn time(args: &Args) {
    let started = Instant::now();
    let flight = &mut survey(args, SURVEYS[0], NEAR_M, 15, 1100.0);
    let places = placed(flight, 4);
    println!(
        "4 relays for {} s of flight take {:.1} s",
        flight.duration_s,
        started.elapsed().as_secs_f64()
    );

    let mut replay_s = |land| {
        let (started, land) = (Instant::now(), std::mem::replace(&mut flight.land, land));
        outage(flight, &places, 4, JUDGES_SEED);
        (started.elapsed().as_secs_f64(), land)
    };
    let (flat_s, land) = replay_s(None);
    println!(
        "Their replay takes {:.1} s over terrain, and {flat_s:.1} s without",
        replay_s(land).0
    );
}

fn main() {
    let args = Args::parse();
    if args.times { time(&args) } else { compare(&args) }
}
