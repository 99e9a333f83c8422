//! Starts a real Prometheus on a lab's first node, and queries it.

use std::path::Path;

use polsr_lab::{Lab, Process};
use serde_json::Value;

pub fn start(lab: &Lab, config: &Path) -> Process {
    let mut prometheus = lab.nodes[0].command("prometheus");
    prometheus.arg("--web.listen-address=127.0.0.1:9090").arg("--config.file").arg(config);
    lab.start("prometheus", prometheus.arg("--storage.tsdb.path").arg(lab.file("tsdb")))
}

/// The samples that a query gives, once Prometheus answers.
pub fn samples(lab: &Lab, promql: &str) -> Option<Vec<Value>> {
    let mut promtool = lab.nodes[0].command("promtool");
    promtool.args(["query", "instant", "-o", "json", "http://127.0.0.1:9090", promql]);
    serde_json::from_slice(&promtool.output().unwrap().stdout).ok()
}

/// Their values.
pub fn query(lab: &Lab, promql: &str) -> Option<Vec<f64>> {
    let value = |sample: &Value| sample["value"][1].as_str().unwrap().parse().unwrap();
    Some(samples(lab, promql)?.iter().map(value).collect())
}
