//! Ways to watch a running daemon: a real Prometheus, NetJSON and `polsr status --watch`.

use std::{fs, process::Command};

use polsr_lab::{Lab, wait_for, wait_until};
use serde_json::{Value, json};

use crate::{
    daemon::{Daemon, POLSR},
    prometheus::{self, query},
};

const PROMETHEUS_CONFIG: &str = "\
scrape_configs:
  - job_name: polsr
    scrape_interval: 1s
    static_configs: [{ targets: ['127.0.0.1:9698'] }]
";

#[test]
fn prometheus_scrapes_links_and_sees_a_departed_neighbour_go() {
    let lab = Lab::chain(2);
    let _station =
        Daemon::start(&lab, 0, &["--position", "45,7,100", "--prometheus", "127.0.0.1:9698"]);
    let mut mast = Daemon::start(&lab, 1, &["--position", "45,7,130"]);
    fs::write(lab.file("prometheus.yml"), PROMETHEUS_CONFIG).unwrap();
    let _prometheus = prometheus::start(&lab, &lab.file("prometheus.yml"));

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
fn netjson_shows_the_whole_mesh_on_the_command_line_and_over_http() {
    let lab = Lab::chain(3);
    let flags = ["--metric", "etx", "--prometheus", "127.0.0.1:9698"];
    let daemons = [0, 1, 2].map(|node| Daemon::start(&lab, node, &flags));
    let printed = |name: &str| daemons[0].ask(&["--netjson", name]);
    let served = |name: &str| {
        let curl = "curl -sSf --noproxy '*' -w '%{content_type}' http://127.0.0.1:9698/netjson";
        let page = lab.nodes[0].sh(&format!("{curl}/{name}"));
        page.strip_suffix("application/json").unwrap().to_owned()
    };
    for fetch in [&printed as &dyn Fn(&str) -> String, &served] {
        let document = |name| serde_json::from_str::<Value>(&fetch(name)).unwrap();
        let count = |list: &Value| list.as_array().unwrap().len();
        wait_until("each link, both ways", || count(&document("graph")["links"]) == 4);
        let nodes = json!([{"id": "10.77.0.1"}, {"id": "10.77.0.2"}, {"id": "10.77.0.3"}]);
        assert_eq!(document("graph")["nodes"], nodes);
        wait_until("the far node's route", || {
            let route = &document("routes")["routes"][1];
            route["destination"] == "10.77.0.3/32" && route["next"] == "10.77.0.2"
        });
    }
}

#[test]
fn a_watch_redraws_a_terminal_and_outlasts_a_restart() {
    let lab = Lab::new(&[]);
    let mut daemon = Daemon::start(&lab, 0, &["--position", "45,7,100"]);
    daemon.status();
    let watch = format!("{POLSR} status --watch --socket {}", daemon.socket.display());
    let mut script = lab.nodes[0].command("script");
    script.args(["-qfc", &format!("stty rows 24 cols 200; exec {watch}"), "/dev/null"]);
    let terminal = lab.start("terminal", &mut script);
    // Each view begins by moving the cursor home.
    let shows =
        |text| terminal.log().rsplit_once("\x1b[H").is_some_and(|(_, view)| view.contains(text));

    wait_until("the first view", || shows("45.000000, 7.000000"));
    daemon.process.stop();
    wait_until("a complaint", || shows("no daemon is listening"));
    let _restarted = Daemon::start(&lab, 0, &["--position", "46,7,100"]);
    wait_until("the new daemon", || shows("46.000000, 7.000000"));
}

#[test]
fn a_watch_into_a_file_gives_a_line_of_json_each_time() {
    let lab = Lab::new(&[]);
    let daemon = Daemon::start(&lab, 0, &[]);
    daemon.status();
    let mut polsr = Command::new(POLSR);
    polsr.args(["status", "--watch", "--json", "--socket"]).arg(&daemon.socket);
    let watch = lab.start("watch", &mut polsr);
    wait_until("two lines", || watch.log().matches('\n').count() >= 2);
    let uptime_s =
        |line| serde_json::from_str::<Value>(line).unwrap()["uptime_s"].as_f64().unwrap();
    let log = watch.log();
    let uptimes_s: Vec<_> = log.lines().take(2).map(uptime_s).collect();
    assert!(uptimes_s[1] - uptimes_s[0] >= 1.0, "{uptimes_s:?}");
}

#[test]
fn nothing_listens_on_tcp_unless_asked() {
    let lab = Lab::new(&[]);
    let daemon = Daemon::start(&lab, 0, &[]);
    daemon.status();
    assert_eq!(lab.nodes[0].sh("ss -Hltn"), "");
    assert!(lab.nodes[0].sh("ss -Hlun").contains(":698"));
}
