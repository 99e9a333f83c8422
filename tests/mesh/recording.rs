//! `polsrd --record`, on good disks and bad.

use std::{
    fs,
    io::{BufRead, BufReader},
    path::Path,
    process::Command,
};

use nix::{
    mount::{MntFlags, MsFlags, mount, umount2},
    sched::{CloneFlags, unshare},
    sys::{signal::Signal, stat::Mode},
    unistd::mkfifo,
};
use polsr_lab::{Lab, Receiver, address, wait_until};
use serde_json::Value;

use crate::daemon::{Daemon, POLSR, number};

fn record(lab: &Lab, node: usize, path: &Path, flags: &[&str]) -> Daemon {
    Daemon::start(lab, node, &[&["--record", path.to_str().unwrap()], flags].concat())
}

fn wait_for_text(path: &Path, text: &str) {
    wait_until(text, || fs::read_to_string(path).is_ok_and(|recording| recording.contains(text)));
}

fn track(path: &Path) -> Value {
    let output = Command::new(POLSR).args(["track", "--json"]).arg(path).output().unwrap();
    serde_json::from_slice(&output.stdout).unwrap()
}

fn unrecorded(daemon: &Daemon) -> f64 {
    number(&daemon.status()["counters"]["drops"]["unrecorded"])
}

/// Waits for records to be dropped, and then for the daemon to find a new neighbour all the same.
fn assert_routes_on_and_warns_once(lab: &Lab, daemon: &Daemon) {
    wait_until("a drop", || unrecorded(daemon) > 0.0);
    let _newcomer = Daemon::start(lab, 2, &[]);
    wait_until("a route through the recording node", || lab.ping(0, address(2)) == Some(2));
    let before = unrecorded(daemon);
    wait_until("more drops", || unrecorded(daemon) > before);
    assert_eq!(daemon.process.log().matches("dropping records").count(), 1);
}

#[test]
fn a_flight_is_recorded_and_outlives_a_crash_and_a_restart() {
    let lab = Lab::chain(2);
    let (air, ground) = (lab.file("air.rec"), lab.file("ground.rec"));
    let receiver = Receiver::at(0.0);
    let mut aircraft = record(&lab, 0, &air, &["--gps", receiver.path.to_str().unwrap()]);
    let mut station = record(&lab, 1, &ground, &["--position", "45.001,7,100"]);
    wait_for_text(&air, " heard 0 10.77.0.2 111.1\n");
    wait_for_text(&air, " route 10.77.0.2/32 0 10.77.0.2 1\n");
    lab.silence(1);
    wait_for_text(&air, " missed 0 10.77.0.2 111.1\n");
    wait_for_text(&air, " noroute 10.77.0.2/32\n");

    assert!(station.process.stop().success());
    assert_eq!(track(&ground)["last"]["lat"], 45.001);
    aircraft.process.signal(Signal::SIGKILL);
    aircraft.process.wait();
    let flight = fs::read(&air).unwrap();
    assert_eq!(track(&air)["first"]["lat"], 45.0);

    let _again = record(&lab, 0, &air, &["--position", "46,8"]);
    wait_for_text(&air, " fix 46.0000000 8.0000000 - ");
    assert_eq!(fs::read(lab.file("air.rec.old-0001")).unwrap(), flight);
}

#[test]
fn nothing_in_the_recordings_place_stops_the_start_or_comes_to_harm() {
    let lab = Lab::chain(1);
    fs::write(lab.file("notes.txt"), "notes").unwrap();
    fs::create_dir(lab.file("folder")).unwrap();
    for (name, cause) in [("notes.txt", "is not a recording"), ("folder", "not name a plain file")]
    {
        let mut daemon = record(&lab, 0, &lab.file(name), &["--position", "45,7,100"]);
        wait_for_text(&lab.file(&format!("{name}.spare")), " fix 45");
        wait_until("the fault", || daemon.faults().contains(cause));
        assert!(daemon.process.stop().success());
    }
    assert_eq!(fs::read_to_string(lab.file("notes.txt")).unwrap(), "notes");
    assert!(!record(&lab, 0, &lab.file("."), &[]).process.wait().success());
}

#[test]
fn a_recording_that_is_deleted_begins_again() {
    let lab = Lab::chain(1);
    let path = lab.file("flight.rec");
    let daemon = record(&lab, 0, &path, &["--position", "45,7,100"]);
    wait_for_text(&path, " fix 45");
    fs::remove_file(&path).unwrap();
    wait_for_text(&path, " fix 45");
    assert_eq!(track(&path)["first"]["lat"], 45.0);
    daemon.wait_for_log("was moved, deleted or changed");
}

#[test]
fn a_full_disk_costs_only_records_and_recording_resumes_when_there_is_room() {
    const NONE: Option<&str> = None;
    let lab = Lab::chain(3);
    let disk = lab.file("disk");
    fs::create_dir(&disk).unwrap();
    // Only this thread and its children see the mount.
    unshare(CloneFlags::CLONE_NEWNS).unwrap();
    mount(NONE, "/", NONE, MsFlags::MS_REC | MsFlags::MS_PRIVATE, NONE).unwrap();
    mount(Some("tmpfs"), &disk, Some("tmpfs"), MsFlags::empty(), Some("size=64k")).unwrap();
    fs::write(disk.join("video"), vec![1; 1 << 20]).unwrap_err();

    let path = disk.join("flight.rec");
    let _neighbour = Daemon::start(&lab, 0, &[]);
    let mut daemon = record(&lab, 1, &path, &["--position", "45,7,100"]);
    assert_routes_on_and_warns_once(&lab, &daemon);

    fs::remove_file(disk.join("video")).unwrap();
    wait_for_text(&path, " fix ");
    assert!(daemon.process.stop().success());
    let warnings = track(&path)["warnings"].to_string();
    assert!(warnings.contains("polsrd dropped") && !warnings.contains("bad data"), "{warnings}");
    umount2(&disk, MntFlags::MNT_DETACH).unwrap();
}

#[test]
fn a_stalled_pipe_holds_up_neither_the_start_nor_routing_nor_the_exit() {
    let lab = Lab::chain(3);
    let (pipe, config) = (lab.file("pipe"), lab.file("polsrd.toml"));
    mkfifo(&pipe, Mode::S_IRWXU).unwrap();
    fs::write(&config, "record.queue_records = 10").unwrap();
    let _neighbour = Daemon::start(&lab, 0, &[]);
    let mut daemon = record(&lab, 1, &pipe, &["-c", config.to_str().unwrap()]);
    assert_routes_on_and_warns_once(&lab, &daemon);
    assert!(daemon.process.stop().success());
}

#[test]
fn each_reader_of_a_pipe_gets_a_recording_of_its_own() {
    let lab = Lab::chain(1);
    let pipe = lab.file("pipe");
    mkfifo(&pipe, Mode::S_IRWXU).unwrap();
    let daemon = record(&lab, 0, &pipe, &["--position", "45,7,100"]);
    let first_line = || BufReader::new(fs::File::open(&pipe).unwrap()).lines().next();
    daemon.status();
    assert_eq!(first_line().unwrap().unwrap(), "polsr-recording 1");
    wait_until("the daemon to miss its reader", || unrecorded(&daemon) > 0.0);
    assert_eq!(first_line().unwrap().unwrap(), "polsr-recording 1");
}
