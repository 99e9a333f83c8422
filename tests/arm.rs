//! The ARMv7 `polsrd`, on an emulated Cortex-A8. `tests/run-arm` builds it and runs these.
#![allow(clippy::unwrap_used)]

#[expect(dead_code, reason = "the mesh tests use the rest")]
#[path = "mesh/daemon.rs"]
mod daemon;

use std::{env, fs, process::Command};

use daemon::{Daemon, POLSR, number};
use polsr_lab::{Lab, Receiver, address, wait_until};

fn program() -> String {
    env::var("POLSRD_ARMV7").expect("tests/run-arm sets POLSRD_ARMV7")
}

#[test]
#[ignore = "tests/run-arm runs it"]
fn the_daemon_is_at_most_four_megabytes() {
    let bytes = fs::metadata(program()).unwrap().len();
    assert!(bytes <= 4_000_000, "{bytes} bytes");
}

#[test]
#[ignore = "tests/run-arm runs it"]
fn the_daemon_reads_nmea_and_relays_between_native_ones() {
    let lab = Lab::chain(3);
    let key = lab.file("mesh.key");
    fs::write(&key, Command::new(POLSR).arg("keygen").output().unwrap().stdout).unwrap();
    let key = key.to_str().unwrap();
    let receiver = Receiver::at(0.0);

    // With no ARM libraries to be found in this prefix, only a static program starts.
    let mut qemu = lab.nodes[1].command("qemu-arm");
    qemu.args(["-cpu", "cortex-a8", "-L"]).arg(lab.file("")).arg(program());
    let port = receiver.path.display();
    let gps = &format!("{port}:57600");
    let mut aircraft =
        Daemon::start_as(&lab, 1, qemu, |qemu| qemu.args(["--key-file", key, "--gps", gps]));
    let station = Daemon::start(&lab, 0, &["--key-file", key, "--position", "45.001,7,100"]);
    let _far_end = Daemon::start(&lab, 2, &["--key-file", key]);

    wait_until("a ping through the ARM node", || lab.ping(0, address(2)) == Some(2));
    assert_eq!(lab.gateway(1, address(2)), Some(address(2)));
    let links = || [station.link(1), aircraft.link(0)];
    wait_until("both ends to know their distance", || {
        links().iter().all(|link| (number(&link["distance_m"]) - 111.1).abs() < 0.2)
    });
    assert_eq!(lab.nodes[1].sh(&format!("stty -F {port} speed")), "57600\n");
    receiver.fly_east(25.0);
    wait_until("both ends to see that they part", || {
        links().iter().all(|link| number(&link["relative_speed_mps"]) > 1.0)
    });

    assert!(aircraft.process.stop().success());
    assert_eq!(lab.nodes[1].sh("ip route show proto 98"), "");
}
