//! Positions from the real gpsd, which is fed real receivers' logs.

use std::{fs, io::Write, net::TcpListener, path::Path};

use polsr_lab::{Lab, Process, wait_for, wait_until};

use crate::{
    daemon::Daemon,
    positions::{expected, is_at},
};

/// Starts gpsd on a networked receiver, which plays `log` once `daemon` is watching.
fn play_through_gpsd(lab: &Lab, daemon: &Daemon, logs: &Path, log: &str) -> Process {
    let receiver = lab.nodes[0].enter(|| TcpListener::bind("127.0.0.1:0").unwrap());
    receiver.set_nonblocking(true).unwrap();
    // gpsd leaves its shared memory behind, so it gets its own.
    let mut command = lab.nodes[0].command("unshare");
    command.args(["--ipc", "gpsd", "--foreground", "--readonly"]);
    let gpsd = lab.start("gpsd", command.arg(format!("tcp://{}", receiver.local_addr().unwrap())));

    // gpsd opens a receiver only when a client asks for its reports.
    let (mut feed, _) = wait_for("gpsd to open its receiver", || receiver.accept().ok());
    feed.write_all(&fs::read(logs.join(log)).unwrap()).unwrap();
    let last = &expected(logs, log)["last"];
    wait_until(log, || is_at(&daemon.status()["fix"], last));
    gpsd
}

#[test]
fn gpsd_is_waited_for_and_followed_through_a_restart() {
    let Some(logs) = polsr_test_data::path("flightlogs") else { return };
    let lab = Lab::new(&[]);
    let daemon = Daemon::start(&lab, 0, &["--gps", "gpsd://localhost:2947"]);
    wait_until("a complaint", || daemon.process.log().contains("waiting for gpsd"));
    assert!(daemon.status()["fix"].is_null());

    for log in ["nmea/ublox-neo-m9n-nmea.nmea", "nmea/mt3339.nmea"] {
        let mut gpsd = play_through_gpsd(&lab, &daemon, &logs, log);
        assert!(daemon.status()["fix"]["velocity"].is_object());
        gpsd.stop();
    }
    assert_eq!(daemon.process.log().matches("is giving fixes").count(), 2);
}
