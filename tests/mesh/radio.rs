//! The radio's figures, from the UDP feed to status, recordings and routes.

use std::{fs, net::UdpSocket};

use polsr_lab::{Lab, address, wait_until};
use serde_json::json;

use crate::{
    daemon::{Daemon, POLSRD, number},
    driver::{self, Driver, station},
};

fn stations_are_matched(lab: &Lab, first: &Daemon) {
    let others = 1..lab.nodes.len();
    let dbm = |node: usize| -50 - 4 * node as i32;
    let _driver = Driver::start(
        lab,
        0,
        &others.clone().map(|node| station(node, dbm(node))).collect::<Vec<_>>(),
    );
    let _daemons: Vec<_> = others.clone().map(|node| Daemon::start(lab, node, &[])).collect();
    // Links are listed in order of address.
    wait_until("each link's own signal", || {
        let links = first.status()["links"].as_array().unwrap().clone();
        links
            .iter()
            .map(|link| number(&link["signal_dbm"]))
            .eq(others.clone().map(|node| f64::from(dbm(node))))
    });
    let link = &first.status()["links"][0];
    let figures =
        ["tx_bitrate_mbps", "tx_packets", "tx_retries", "tx_failed"].map(|key| number(&link[key]));
    assert_eq!(figures, [18.0, 950.0, 61.0, 2.0]);
}

#[test]
fn stations_are_matched_to_more_ipv4_neighbours_than_stand_by() {
    let lab = Lab::new(&(1..=7).map(|node| (0, node)).collect::<Vec<_>>());
    stations_are_matched(&lab, &Daemon::start(&lab, 0, &driver::FLAGS));
}

#[test]
fn stations_are_matched_to_ipv6_neighbours() {
    let lab = Lab::new(&[(0, 1), (0, 2)]).with_ipv6();
    stations_are_matched(&lab, &Daemon::start(&lab, 0, &driver::FLAGS));
}

#[test]
fn without_the_right_to_read_frames_the_neighbour_table_serves() {
    let lab = Lab::new(&[(0, 1), (0, 2)]);
    let mut confined = lab.nodes[0].command("setpriv");
    confined.args(["--bounding-set", "-net_raw", POLSRD]);
    let daemon = Daemon::start_as(&lab, 0, confined, |polsrd| polsrd.args(driver::FLAGS));
    stations_are_matched(&lab, &daemon);
    daemon.assert_logged_once(&["CAP_NET_RAW"]);
}

#[test]
fn a_route_leaves_a_link_whose_signal_fades_and_the_recording_shows_why() {
    let lab = Lab::new(&[(0, 1), (0, 2), (1, 2)]);
    let recording = lab.file("flight.rec");
    let flags =
        [&driver::FLAGS[..], &["--metric", "lookahead", "--record", recording.to_str().unwrap()]]
            .concat();
    let drivers = [(0, [1, 2]), (1, [0, 2]), (2, [0, 1])]
        .map(|(node, [a, b])| Driver::start(&lab, node, &[station(a, -50), station(b, -50)]));
    let daemons = [0, 1, 2]
        .map(|node| Daemon::start(&lab, node, if node == 0 { &flags } else { &flags[..4] }));
    wait_until("a forecast", || number(&daemons[0].link(1)["signal_forecast_dbm"]) == -50.0);
    lab.wait_for_ping(0, address(1), 1);

    drivers[0].report(&[station(1, -90), station(2, -50)]);
    wait_until("the route to move", || lab.gateway(0, address(1)) == Some(address(2)));
    assert!(daemons[0].tables().contains("Signal dBm"));
    wait_until("the record", || {
        let text = fs::read_to_string(&recording).unwrap_or_default();
        let forecast_dbm = |line: &str| {
            let rest = line.split_once("radio 0 10.77.0.2 - -90.0 ")?.1;
            rest.strip_suffix(" 18.0 950 61 2")?.parse::<f64>().ok()
        };
        text.lines().filter_map(forecast_dbm).any(|dbm| dbm < -80.0)
    });

    drop(drivers);
    wait_until("the figures to lapse", || daemons[0].link(1)["signal_dbm"].is_null());
    lab.wait_for_ping(0, address(1), 1);
}

#[test]
fn a_feed_whose_port_is_taken_or_that_sends_nonsense_costs_no_routes() {
    let lab = Lab::chain(2);
    let squatter = lab.nodes[0].enter(|| UdpSocket::bind("127.0.0.1:2250").unwrap());
    let daemons = [0, 1].map(|node| Daemon::start(&lab, node, &driver::FLAGS));
    lab.wait_for_ping(0, address(1), 1);
    drop(squatter);

    let mut absurd = station(1, 40);
    absurd["tx_bitrate_mbps"] = json!(1e300);
    let elsewhere = json!({"interface": "wlan9", "mac": "02:00:00:00:00:01", "signal_dbm": -60});
    let _driver = Driver::start(
        &lab,
        0,
        &[json!("\u{1b}[2J"), json!({"mac": 1}), elsewhere, station(9, -70), absurd],
    );
    wait_until("the one sound figure", || daemons[0].link(1)["tx_packets"] == 950);
    let link = daemons[0].link(1);
    assert!(link["signal_dbm"].is_null() && link["tx_bitrate_mbps"].is_null(), "{link}");
    daemons[0].assert_logged_once(&[
        "cannot listen for radio figures",
        "dropping a line of radio figures",
    ]);
    assert_eq!(daemons[0].logged("\u{1b}"), 0);
}

#[test]
fn an_interface_without_a_carrier_is_reported_and_waited_for() {
    let lab = Lab::chain(2);
    let daemons = Daemon::along(&lab);
    lab.set_carrier(0, false);
    daemons[0].wait_for_log("wlan0 has no carrier");
    assert!(daemons[0].tables().contains("Fault wlan0 has no carrier"));
    lab.set_carrier(0, true);
    lab.wait_for_ping(0, address(1), 1);
    wait_until("no faults", || daemons[0].faults() == "[]");
}
