//! Shares out one flow's outages among the legs of a plan.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    iter,
};

use polsr_flightlog::Leg;
use serde::Serialize;

use super::router::{RouterResult, rounded};
use crate::sim::scenario::NodePlan;

/// A survey's turns are shorter, and would each take a row of their own.
const SHORT_LEG_S: usize = 5;
/// Legs carry about as much within this factor.
const ALIKE: f64 = 1.5;

#[derive(Debug, Serialize)]
pub struct Stretch {
    #[serde(flatten)]
    pub ends: Leg,
    /// The ends in words.
    pub between: String,
    /// When it is first flown, and for how long in all.
    pub start_s: usize,
    pub duration_s: usize,
    /// At its worst, and alone on the channel. `None` unless the radio is 802.11.
    pub carries_kbps: Option<u32>,
    /// The earliest second of outage here, under any of the routers in any run.
    pub first_drop_s: Option<usize>,
    /// In the order of `results`.
    pub routers: Vec<Risk>,
    pub oracle: Risk,
    /// The runs in which any of the routers dropped the stream here.
    pub runs_with_drop: usize,
    /// Those of them in which the oracle held it.
    pub runs_avoidable: usize,
    /// `None` if nothing dropped.
    pub could_be_held: Option<Verdict>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// The oracle held the stream in every run, and with ease.
    Yes,
    /// At the edge of reach, where luck decides more than the router.
    Barely,
    /// The oracle dropped it whenever a router did.
    No,
}

#[derive(Debug, Serialize)]
pub struct Risk {
    pub router: String,
    /// The share of runs with an outage here.
    pub drop_percent: f64,
    /// The mean over those runs.
    pub outage_s: Option<f64>,
}

pub struct Legs<'a> {
    plan: &'a NodePlan,
    flow: usize,
    results: &'a [RouterResult],
    oracle: &'a RouterResult,
    /// In the order first flown.
    flown: Vec<FlownLeg>,
    /// Which of them each second is on, if the flow was sent then.
    by_second: Vec<Option<usize>>,
}

/// The seconds of outage in each run that had any.
type Outages = BTreeMap<u32, usize>;

struct FlownLeg {
    leg: Leg,
    start_s: usize,
    duration_s: usize,
    first_drop_s: Option<usize>,
    routers: Vec<Outages>,
    oracle: Outages,
    strains_oracle: bool,
    carries_kbps: Option<u32>,
}

impl FlownLeg {
    fn joins(&self, next: &Self) -> bool {
        // A leg of under a second may have fallen between the two.
        let is_next =
            self.leg.to == next.leg.from || self.start_s + self.duration_s == next.start_s;
        let is_short = self.duration_s.min(next.duration_s) < SHORT_LEG_S;
        let same_runs = iter::zip(&self.routers, &next.routers)
            .chain([(&self.oracle, &next.oracle)])
            .all(|(ours, theirs)| ours.keys().eq(theirs.keys()));
        let kind = |leg: &Self| (leg.first_drop_s.is_some(), leg.strains_oracle);
        is_next && kind(self) == kind(next) && (same_runs || is_short)
    }
}

impl<'a> Legs<'a> {
    pub fn new(
        plan: &'a NodePlan,
        flow: usize,
        results: &'a [RouterResult],
        oracle: &'a RouterResult,
    ) -> Self {
        let (mut flown, mut places) = (Vec::new(), HashMap::new());
        let losses = oracle.flows[flow].loss_percent_by_second.iter();
        let by_second = losses.enumerate().map(|(second, loss)| {
            let leg = loss.and(plan.leg_in(second))?;
            let place = *places.entry(leg).or_insert_with(|| {
                flown.push(FlownLeg {
                    leg,
                    start_s: second,
                    duration_s: 0,
                    first_drop_s: None,
                    routers: vec![Outages::new(); results.len()],
                    oracle: Outages::new(),
                    strains_oracle: false,
                    carries_kbps: None,
                });
                flown.len() - 1
            });
            flown[place].duration_s += 1;
            Some(place)
        });
        let by_second = by_second.collect();
        let mut legs = Self { plan, flow, results, oracle, flown, by_second };
        legs.share_out();
        legs
    }

    /// Takes what the path carries in each second.
    pub fn carrying(mut self, kbps: Option<Vec<f64>>) -> Self {
        for (place, kbps) in iter::zip(&self.by_second, kbps.into_iter().flatten()) {
            // The model is not good for more than two digits.
            let kbps = kbps as u32 / 100 * 100;
            if let Some(FlownLeg { carries_kbps, .. }) = place.map(|it| &mut self.flown[it]) {
                *carries_kbps = Some(carries_kbps.unwrap_or(kbps).min(kbps));
            }
        }
        self
    }

