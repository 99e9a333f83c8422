//! A real Prometheus watches a running daemon.

use std::fs;

use polsr_lab::{Lab, wait_for, wait_until};
use serde_json::Value;

use crate::daemon::Daemon;

const PROMETHEUS_CONFIG: &str = "\
scrape_configs:
  - job_name: polsr
    scrape_interval: 1s
    static_configs: [{ targets: ['127.0.0.1:9698'] }]
";

/// The values that a query gives, once Prometheus answers.
fn query(lab: &Lab, promql: &str) -> Option<Vec<f64>> {
    let mut promtool = lab.nodes[0].command("promtool");
    let output = promtool
        .args(["query", "instant", "-o", "json", "http://127.0.0.1:9090", promql])
        .output()
        .unwrap();
    let samples: Vec<Value> = serde_json::from_slice(&output.stdout).ok()?;
    Some(
        samples
            .iter()
            .map(|sample| sample["value"][1].as_str().unwrap().parse().unwrap())
            .collect(),
    )
}

#[test]
fn prometheus_scrapes_links_and_sees_a_departed_neighbour_go() {
    let lab = Lab::chain(2);
    let _station =
        Daemon::start(&lab, 0, &["--position", "45,7,100", "--prometheus", "127.0.0.1:9698"]);
    let mut mast = Daemon::start(&lab, 1, &["--position", "45,7,130"]);
    fs::write(lab.file("prometheus.yml"), PROMETHEUS_CONFIG).unwrap();
    let mut prometheus = lab.nodes[0].command("prometheus");
    prometheus
        .arg("--web.listen-address=127.0.0.1:9090")
        .arg("--config.file")
        .arg(lab.file("prometheus.yml"));
    let _prometheus =
        lab.start("prometheus", prometheus.arg("--storage.tsdb.path").arg(lab.file("tsdb")));

    let distance = r#"polsr_link_distance_meters{neighbour="10.77.0.2"}"#;
    let distance_m = wait_for("the link's distance", || query(&lab, distance)?.pop());
    assert!((distance_m - 30.0).abs() < 0.02, "{distance_m}");

    let scrape = "curl -sSf --noproxy '*' http://127.0.0.1:9698/metrics";
    let page = lab.file("metrics.txt");
    lab.nodes[0].sh(&format!("{scrape} > {0}; promtool check metrics < {0}", page.display()));

    let manual = include_str!("../../docs/monitoring.md");
    let questions = manual.lines().filter_map(|line| line.split_once("? | `"));
    let examples: Vec<_> = questions.map(|(_, promql)| promql.trim_end_matches("` |")).collect();
    assert!(!examples.is_empty() && examples.iter().all(|example| query(&lab, example).is_some()));

    mast.process.stop();
    wait_until("the link's series to go", || query(&lab, distance) == Some(vec![]));
    assert_eq!(query(&lab, "up"), Some(vec![1.0]));
}

#[test]
fn nothing_listens_on_tcp_unless_asked() {
    let lab = Lab::new(&[]);
    let daemon = Daemon::start(&lab, 0, &[]);
    daemon.status();
    assert_eq!(lab.nodes[0].sh("ss -Hltn"), "");
    assert!(lab.nodes[0].sh("ss -Hlun").contains(":698"));
}
