//! Positions travel from a receiver to the neighbours.

use std::{fs, os::unix::fs::symlink, path::Path};

use polsr_lab::{Lab, Pty, Receiver, RouteWatch, address, wait_until};
use serde_json::Value;

use crate::daemon::{Daemon, number};

/// What an independent reader found in one of the real logs.
pub fn expected(logs: &Path, log: &str) -> Value {
    serde_json::from_slice::<Value>(&fs::read(logs.join("expected.json")).unwrap()).unwrap()[log]
        .take()
}

/// To about a centimetre.
pub fn is_at(position: &Value, place: &Value) -> bool {
    [("lat", 1e-7), ("lon", 1e-7), ("alt_m", 0.01)]
        .iter()
        .all(|&(key, within)| (number(&position[key]) - number(&place[key])).abs() < within)
}

#[test]
fn a_real_receivers_log_becomes_the_position_in_a_neighbours_status() {
    // NMEA mixed with u-blox's binary messages.
    const LOG: &str = "nmea/ublox-zed-f9t-ubx_nmea_l5.nmea";
    let Some(logs) = polsr_test_data::path("flightlogs") else { return };
    let last = &expected(&logs, LOG)["last"];

    let lab = Lab::chain(2);
    let mut pty = Pty::open();
    let aircraft = Daemon::start(&lab, 0, &["--gps", pty.path.to_str().unwrap()]);
    let below = format!("{},{},1000", last["lat"], last["lon"]);
    let station = Daemon::start(&lab, 1, &["--position", &below]);
    wait_until("a link", || aircraft.link(1)["state"] == "symmetric");
    assert_eq!(station.link(0)["position"], Value::Null);

    pty.write(&fs::read(logs.join(LOG)).unwrap());
    wait_until("the log's last fix", || {
        let link = station.link(0);
        let height_m = number(&last["alt_m"]) - 1000.0;
        is_at(&link["position"], last) && (number(&link["distance_m"]) - height_m).abs() < 0.1
    });
}

/// An aircraft (0) with the receiver at `gps`, once it is linked to a station 111 m to its north.
fn aircraft_and_station(lab: &Lab, gps: &Path) -> [Daemon; 2] {
    let aircraft = Daemon::start(lab, 0, &["--gps", gps.to_str().unwrap()]);
    let station = Daemon::start(lab, 1, &["--position", "45.001,7,100"]);
    wait_for_distance(&station, 111.1);
    lab.wait_for_ping(0, address(1), 1);
    [aircraft, station]
}

#[track_caller]
fn wait_for_distance(station: &Daemon, metres: f64) {
    wait_until("a distance", || (number(&station.link(0)["distance_m"]) - metres).abs() < 1.0);
}

#[test]
fn a_receiver_that_is_plugged_in_again_is_used_again() {
    let lab = Lab::chain(2);
    let (receiver, device) = (Receiver::at(0.0), lab.file("ttyGPS"));
    symlink(&receiver.path, &device).unwrap();
    let [aircraft, station] = aircraft_and_station(&lab, &device);
    let routes = RouteWatch::start(&lab, 0);

    fs::remove_file(&device).unwrap();
    drop(receiver);
    wait_until("the position to lapse", || station.link(0)["position"].is_null());
    assert_eq!(aircraft.link(1)["state"], "symmetric");

    let receiver = Receiver::at(100.0);
    symlink(&receiver.path, &device).unwrap();
    wait_for_distance(&station, 149.5);
    aircraft.assert_logged_once(&["lost the GPS device", "stale or frozen", "is back"]);
    routes.assert_none_deleted();
}

#[test]
fn a_frozen_receiver_is_not_believed_until_it_thaws() {
    let lab = Lab::chain(2);
    let receiver = Receiver::at(0.0);
    let [aircraft, station] = aircraft_and_station(&lab, &receiver.path);
    let routes = RouteWatch::start(&lab, 0);

    receiver.set_frozen(true);
    wait_until("the position to lapse", || station.link(0)["position"].is_null());
    receiver.set_frozen(false);
    wait_for_distance(&station, 111.1);
    aircraft.assert_logged_once(&["stale or frozen"]);
    routes.assert_none_deleted();
}

#[test]
fn a_position_that_jumps_to_and_fro_costs_no_route() {
    let lab = Lab::chain(2);
    let receiver = Receiver::at(0.0);
    let [aircraft, station] = aircraft_and_station(&lab, &receiver.path);
    let routes = RouteWatch::start(&lab, 0);

    for _ in 0..2 {
        receiver.jump_east(11_000.0);
        wait_for_distance(&station, 11_000.6);
        receiver.jump_east(-11_000.0);
        wait_for_distance(&station, 111.1);
    }
    wait_until("the weight to settle", || (0.8..1.2).contains(&number(&station.link(0)["weight"])));
    aircraft.assert_logged_once(&["jumped by"]);
    routes.assert_none_deleted();
}
