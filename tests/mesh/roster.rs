//! Far nodes' names and positions, in status, events and NetJSON.

use std::{fs, process::Command};

use polsr_lab::{Lab, address, start_olsrd, wait_for, wait_until};
use serde_json::{Value, json};

use crate::{
    daemon::{Daemon, POLSR, number},
    olsrd::has_olsrd,
};

const SCOUT: [&str; 4] = ["--name", "Späher \"1\"", "--position", "46.5,6.5,520"];

fn listed(daemon: &Daemon, node: usize) -> Value {
    let nodes = daemon.status()["nodes"].as_array().cloned().unwrap_or_default();
    nodes.into_iter().find(|it| it["address"] == json!(address(node))).unwrap_or_default()
}

fn wait_for_scout(ground: &Daemon, node: usize) {
    let expected = (json!(SCOUT[1]), json!(46.5));
    wait_until("the scout's name and place", || {
        let scout = listed(ground, node);
        (&scout["name"], &scout["position"]["lat"]) == (&expected.0, &expected.1)
    });
}

#[test]
fn a_node_that_is_cut_off_stays_with_its_name_its_place_and_the_time() {
    let lab = Lab::chain(4);
    let key = lab.file("mesh.key");
    fs::write(&key, Command::new(POLSR).arg("keygen").output().unwrap().stdout).unwrap();
    let start = |node, flags: &[&str]| {
        Daemon::start_with(&lab, node, |it| it.args(flags).arg("--key-file").arg(&key))
    };
    let hidden = ["--name", "shy", "--position", "46.4,6.5,500", "--share-position", "neighbours"];
    let [ground, near, _far, _scout] =
        [start(0, &[]), start(1, &[]), start(2, &hidden), start(3, &SCOUT)];
    wait_for_scout(&ground, 3);
    wait_until("the relay's name", || listed(&ground, 2)["name"] == "shy");
    assert!(
        listed(&ground, 2)["position"].is_null() && listed(&near, 2)["position"]["lat"] == 46.4
    );

    let events =
        lab.start("events", Command::new(POLSR).arg("events").arg("--socket").arg(&ground.socket));
    wait_until("the first events", || events.log().contains("Späher"));
    lab.cut(2, 3);
    let lost = wait_for("the event", || {
        let mut lines = Vec::from_iter(
            events.log().lines().filter_map(|it| serde_json::from_str::<Value>(it).ok()),
        )
        .into_iter();
        lines.find(|it| it["state"] == "lost")
    });
    assert!(
        lost["name"] == SCOUT[1]
            && lost["position"]["alt_m"] == 520.0
            && lost["last_heard_s"].is_number(),
        "{lost}"
    );
    lab.wait_for_no_route(0, address(3));
    let scout = listed(&ground, 3);
    assert!(scout["lost"] == true && number(&scout["last_heard_s"]) > 1.0, "{scout}");
    assert!(
        ground.tables().lines().any(|it| it.contains("LOST") && it.contains("46.500000,6.500000"))
    );
    let graph: Value = serde_json::from_str(&ground.ask(&["--netjson", "graph"])).unwrap();
    let node = &graph["nodes"][3];
    assert!(
        node["label"] == SCOUT[1]
            && node["properties"]["lost"] == true
            && node["properties"]["location"]["lng"] == 6.5,
        "{node}"
    );
}

#[test]
fn olsrd_passes_reports_on() {
    if !has_olsrd() {
        return;
    }
    let lab = Lab::chain(4);
    let _relays = [1, 2].map(|node| start_olsrd(&lab, node, "Interface \"wlan0\" {}"));
    let (ground, _scout) = (Daemon::start(&lab, 0, &[]), Daemon::start(&lab, 3, &SCOUT));
    wait_for_scout(&ground, 3);
}
