//! The Prometheus and Grafana files in `configs/`, against the real tools and a real mesh.

use std::{fs, process::Command};

use polsr_lab::{Lab, Receiver, address, tool_folder, wait_for, wait_until};
use serde_json::{Value, json};

use crate::{
    daemon::Daemon,
    driver::{self, Driver, station},
    prometheus::{self, query, samples},
};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const DASHBOARD: &str = include_str!("../../configs/grafana/fleet.json");
const ALERTS: &str = include_str!("../../configs/prometheus/alerts.yml");

/// `Err` with all that the command printed.
fn run(command: &mut Command) -> Result<(), String> {
    let output = command.current_dir(ROOT).output().unwrap();
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    if output.status.success() { Ok(()) } else { Err(printed) }
}

#[test]
fn the_alerts_pass_their_rule_tests() {
    let tests = "configs/prometheus/alerts.test.yml";
    assert_eq!(run(Command::new("promtool").args(["test", "rules", tests])), Ok(()));
}

#[test]
fn the_dashboard_fits_grafanas_schema_and_a_mistyped_one_does_not() {
    let check = |dashboard: &str| {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, dashboard).unwrap();
        let mut node = Command::new("node");
        node.env("NODE_PATH", tool_folder("node").canonicalize().unwrap().join("node_modules"));
        run(node.arg("tests/mesh/dashboard-schema.js").arg(file.path()))
    };
    assert_eq!(check(DASHBOARD), Ok(()));

    let slips = [("gridPos", "gridPosition"), ("cooperative", "polite"), ("stepAfter", "stairs")];
    let mistyped =
        slips.iter().fold(DASHBOARD.to_owned(), |text, (old, new)| text.replace(old, new));
    let faults = check(&mistyped).unwrap_err();
    assert!(slips.iter().all(|(_, slip)| faults.contains(slip)), "{faults}");
}

#[test]
fn every_dashboard_query_finds_data_on_a_mesh_and_a_lost_node_raises_an_alert() {
    let lab = Lab::chain(3);
    let receivers = [0.0, 100.0, 200.0].map(Receiver::at);
    let endpoints = [0, 1, 2].map(|node| format!("{}:9698", address(node)));
    let _daemons = [0, 1, 2].map(|node| {
        let reach = lab.file(&format!("reach{node}.json"));
        let watch = [["--watch", "10.77.0.1"], ["--reach-file", reach.to_str().unwrap()]];
        let gps = receivers[node].path.to_str().unwrap();
        Daemon::start(
            &lab,
            node,
            &[
                ["--gps", gps],
                ["--prometheus", &endpoints[node]],
                ["--multicast", "239.2.3.1"],
                driver::FLAGS,
                watch[0],
                watch[1],
            ]
            .concat(),
        )
    });
    let _driver = Driver::start(&lab, 1, &[station(0, -50), station(2, -58)]);
    for name in ["prometheus.yml", "alerts.yml"] {
        fs::copy(format!("{ROOT}/configs/prometheus/{name}"), lab.file(name)).unwrap();
    }
    fs::write(lab.file("targets.yml"), json!([{"targets": endpoints}]).to_string()).unwrap();
    let _prometheus = prometheus::start(&lab, &lab.file("prometheus.yml"));
    wait_until("every node's routes", || query(&lab, "polsr_routes") == Some(vec![2.0; 3]));

    let dashboard: Value = serde_json::from_str(DASHBOARD).unwrap();
    let panels = dashboard["panels"].as_array().unwrap();
    for target in panels.iter().flat_map(|panel| panel["targets"].as_array().unwrap()) {
        // What Grafana puts in for All nodes, and for a 5 s scrape.
        let promql = target["expr"].as_str().unwrap();
        let promql = promql.replace("$node", ".+").replace("$__rate_interval", "20s");
        let found = wait_for(&promql, || samples(&lab, &promql).filter(|found| !found.is_empty()));
        if target["refId"] == "edges" {
            let edge = json!({"id": "10.77.0.3 to 10.77.0.2", "source": "10.77.0.3", "target": "10.77.0.2"});
            assert!(found.len() == 4 && found.iter().any(|one| one["metric"] == edge), "{found:?}");
        }
    }

    // The rule tests make their series up, so they would not notice a metric being renamed.
    let words = ALERTS.split(|letter: char| !(letter.is_ascii_alphanumeric() || letter == '_'));
    for metric in words.filter(|word| word.starts_with("polsr_")) {
        assert_ne!(query(&lab, metric).unwrap(), [0.0; 0], "{metric}");
    }
    let failures = r#"polsr_drops_total{reason=~"bad_tag|unauthenticated|replayed"}"#;
    assert_eq!(query(&lab, failures).unwrap().len(), 3 * endpoints.len());

    lab.silence(2);
    let alert = format!(
        r#"ALERTS{{alertname="PolsrNodeUnreachable", alertstate="firing", instance="{}"}}"#,
        endpoints[2]
    );
    wait_until("the alert", || query(&lab, &alert) == Some(vec![1.0]));
}
