//! A comparison as one HTML page that needs no network. The page draws itself from embedded JSON.

mod file;

use serde::Serialize;

pub use self::file::PageFile;
use super::coverage::{self, Answer};
use crate::sim::{
    NodeIndex, OUTAGE_LOSS, Scenario,
    results::{Comparison, Moment, Scene},
};

const TEMPLATE: &str = include_str!("page.html");
pub(super) const STYLE: &str = include_str!("page.css");
/// What every page with a map begins its script with.
pub(crate) const DRAWING: &str = concat!(include_str!("elements.js"), include_str!("sheet.js"));
/// It goes on as one module, in which each file may use those before it.
const SCRIPT: &str = concat!(
    include_str!("flight.js"),
    include_str!("coverage.js"),
    include_str!("profile.js"),
    include_str!("map.js"),
    include_str!("charts.js"),
    include_str!("text.js"),
    include_str!("controls.js"),
);

#[derive(Serialize)]
struct Data<'a> {
    comparison: &'a Comparison,
    /// A JavaScript number would round it.
    seed: String,
    outage_loss_percent: f64,
    #[serde(flatten)]
    scene: Scene,
    flows: Vec<Ends>,
    /// By router, flow and second.
    first_run: Vec<Vec<&'a [Moment]>>,
    /// For each flow of the comparison's coverage.
    answers: Vec<Answer>,
    coverage_key: &'static str,
    capacity_key: &'static str,
    conditions: String,
}

#[derive(Serialize)]
struct Ends {
    from: NodeIndex,
    to: NodeIndex,
}

pub fn render(scenario: &Scenario, comparison: &Comparison) -> serde_json::Result<String> {
    let first_run = comparison
        .results
        .iter()
        .map(|result| result.flows.iter().map(|flow| flow.first_run.as_slice()).collect());
    let planned_flows = comparison.coverage.iter().flat_map(|coverage| &coverage.flows);
    let data = Data {
        comparison,
        seed: comparison.seed.to_string(),
        outage_loss_percent: 100.0 * OUTAGE_LOSS,
        scene: without_rests(Scene::new(scenario, comparison.seed)),
        flows: scenario.flows.iter().map(|flow| Ends { from: flow.from, to: flow.to }).collect(),
        first_run: first_run.collect(),
        answers: planned_flows.map(|flow| Answer::of(flow, comparison.runs)).collect(),
        coverage_key: coverage::KEY,
        capacity_key: coverage::CAPACITY_KEY,
        conditions: scenario.conditions(),
    };
    // The data goes in last, so that a name like `{script}` is not taken for a slot.
    let page =
        TEMPLATE.replacen("{style}", STYLE, 1).replacen("{script}", &[DRAWING, SCRIPT].concat(), 1);
    Ok(page.replacen("{data}", &inert(&serde_json::to_string(&data)?), 1))
}

/// Ends each node's places where they stop changing, so that a fixed relay costs only one.
fn without_rests(mut scene: Scene) -> Scene {
    for node in &mut scene.nodes {
        let last_move = node.places.windows(2).rposition(|pair| pair[0] != pair[1]);
        node.places.truncate(last_move.map_or(1, |second| second + 2));
    }
    scene
}

/// The same JSON, with nothing that could end its `<script>`, open a comment or break a line.
pub(crate) fn inert(json: &str) -> String {
    json.replace('<', r"\u003c").replace('\u{2028}', r"\u2028").replace('\u{2029}', r"\u2029")
}
