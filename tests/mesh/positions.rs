//! Positions travel from a receiver to the neighbours.

use std::{fs, path::Path};

use polsr_lab::{Lab, Pty, Receiver, wait_until};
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

#[test]
fn a_lost_fix_is_reported_once_and_routing_goes_on() {
    let lab = Lab::chain(2);
    let receiver = Receiver::at(0.0);
    let aircraft = Daemon::start(&lab, 0, &["--gps", receiver.path.to_str().unwrap()]);
    let station = Daemon::start(&lab, 1, &["--position", "45.001,7,100"]);
    wait_until("a distance", || (number(&station.link(0)["distance_m"]) - 111.1).abs() < 0.2);
    let notices = || aircraft.process.log().matches("plain ETX").count();
    let before = notices();

    drop(receiver);
    wait_until("the position to lapse", || station.link(0)["position"].is_null());
    wait_until("the fix to be long stale", || number(&aircraft.status()["fix"]["age_s"]) > 5.0);
    assert_eq!(notices(), before + 1);
    assert_eq!(aircraft.link(1)["state"], "symmetric");
}
