//! Where a plan loses its stream, in an operator's words, for a terminal and for the page.

use std::{fmt, iter};

use polsr_text::{
    names::printable,
    table::{
        Column::{Number, Text},
        Table, number,
    },
};
use serde::Serialize;

use crate::sim::results::{Coverage, FlowCoverage, Risk, Stretch, Verdict};

pub(super) const KEY: &str = "\
A cell gives the share of runs in which the stream dropped there, and for how long.
The oracle is a router that knows every link. Where it drops too, add a relay or change the plan.";
pub(super) const CAPACITY_KEY: &str =
    "What a leg can carry is at its worst point, in a usual fade, and alone on the channel.";

/// What is said of one flow.
#[derive(Serialize)]
pub(super) struct Answer {
    headline: String,
    routers: Vec<String>,
    /// Empty if the stream never drops.
    rows: Vec<Row>,
    /// Each stretch, with the kbit/s that it can carry. Empty unless the radio is 802.11.
    capacities: Vec<[String; 2]>,
}

#[derive(Serialize)]
struct Row {
    between: String,
    first_drop_s: usize,
    risks: Vec<String>,
    verdict: String,
}

impl Answer {
    pub fn of(flow: &FlowCoverage, runs: usize) -> Self {
        let whole = &flow.whole_flight;
        let mut headline = headline(flow, runs);
        if !flow.covers_whole_plan {
            let Stretch { duration_s, between, .. } = whole;
            headline += &format!(" Only {duration_s} s of the plan were checked: {between}.");
        }
        if !flow.legs_through_ground.is_empty() {
            let legs = flow.legs_through_ground.join(", ");
            headline = format!("THE PLAN HITS THE GROUND, at waypoints {legs}. {headline}");
        }
        let capacity =
            |it: &Stretch| [it.between.clone(), number(it.carries_kbps.map(f64::from), 0)];
        let total = (flow.drops.len() > 1)
            .then(|| Row { between: "whole flight".into(), ..Row::of(whole) });
        Self {
            headline,
            routers: columns(whole).map(|risk| risk.router.clone()).collect(),
            rows: flow.drops.iter().map(Row::of).chain(total).collect(),
            capacities: flow.by_capacity.iter().map(capacity).collect(),
        }
    }

    /// A [`Table`] has a fixed set of columns, so the routers share one.
    fn table(&self) -> impl fmt::Display {
        let names: Vec<_> = self.routers.iter().map(|name| printable(name)).collect();
        let lines = || iter::once(&names).chain(self.rows.iter().map(|row| &row.risks));
        let width = |column: usize| lines().map(|line| line[column].chars().count()).max();
        let widths: Vec<_> = (0..names.len()).filter_map(width).collect();
        let aligned = |cells: &[String]| {
            let cells = iter::zip(cells, &widths).map(|(cell, width)| format!("{cell:<width$}"));
            cells.collect::<Vec<_>>().join("  ")
        };
        let heading = [String::new(), String::new(), aligned(&names), "have held it?".into()];
        let rows = self.rows.iter().map(|row| {
            [
                row.between.clone(),
                row.first_drop_s.to_string(),
                aligned(&row.risks),
                row.verdict.clone(),
            ]
        });
        let columns = [
            Text("Waypoints"),
            Number("First at s"),
            Text("Runs with a drop"),
            Text("Could any router"),
        ];
        Table::new(columns, iter::once(heading).chain(rows))
    }
}

impl Row {
    fn of(stretch: &Stretch) -> Self {
        let risk = |risk: &Risk| match risk.outage_s {
            // A rare drop must not round to none.
            Some(seconds) => format!("{:.0} %, {seconds:.0} s", risk.drop_percent.max(1.0)),
            None => "-".into(),
        };
        Self {
            between: stretch.between.clone(),
            first_drop_s: stretch.first_drop_s.unwrap_or(stretch.start_s),
            risks: columns(stretch).map(risk).collect(),
            verdict: match stretch.could_be_held {
                None | Some(Verdict::Yes) => "yes".into(),
                Some(Verdict::Barely) => {
                    format!(
                        "barely, in {}",
                        of_runs(stretch.runs_avoidable, stretch.runs_with_drop)
                    )
                }
                Some(Verdict::No) => "no".into(),
            },
        }
    }
}

fn headline(flow: &FlowCoverage, runs: usize) -> String {
    let (whole, stream) =
        (&flow.whole_flight, format!("The stream of {} kbit/s", flow.stream_kbps));
    let is_sound = flow.covers_whole_plan && flow.legs_through_ground.is_empty();
    let under = |drops: bool| {
        let routers = whole.routers.iter().filter(|risk| risk.outage_s.is_some() == drops);
        routers.map(|risk| printable(&risk.router)).collect::<Vec<_>>().join(", ")
    };
    match (under(true).as_str(), under(false).as_str()) {
        ("", _) if is_sound => format!("{stream} holds on every leg, in {}.", of_runs(runs, runs)),
        ("", _) => format!("{stream} did not drop, but that does not clear this plan."),
        (_, "") if whole.oracle.outage_s.is_some() => format!("{stream} drops under every router."),
        (drops, "") => format!("{stream} drops under {drops}."),
        (drops, holds) if is_sound => {
            format!("{stream} drops under {drops}, and holds under {holds}.")
        }
        (drops, _) => format!("{stream} drops under {drops}."),
    }
}

/// The oracle comes last, unless it is one of the routers.
fn columns(stretch: &Stretch) -> impl Iterator<Item = &Risk> {
    let is_named = stretch.routers.iter().any(|risk| risk.router == stretch.oracle.router);
    stretch.routers.iter().chain((!is_named).then_some(&stretch.oracle))
}

fn of_runs(some: usize, all: usize) -> String {
    format!("{some} of {all} run{}", if all == 1 { "" } else { "s" })
}

pub(super) fn write(f: &mut fmt::Formatter<'_>, coverage: &Coverage, runs: usize) -> fmt::Result {
    for flow in &coverage.flows {
        let answer = Answer::of(flow, runs);
        writeln!(f, "\n{} to {}: {}", printable(&flow.from), printable(&flow.to), answer.headline)?;
        if !answer.rows.is_empty() {
            write!(f, "\n{}", answer.table())?;
        }
        if !answer.capacities.is_empty() {
            let columns = [Text("Waypoints"), Number("Can carry kbit/s")];
            write!(f, "\n{}", Table::new(columns, answer.capacities))?;
        }
    }
    writeln!(f)?;
    if coverage.flows.iter().any(|flow| !flow.drops.is_empty()) {
        writeln!(f, "{KEY}")?;
    }
    if coverage.flows.iter().any(|flow| !flow.by_capacity.is_empty()) {
        writeln!(f, "{CAPACITY_KEY}")?;
    }
    writeln!(f, "{}", printable(&coverage.conditions))
}
