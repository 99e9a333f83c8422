//! Replay's speed and memory at 32 to 1000 nodes, and its model of 802.11 beside ns-3's:
//! `cargo bench --bench replay`.
#![allow(clippy::unwrap_used)]

use std::{fs, process::Command};

use polsr_lab::measure;
use serde_json::Value;

const OPEN_AREA: &str = include_str!("../configs/open-area.toml");
const WARM_UP_S: u32 = 40;

fn main() {
    println!(
        "| Nodes | Flown, s | Router | CPU, s | × real time | Peak MB |\n|--:|--:|---|--:|--:|--:|"
    );
    let sizes = [
        (32, OPEN_AREA.into(), 870),
        (100, larger_area(100, 14), 200),
        (320, larger_area(320, 53), 60),
        (1000, larger_area(1000, 40), 60),
    ];
    for (nodes, scenario, duration_s) in sizes {
        for router in ["speed", "lookahead"] {
            let Flight { cpu_s, peak_mb, .. } = fly(&scenario, duration_s, &["--router", router]);
            let flown_s = duration_s + WARM_UP_S;
            let pace = f64::from(flown_s) / cpu_s;
            println!(
                "| {nodes} | {flown_s} | `{router}` | {cpu_s:.1} | {pace:.1} | {peak_mb:.0} |"
            );
        }
    }

    println!(
        "\n| Flight | Medium | × real time | Outage % | Channel busy % |\n|---|---|--:|--:|--:|"
    );
    let flights = [
        ("two-relay", include_str!("../configs/two-relay.toml")),
        ("swarm", include_str!("../configs/swarm.toml")),
        ("open-area", OPEN_AREA),
    ];
    for (name, scenario) in flights {
        on_wifi(name, scenario, "model");
        on_wifi(name, scenario, "ns3");
    }
}

/// The time of a flight of one second is taken off, since on ns-3 that includes a compilation.
fn on_wifi(name: &str, scenario: &str, medium: &str) {
    const FLOWN_S: u32 = 150;
    let flags = ["--router", "lookahead", "--channel", "wifi-g", "--medium", medium];
    let (start, whole) = (fly(scenario, 1, &flags), fly(scenario, FLOWN_S, &flags));
    let figure = |key: &str| whole.result[key].as_f64().unwrap();
    println!(
        "| {name} | {medium} | {:.0} | {:.1} | {:.0} |",
        f64::from(FLOWN_S - 1) / (whole.cpu_s - start.cpu_s),
        figure("outage_percent"),
        figure("channel_busy_percent")
    );
}

struct Flight {
    result: Value,
    cpu_s: f64,
    peak_mb: f64,
}

fn fly(scenario: &str, duration_s: u32, flags: &[&str]) -> Flight {
    let file = tempfile::Builder::new().suffix(".toml").tempfile().unwrap();
    fs::write(&file, scenario).unwrap();
    let run = measure(
        Command::new(env!("CARGO_BIN_EXE_polsr"))
            .args(["replay", "--runs", "1", "--seed", "1000", "--json"])
            .args(["--duration", &duration_s.to_string()])
            .arg(file.path())
            .args(flags),
    );
    let mut json: Value = serde_json::from_slice(&run.stdout).unwrap();
    Flight { result: json["results"][0].take(), cpu_s: run.cpu.as_secs_f64(), peak_mb: run.peak_mb }
}

/// Open-area, with more relays between its source and its sink.
fn larger_area(nodes: u32, columns: u32) -> String {
    let (head, _) = OPEN_AREA.split_once("    { name = \"r0c0\"").unwrap();
    let relay = |index: u32| {
        let (row, column) = (index / columns, index % columns);
        format!(
            "{{ name = '{index}', at = [{}, {}] }},\n",
            300 * column + 150 * (1 - row % 2),
            260 * row
        )
    };
    format!("{head}{}]", (0..nodes - 2).map(relay).collect::<String>())
}
