//! Where along its plan each flow drops out, in how many runs, and whether it had to.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    iter,
    ops::Range,
};

use serde::Serialize;

use super::{FlowResult, RouterResult, rounded};
use crate::{
    flightlog::{Itinerary, Leg, Waypoint},
    sim::{Scenario, scenario::NodePlan},
};

/// The seconds of each outage, by run.
pub type OutagesByRun = BTreeMap<u32, Vec<Range<usize>>>;

#[derive(Debug, Serialize)]
pub struct Coverage {
    /// Always false: hills, buildings and trees block nothing.
    pub terrain_modelled: bool,
    /// Those with an end that flies a plan.
    pub flows: Vec<FlowCoverage>,
}

#[derive(Debug, Serialize)]
pub struct FlowCoverage {
    /// Its place in each router's `flows`.
    pub flow: usize,
    pub from: String,
    pub to: String,
    /// The end whose waypoints these are.
    pub aircraft: String,
    pub waypoints: Vec<Waypoint>,
    /// Whether the flow was sent from the plan's start to its end.
    pub covers_whole_plan: bool,
    pub whole_flight: Stretch,
    /// In the order first flown. One that is flown again counts as one.
    pub legs: Vec<Stretch>,
    /// The legs with a drop. Those in a row that drop in the same runs are joined.
    pub drops: Vec<Stretch>,
    /// For each router, the share of runs in which each second was an outage.
    pub drop_percent_by_second: Vec<Vec<Option<f64>>>,
}

#[derive(Debug, Serialize)]
pub struct Stretch {
    #[serde(flatten)]
    pub ends: Leg,
    /// The ends in words.
    pub between: String,
    /// When it is first flown, and for how long in all.
    pub start_s: usize,
    pub duration_s: usize,
    /// The earliest second of outage here, under any router in any run.
    pub first_drop_s: Option<usize>,
    /// In the order of `results`.
    pub routers: Vec<Risk>,
    pub oracle: Risk,
    /// The runs in which the oracle or any router dropped the stream here.
    pub runs_with_drop: usize,
    /// Those of them in which another held it.
    pub runs_avoidable: usize,
}

#[derive(Debug, Serialize)]
pub struct Risk {
    pub router: String,
    /// The share of runs with an outage here.
    pub drop_percent: f64,
    /// The mean over those runs.
    pub outage_s: Option<f64>,
}

impl Coverage {
    /// `oracle` must have flown the same runs as `results`.
    pub fn new(scenario: &Scenario, results: &[RouterResult], oracle: &RouterResult) -> Self {
        let flows = scenario.flows.iter().enumerate().filter_map(|(index, flow)| {
            let (aircraft, plan) = scenario.planned_end(flow)?;
            let routers = results.iter().chain([oracle]);
            let survey = Survey {
                itinerary: &plan.itinerary,
                routers: routers.map(|each| (each.router.as_str(), &each.flows[index])).collect(),
                runs: oracle.outage_percent_by_run.len(),
            };
            let (legs, counted) = survey.legs(plan);
            let planned_s = plan.start_s.ceil() as usize
                ..(plan.start_s + plan.itinerary.duration_s).floor() as usize;
            let by_second = results.iter().map(|each| survey.by_second(&each.flows[index]));
            Some(FlowCoverage {
                flow: index,
                from: scenario.nodes[flow.from].name.clone(),
                to: scenario.nodes[flow.to].name.clone(),
                aircraft: scenario.nodes[aircraft].name.clone(),
                waypoints: plan.itinerary.waypoints.clone(),
                covers_whole_plan: planned_s
                    .into_iter()
                    .all(|second| counted.get(second).is_some_and(Option::is_some)),
                whole_flight: survey.stretch(&legs)?,
                legs: legs.chunks(1).filter_map(|leg| survey.stretch(leg)).collect(),
                drops: legs
                    .chunk_by(FlownLeg::drops_like)
                    .filter_map(|legs| survey.stretch(legs))
                    .filter(|stretch| stretch.runs_with_drop > 0)
                    .collect(),
                drop_percent_by_second: by_second.collect(),
            })
        });
        Self { terrain_modelled: false, flows: flows.collect() }
    }
}

/// One flow's runs, under each router and last under the oracle.
struct Survey<'a> {
    itinerary: &'a Itinerary,
    routers: Vec<(&'a str, &'a FlowResult)>,
    runs: usize,
}