    fn share_out(&mut self) {
        let Self { flow, results, oracle, ref by_second, ref mut flown, .. } = *self;
        for (router, result) in results.iter().enumerate() {
            for (run, second) in outage_seconds(result, flow) {
                let Some(leg) = by_second[second].map(|place| &mut flown[place]) else { continue };
                *leg.routers[router].entry(run).or_default() += 1;
                leg.first_drop_s = Some(leg.first_drop_s.unwrap_or(second).min(second));
            }
        }
        for (run, second) in outage_seconds(oracle, flow) {
            let Some(place) = by_second[second] else { continue };
            *flown[place].oracle.entry(run).or_default() += 1;
        }
        let strained = oracle.flows[flow].runs.iter().flat_map(|runs| &runs.strained);
        for place in strained.filter_map(|&second| by_second[second]) {
            flown[place].strains_oracle = true;
        }
    }

    pub fn cover_whole_plan(&self) -> bool {
        let NodePlan { start_s, itinerary, .. } = self.plan;
        let mut seconds = start_s.ceil() as usize..(start_s + itinerary.duration_s) as usize;
        !itinerary.is_cut_short
            && seconds.all(|second| self.by_second.get(second).is_some_and(Option::is_some))
    }

    /// `None` if the flow was never sent during the plan.
    pub fn together(&self) -> Option<Stretch> {
        self.stretch(&self.flown)
    }

    pub fn each(&self) -> Vec<Stretch> {
        self.flown.chunks(1).filter_map(|leg| self.stretch(leg)).collect()
    }

    pub fn by_capacity(&self) -> Vec<Stretch> {
        let (mut stretches, mut rest) = (Vec::new(), &self.flown[..]);
        while let Some(first_kbps) = rest.first().and_then(|leg| leg.carries_kbps).map(f64::from) {
            let is_alike = |leg: &&FlownLeg| {
                let kbps = leg.carries_kbps.map_or(0.0, f64::from);
                kbps.max(first_kbps) <= ALIKE * kbps.min(first_kbps)
            };
            let (alike, later) = rest.split_at(rest.iter().take_while(is_alike).count());
            stretches.extend(self.stretch(alike));
            rest = later;
        }
        stretches
    }

    pub fn drops(&self) -> Vec<Stretch> {
        let joined = self.flown.chunk_by(FlownLeg::joins).filter_map(|legs| self.stretch(legs));
        joined.filter(|stretch| stretch.runs_with_drop > 0).collect()
    }

    pub fn drop_percent_by_second(&self) -> Vec<Vec<Option<f64>>> {
        let by_second = |result: &RouterResult| {
            let mut runs = vec![0; self.by_second.len()];
            outage_seconds(result, self.flow).for_each(|(_, second)| runs[second] += 1);
            let seconds = iter::zip(&result.flows[self.flow].loss_percent_by_second, runs);
            seconds.map(|(loss, runs)| loss.map(|_| self.percent(runs))).collect()
        };
        self.results.iter().map(by_second).collect()
    }

    fn stretch(&self, legs: &[FlownLeg]) -> Option<Stretch> {
        let (first, last) = (legs.first()?, legs.last()?);
        let ends = Leg { from: first.leg.from, to: last.leg.to };
        let dropped = runs_of(legs.iter().flat_map(|leg| &leg.routers));
        let runs_avoidable =
            dropped.difference(&runs_of(legs.iter().map(|leg| &leg.oracle))).count();
        let risk =
            |(router, result)| self.risk(result, legs.iter().map(|leg| &leg.routers[router]));
        Some(Stretch {
            ends,
            between: self.plan.itinerary.describe(ends),
            start_s: first.start_s,
            duration_s: legs.iter().map(|leg| leg.duration_s).sum(),
            carries_kbps: legs.iter().filter_map(|leg| leg.carries_kbps).min(),
            first_drop_s: legs.iter().filter_map(|leg| leg.first_drop_s).min(),
            routers: self.results.iter().enumerate().map(risk).collect(),
            oracle: self.risk(self.oracle, legs.iter().map(|leg| &leg.oracle)),
            runs_with_drop: dropped.len(),
            runs_avoidable,
            could_be_held: match runs_avoidable {
                _ if dropped.is_empty() => None,
                0 => Some(Verdict::No),
                _ if legs.iter().any(|leg| leg.strains_oracle) => Some(Verdict::Barely),
                _ => Some(Verdict::Yes),
            },
        })
    }

    fn risk<'b>(
        &self,
        result: &RouterResult,
        legs: impl Iterator<Item = &'b Outages> + Clone,
    ) -> Risk {
        let total_s: usize = legs.clone().flat_map(Outages::values).sum();
        let runs = runs_of(legs).len();
        Risk {
            router: result.router.clone(),
            drop_percent: self.percent(runs),
            outage_s: (runs > 0).then(|| rounded(total_s as f64 / runs as f64)),
        }
    }

    fn percent(&self, runs: usize) -> f64 {
        rounded(100.0 * runs as f64 / self.oracle.outage_percent_by_run.len() as f64)
    }
}

fn runs_of<'a>(outages: impl Iterator<Item = &'a Outages>) -> BTreeSet<u32> {
    outages.flat_map(Outages::keys).copied().collect()
}

/// As (run, second).
fn outage_seconds(result: &RouterResult, flow: usize) -> impl Iterator<Item = (u32, usize)> {
    let outages = result.flows[flow].runs.iter().flat_map(|runs| &runs.outages);
    outages.flat_map(|(run, seconds)| seconds.clone().map(|second| (*run, second)))
}
