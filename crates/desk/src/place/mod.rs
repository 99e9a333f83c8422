//! Finds where relays should hover: a quick estimate proposes, and replay decides.

mod estimate;
pub mod mission;
mod search;
#[cfg(test)]
mod tests;

use std::num::NonZeroUsize;

use anyhow::{Context, Result, ensure};
use polsr_api::Position;
use serde::Serialize;

use self::search::Search;
pub use self::search::Sky;
use crate::sim::{self, Batch, RouterSpec, Scenario, Vector, results::Comparison};

/// The most that are tried when the user names no number.
pub const MOST_RELAYS: usize = 8;
/// Each finalist flies this many runs, or as many more as make up this many seconds.
const TRIAL_RUNS: u32 = 2;
const TRIAL_S: u32 = 3000;
/// A further relay must save this many points of outage to be worth flying.
const WORTHWHILE_PERCENT: f64 = 0.5;

pub struct Request<'a> {
    /// `None` asks how few will do.
    pub relays: Option<usize>,
    /// Above the ground.
    pub ceiling_m: f64,
    /// The outage at which a stream counts as holding.
    pub enough_percent: f64,
    pub router: &'a str,
    /// That confirm an answer.
    pub runs: u32,
    pub threads: NonZeroUsize,
    /// Is told what is being done.
    pub progress: &'a dyn Fn(String),
}

/// The field names are the keys of `--json`.
#[derive(Debug, Serialize)]
pub struct Placement {
    pub relays: Vec<Relay>,
    pub ceiling_m: f64,
    /// Of the worst stream, on seeds that played no part in the choice.
    pub outage_percent: f64,
    pub outage_percent_with_one_more: f64,
    pub enough_percent: f64,
    /// What was assumed, in words.
    pub conditions: String,
    /// The replay that confirmed it.
    pub replay: Comparison,
}

#[derive(Debug, Serialize)]
pub struct Relay {
    #[serde(flatten)]
    pub position: Position,
    #[serde(skip)]
    pub place: Vector,
}

/// Some number of relays, placed and confirmed.
struct Answer {
    places: Vec<Vector>,
    replay: Comparison,
}

impl Answer {
    fn outage_percent(&self) -> f64 {
        worst_outage_percent(&self.replay)
    }
}

pub fn place(scenario: &mut Scenario, request: &Request) -> Result<Placement> {
    RouterSpec::parse(request.router, scenario)?;
    (request.progress)("surveying the ground".into());
    let search = Search::new(scenario, request.ceiling_m, request.threads);
    ensure!(search.has_room(), "the ground's height is known nowhere that a relay could hover");
    let mut answer_for = |count, fewer: &[Vector]| -> Result<Answer> {
        (request.progress)(format!("searching, with {}", relays(count)));
        choose(scenario, search.finalists(count, fewer), request)
    };

    // Each has one relay more than the last.
    let mut answers = vec![answer_for(request.relays.unwrap_or(0), &[])?];
    while let Some(last) = answers.last() {
        let count = last.places.len();
        let is_settled = request.relays.is_some()
            || count == MOST_RELAYS
            || last.outage_percent() <= request.enough_percent;
        answers.push(answer_for(count + 1, &last.places)?);
        if is_settled {
            break;
        }
    }
    let outages_percent = Vec::from_iter(answers.iter().map(Answer::outage_percent));
    let chosen = fewest(&outages_percent, request.enough_percent);
    let Answer { places, mut replay } = answers.swap_remove(chosen);
    (request.progress)("finding what is still lost".into());
    replay.coverage = with_relays(scenario, &places, request, (replay.seed, request.runs), |it| {
        it.check_plans(&replay, sim::run, || {})
    })?;

    let relay = |&place: &Vector| {
        let Position { lat, lon, alt_m, .. } = scenario.frame.position(place)?;
        let alt_m = alt_m.map(|alt_m| (alt_m * 10.0).floor() / 10.0);
        let [lat, lon] = [lat, lon].map(|degrees| (degrees * 1e6).round() / 1e6);
        Ok(Relay { position: Position::new(lat, lon, alt_m)?, place })
    };
    Ok(Placement {
        relays: places.iter().map(relay).collect::<Result<_>>()?,
        ceiling_m: request.ceiling_m,
        outage_percent: outages_percent[chosen],
        outage_percent_with_one_more: outages_percent[chosen + 1],
        enough_percent: request.enough_percent,
        conditions: scenario.conditions(),
        replay,
    })
}

/// Takes the outage for each number of relays, and one more. Gives the first number that is enough,
/// or else that no other betters by much.
fn fewest(outages_percent: &[f64], enough_percent: f64) -> usize {
    let tried = &outages_percent[..outages_percent.len() - 1];
    let least = tried.iter().copied().fold(f64::MAX, f64::min);
    let bound = if least <= enough_percent { enough_percent } else { least + WORTHWHILE_PERCENT };
    tried.iter().position(|&percent| percent <= bound).unwrap_or(0)
}

/// Flies the finalists, and then the best of them on other seeds.
fn choose(
    scenario: &mut Scenario,
    finalists: Vec<Vec<Vector>>,
    request: &Request,
) -> Result<Answer> {
    let (seed, total) = (scenario.seed, finalists.len());
    let trial_runs = (TRIAL_S / scenario.duration_s).clamp(TRIAL_RUNS, 20);
    let mut tried = Vec::new();
    for (places, number) in finalists.into_iter().zip(1..) {
        (request.progress)(format!(
            "flying choice {number} of {total}, with {}",
            relays(places.len())
        ));
        let runs = (seed.wrapping_add(1), trial_runs);
        let trial = (total > 1).then(|| with_relays(scenario, &places, request, runs, fly));
        // Loss tells apart those that have no outage.
        let merit = |it: Comparison| worst_outage_percent(&it) + it.results[0].loss_percent;
        tried.push((trial.transpose()?.map_or(0.0, merit), places));
    }
    let best = tried.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    let (_, places) = best.context("there is no room for so many relays")?;

    (request.progress)(format!("confirming, with {}", relays(places.len())));
    let replay = with_relays(scenario, &places, request, (seed, request.runs), fly)?;
    Ok(Answer { places, replay })
}

/// The outage of the worst stream, with relays at these places.
pub fn outage_percent(
    scenario: &mut Scenario,
    places: &[Vector],
    request: &Request,
    seed: u64,
) -> Result<f64> {
    with_relays(scenario, places, request, (seed, request.runs), fly)
        .map(|replay| worst_outage_percent(&replay))
}

fn fly(batch: &Batch) -> Result<Comparison> {
    batch.compare(sim::run, || {})
}

fn with_relays<T>(
    scenario: &mut Scenario,
    places: &[Vector],
    request: &Request,
    (seed, runs): (u64, u32),
    fly: impl FnOnce(&Batch) -> Result<T>,
) -> Result<T> {
    let own_nodes = scenario.nodes.len();
    for (&place, number) in places.iter().zip(1..) {
        scenario.add_relay(number, place)?;
    }
    let routers = &[RouterSpec::parse(request.router, scenario)?];
    let flown = fly(&Batch { scenario, routers, runs, seed, threads: request.threads });
    scenario.nodes.truncate(own_nodes);
    flown
}

fn worst_outage_percent(replay: &Comparison) -> f64 {
    let videos = replay.results[0].flows.iter().filter(|it| it.kind == sim::FlowKind::Video);
    videos.map(|flow| flow.outage_percent).fold(0.0, f64::max)
}

pub fn relays(count: usize) -> String {
    format!("{count} relay{}", if count == 1 { "" } else { "s" })
}
