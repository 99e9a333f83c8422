//! Every router's result on one scenario.

use serde::Serialize;

use super::{Coverage, RouterResult, Totals};
use crate::sim::{FlowKind, Radio, Scenario};

#[derive(Debug, Serialize)]
pub struct Comparison {
    pub scenario: String,
    /// The preset that the radio started from.
    pub channel: &'static str,
    pub radio: Radio,
    pub nodes: usize,
    /// Counted seconds in each run, after the warm-up.
    pub duration_s: u32,
    /// For each router.
    pub runs: usize,
    pub seed: u64,
    pub warnings: Vec<String>,
    pub results: Vec<RouterResult>,
    /// Only where an end of a flow flies a mission plan.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coverage: Option<Coverage>,
}

impl Comparison {
    /// Why the flight does not pass, if it does not.
    pub fn shortfall(&self, most_outage_percent: f64) -> Option<String> {
        let mut plans = self.coverage.iter().flat_map(|coverage| &coverage.flows);
        let unsound = plans.find_map(|plan| match plan.legs_through_ground.first() {
            Some(leg) => Some(format!("{} hits the ground, at waypoints {leg}", plan.aircraft)),
            None => (!plan.covers_whole_plan)
                .then(|| format!("only a part of {} was checked", plan.aircraft)),
        });
        unsound.or(self.results.iter().find_map(|result| {
            let mut videos = result.flows.iter().filter(|flow| flow.kind == FlowKind::Video);
            let flow = videos.find(|flow| flow.outage_percent > most_outage_percent)?;
            Some(format!(
                "under {}, {} has {:.2} % of outage, which is over {most_outage_percent} %",
                result.router, flow.from, flow.outage_percent
            ))
        }))
    }

    pub fn new(scenario: &Scenario, seed: u64, totals: Vec<Totals>) -> Self {
        let during_runs = totals.iter().flat_map(|totals| &totals.warnings);
        let warnings = scenario.warnings.iter().chain(during_runs).cloned().collect();
        let results: Vec<_> = totals.into_iter().map(|totals| totals.result(scenario)).collect();
        Self {
            scenario: scenario.name.clone(),
            channel: scenario.channel.name(),
            radio: scenario.radio,
            nodes: scenario.nodes.len(),
            duration_s: scenario.duration_s,
            runs: results.first().map_or(0, |result| result.outage_percent_by_run.len()),
            seed,
            warnings,
            results,
            coverage: None,
        }
    }
}
