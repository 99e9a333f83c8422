//! The outcome of a search as a config file, with the evidence in its comments.

use anyhow::Result;
use polsr_core::olsr::Settings;
use polsr_text::{
    names::printable,
    routing,
    table::{
        Column::{Number, Text},
        Table, number,
    },
};

use crate::{
    sim::results::{Comparison, RouterResult},
    tune::{Tuning, Verdict},
};

pub fn config(tuning: &Tuning) -> Result<String> {
    let comments: String = evidence(tuning)
        .lines()
        .map(|line| format!("# {line}").trim_end().to_owned() + "\n")
        .collect();
    let defaults = routing::to_table(&Settings::default())?;
    let mut changed = routing::to_table(&tuning.settings)?;
    changed.retain(|key, value| key != "metric" && defaults.get(key) != Some(value));
    Ok(format!(
        "{comments}\n[[interface]]\nname = \"wlan0\"  # or pass -i\n\n[routing]\nmetric = \"{}\"\n{changed}",
        tuning.settings.metric.name()
    ))
}

fn evidence(tuning: &Tuning) -> String {
    let Tuning { candidates, runs: all_runs, check, verdict, .. } = tuning;
    let Comparison { scenario, duration_s, runs, seed, results, .. } = check;
    let columns =
        [Text(""), Number("Outage %"), Number("Loss %"), Number("Control B/s"), Text("Router")];
    let row = |(role, result): (&str, &RouterResult)| {
        [
            role.into(),
            number(result.outage_percent, 2),
            number(result.loss_percent, 2),
            number(result.control_bytes_per_node_s, 0),
            result.router.clone(),
        ]
    };
    let table = Table::new(columns, ["Present", "Winner"].into_iter().zip(results).map(row));
    let conclusion = match verdict {
        Verdict::LessOutage => {
            "The winner has less outage, at 95 % confidence. Fly it on every node."
        }
        Verdict::LessLoss => {
            "The winner has less loss, at 95 % confidence, and no more outage. Fly it on every node."
        }
        Verdict::Unproven => {
            "These runs do not show the winner to be better, so keep the present settings.\n\
             A larger --budget can show a smaller gain."
        }
        Verdict::AlreadyBest => "The present settings won the search, so keep them.",
    };
    format!(
        "{}: tried {candidates} settings in {all_runs} runs of {duration_s} s.\n\
         Checked on {runs} fresh runs, with seed {seed}:\n\n{table}\n{conclusion}",
        printable(scenario)
    )
}