struct FlownLeg {
    leg: Leg,
    start_s: usize,
    duration_s: usize,
    first_drop_s: Option<usize>,
    /// For each router, the seconds of outage in each run that had any.
    outage_s: Vec<BTreeMap<u32, usize>>,
}

impl FlownLeg {
    /// A leg of under a second may have fallen between the two.
    fn drops_like(&self, next: &Self) -> bool {
        let is_next =
            self.leg.to == next.leg.from || self.start_s + self.duration_s == next.start_s;
        is_next && iter::zip(&self.outage_s, &next.outage_s).all(|(a, b)| a.keys().eq(b.keys()))
    }
}

impl Survey<'_> {
    /// Also which of them each second is on, if the flow was sent then.
    fn legs(&self, plan: &NodePlan) -> (Vec<FlownLeg>, Vec<Option<usize>>) {
        let (mut legs, mut places) = (Vec::new(), HashMap::new());
        let losses = self.routers.iter().take(1).flat_map(|(_, flow)| &flow.loss_percent_by_second);
        let leg_of_second = losses.enumerate().map(|(second, loss)| {
            let leg = loss.and(plan.leg_in(second))?;
            let place = *places.entry(leg).or_insert_with(|| {
                let outage_s = vec![BTreeMap::new(); self.routers.len()];
                legs.push(FlownLeg {
                    leg,
                    start_s: second,
                    duration_s: 0,
                    first_drop_s: None,
                    outage_s,
                });
                legs.len() - 1
            });
            legs[place].duration_s += 1;
            Some(place)
        });
        let leg_of_second: Vec<_> = leg_of_second.collect();
        for (router, (_, flow)) in self.routers.iter().enumerate() {
            for (run, second) in outage_seconds(flow) {
                if let Some(place) = leg_of_second[second] {
                    let leg = &mut legs[place];
                    *leg.outage_s[router].entry(run).or_default() += 1;
                    leg.first_drop_s = Some(leg.first_drop_s.unwrap_or(second).min(second));
                }
            }
        }
        (legs, leg_of_second)
    }

    fn stretch(&self, legs: &[FlownLeg]) -> Option<Stretch> {
        let (first, last) = (legs.first()?, legs.last()?);
        let ends = Leg { from: first.leg.from, to: last.leg.to };
        let mut routers_down = BTreeMap::<u32, usize>::new();
        let risks = self.routers.iter().enumerate().map(|(router, (name, _))| {
            let outages = || legs.iter().flat_map(|leg| &leg.outage_s[router]);
            let runs: BTreeSet<_> = outages().map(|(&run, _)| run).collect();
            runs.iter().for_each(|&run| *routers_down.entry(run).or_default() += 1);
            let total_s: usize = outages().map(|(_, seconds)| seconds).sum();
            Risk {
                router: (*name).to_owned(),
                drop_percent: self.percent(runs.len()),
                outage_s: (total_s > 0).then(|| rounded(total_s as f64 / runs.len() as f64)),
            }
        });
        let mut routers: Vec<_> = risks.collect();
        Some(Stretch {
            ends,
            between: self.itinerary.describe(ends),
            start_s: first.start_s,
            duration_s: legs.iter().map(|leg| leg.duration_s).sum(),
            first_drop_s: legs.iter().filter_map(|leg| leg.first_drop_s).min(),
            runs_with_drop: routers_down.len(),
            runs_avoidable: routers_down.values().filter(|&&down| down < routers.len()).count(),
            oracle: routers.pop()?,
            routers,
        })
    }

    fn by_second(&self, flow: &FlowResult) -> Vec<Option<f64>> {
        let mut runs = vec![0; flow.loss_percent_by_second.len()];
        outage_seconds(flow).for_each(|(_, second)| runs[second] += 1);
        let seconds = iter::zip(&flow.loss_percent_by_second, runs);
        seconds.map(|(loss, runs)| loss.map(|_| self.percent(runs))).collect()
    }

    fn percent(&self, runs: usize) -> f64 {
        rounded(100.0 * runs as f64 / self.runs as f64)
    }
}

/// As (run, second).
fn outage_seconds(flow: &FlowResult) -> impl Iterator<Item = (u32, usize)> {
    let runs = flow.outages_by_run.iter().flatten();
    runs.flat_map(|(&run, outages)| {
        outages.iter().cloned().flatten().map(move |second| (run, second))
    })
}
