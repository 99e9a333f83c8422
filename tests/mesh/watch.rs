//! `--watch` on real daemons, with pymavlink as the autopilot and the ground station.

use std::{fs, net::UdpSocket, path::PathBuf};

use polsr_lab::{Lab, Process, Receiver, address, tool_folder, wait_until};
use serde_json::{Value, json};

use crate::daemon::{Daemon, number};

const GROUND: [&str; 2] = ["--position", "45,7,100"];
/// Version 1 of the file, in which HELLOs reach 500 m.
const TAUGHT: &str = r#"{"polsr_reach_version":1,"interfaces":{"wlan0":{"hellos_m":[500.0]}}}"#;

const TEXT: &str = "7/194 STATUSTEXT MAV_SEVERITY_WARNING Mesh link:";

struct Flyer {
    course: PathBuf,
    process: Process,
}

impl Flyer {
    fn start(lab: &Lab, first_course: &str) -> Self {
        let course = lab.file("course");
        fs::write(&course, first_course).unwrap();
        let mut python = lab.nodes[0].command("python3");
        python.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/mesh/flyer.py")).arg(&course);
        Self {
            process: lab.start("flyer", python.env("PYTHONPATH", tool_folder("python"))),
            course,
        }
    }

    /// As flyer.py describes it.
    fn report(&self, course: &str) {
        let draft = self.course.with_extension("new");
        fs::write(&draft, course).unwrap();
        fs::rename(draft, &self.course).unwrap();
    }

    /// All that the daemon sent, other than its requests for positions.
    fn messages(&self) -> Vec<String> {
        let is_request = |line: &&str| {
            ["REQUEST_DATA_STREAM", "MAV_CMD_SET_MESSAGE_INTERVAL"]
                .iter()
                .any(|end| line.ends_with(end))
        };
        self.process.log().lines().filter(|line| !is_request(line)).map(str::to_owned).collect()
    }
}

/// Node 0, watching node 1.
fn watching(lab: &Lab, gps: &str) -> Daemon {
    let (ground, file) = (address(1).to_string(), lab.file("reach.json"));
    Daemon::start(
        lab,
        0,
        &["--gps", gps, "--watch", &ground, "--reach-file", file.to_str().unwrap()],
    )
}

#[test]
fn the_pilot_is_told_once_that_loss_is_near_and_once_that_it_has_passed() {
    let lab = Lab::chain(2);
    fs::write(lab.file("reach.json"), TAUGHT).unwrap();
    let aircraft = watching(&lab, "mavlink+udp://127.0.0.1:14550");
    let flyer = Flyer::start(&lab, "100 0");
    assert!(aircraft.tables().contains("Watch 10.77.0.2, no path yet"));

    // Its HELLOs stay valid through any stall of a busy machine.
    let _ground = Daemon::configured(
        &lab,
        1,
        "position = { lat = 45, lon = 7, alt_m = 100 }\nrouting.hello_interval_s = 2",
    );
    wait_until("no loss in sight", || aircraft.tables().contains("no loss in sight; reach 436 m"));
    flyer.report("100 10");
    wait_until("half a minute left", || {
        (30.0..36.0).contains(&number(&aircraft.status()["watch"]["seconds_left"]))
    });
    assert_eq!((&aircraft.status()["watch"]["state"], flyer.messages()), (&json!("clear"), vec![]));

    flyer.report("360 10");
    wait_until("the warning", || !flyer.messages().is_empty());
    assert!(aircraft.tables().contains("Watch 10.77.0.2, WARNING, "));
    flyer.report("360 -10");
    wait_until("the all-clear", || flyer.messages().len() > 1);
    aircraft.carry_on();

    let messages = flyer.messages();
    let seconds =
        messages[0].strip_prefix("7/194 STATUSTEXT MAV_SEVERITY_WARNING Mesh link: loss in ");
    assert!(
        seconds
            .is_some_and(|seconds| (3..=8).any(|left| seconds == format!("{left} s (vehicle 7)"))),
        "{messages:?}"
    );
    assert_eq!(
        messages[1..],
        ["7/194 STATUSTEXT MAV_SEVERITY_WARNING Mesh link: danger passed (vehicle 7)"]
    );
}

/// An aircraft that knows its reach and has these flags too, and its ground station.
fn taught(lab: &Lab, flags: &[&str]) -> [Daemon; 2] {
    let (ground, file) = (address(1).to_string(), lab.file("reach.json"));
    fs::write(&file, TAUGHT).unwrap();
    let gps = "mavlink+udp://127.0.0.1:14550";
    let usual = ["--gps", gps, "--watch", &ground, "--reach-file", file.to_str().unwrap()];
    let config = "position = { lat = 45, lon = 7, alt_m = 100 }\nrouting.hello_interval_s = 2";
    [Daemon::start(lab, 0, &[&usual, flags].concat()), Daemon::configured(lab, 1, config)]
}

#[test]
fn a_warning_stands_while_the_fix_is_lost_and_ends_only_with_proof() {
    let lab = Lab::chain(2);
    let ([aircraft, _ground], flyer) = (taught(&lab, &[]), Flyer::start(&lab, "380 10"));
    wait_until("the warning", || flyer.messages().len() == 1);
    flyer.report("380 10 no-fix");
    wait_until("the doubt", || aircraft.status()["watch"]["state"] == "unknown");
    let uptime_s = || number(&aircraft.status()["uptime_s"]);
    let since_s = uptime_s();
    wait_until("longer than an all-clear takes", || uptime_s() > since_s + 12.0);
    assert!(aircraft.tables().contains("WARNING stands, UNKNOWN"));
    assert_eq!(flyer.messages()[1..], [format!("{TEXT} no forecast now (vehicle 7)")]);

    flyer.report("200 -10");
    wait_until("the all-clear", || flyer.process.log().contains("danger passed"));
}

#[test]
fn a_heavier_stream_has_a_shorter_reach() {
    let lab = Lab::chain(2);
    let [aircraft, _ground] = taught(&lab, &["--watch-kbps", "4000"]);
    wait_until("the reach", || aircraft.status()["watch"]["reach_m"].is_f64());
    assert!((150.0..250.0).contains(&number(&aircraft.status()["watch"]["reach_m"])));
}

#[test]
fn a_planned_turn_is_no_loss_once_the_ground_station_has_let_us_read_the_mission() {
    let lab = Lab::chain(2);
    let [aircraft, _ground] = taught(&lab, &[]);
    let flyer = Flyer::start(&lab, "200 10 mission upload");
    let seconds_left = || aircraft.status()["watch"]["seconds_left"].clone();
    wait_until("a loss, straight on", || number(&seconds_left()) > 15.0);
    assert_eq!(flyer.messages(), [""; 0]);

    flyer.report("200 10 mission");
    aircraft.wait_for_log("read a mission of 4 items");
    wait_until("no loss in sight", || seconds_left().is_null());
    let item = "7/194 MISSION_REQUEST_INT";
    let reading = ["7/194 MISSION_REQUEST_LIST", item, item, item, item, "7/194 MISSION_ACK"];
    wait_until("the end of the reading", || flyer.messages().len() >= reading.len());
    let mut messages = flyer.messages();
    messages.retain(|message| !reading.contains(&message.as_str()));
    assert_eq!(messages, [""; 0]);

    // Past the waypoint and flying on, whatever the autopilot says.
    flyer.report("420 10 mission");
    wait_until("the warning", || flyer.process.log().contains(TEXT));
}

#[test]
fn an_autopilot_that_signs_gets_signed_warnings_or_else_the_user_is_told() {
    for (key, fault) in [(None, "unsigned"), (Some("merlin"), "another key"), (Some("kestrel"), "")]
    {
        let lab = Lab::chain(2);
        let file = lab.file("mavlink.key");
        fs::write(&file, format!("{}\r\n", key.unwrap_or_default())).unwrap();
        let flags = key.map_or(vec![], |_| vec!["--mavlink-key-file", file.to_str().unwrap()]);
        let [aircraft, _ground] = taught(&lab, &flags);
        let flyer = Flyer::start(&lab, "380 10 signing");
        if fault.is_empty() {
            wait_until("the warning", || flyer.process.log().contains(TEXT));
            assert!(!aircraft.faults().contains("signs"));
        } else {
            wait_until("the fault", || aircraft.faults().contains(fault));
        }
    }
}

#[test]
fn a_ground_station_tells_its_own_screen_which_aircraft_it_has_lost() {
    let lab = Lab::new(&[(0, 1), (0, 2)]);
    let screen = lab.nodes[0].enter(|| UdpSocket::bind("127.0.0.1:14550").unwrap());
    screen.set_nonblocking(true).unwrap();
    let config = format!(
        "watch = ['{}', '{}=9']\npilot_screen = '127.0.0.1:14550'\nreach_file = {:?}",
        address(1),
        address(2),
        lab.file("reach.json")
    );
    let ground = Daemon::configured(&lab, 0, &config);
    let _aircraft = [1, 2].map(|node| Daemon::start(&lab, node, &[]));
    wait_until("both", || ground.tables().matches("no loss in sight").count() == 2);
    for (node, system, name) in [(2, 9, "vehicle 9"), (1, 1, "10.77.0.2")] {
        lab.cut(0, node);
        let (mut frame, text) = ([0; 300], format!("Mesh link: failing now ({name})"));
        wait_until("its warning", || {
            let length = screen.recv(&mut frame).unwrap_or(0);
            String::from_utf8_lossy(&frame[..length]).contains(&text)
        });
        assert_eq!(frame[5], system);
    }
}

#[test]
fn without_a_watch_the_pilot_is_told_nothing_until_a_reload_adds_one() {
    let lab = Lab::chain(2);
    let config = format!(
        "gps = 'mavlink+udp://127.0.0.1:14550'\nreach_file = {:?}\n",
        lab.file("reach.json")
    );
    let aircraft = Daemon::configured(&lab, 0, &config);
    let flyer = Flyer::start(&lab, "30 0");
    let come_and_go = |is_noticed: &dyn Fn() -> bool| {
        let mut ground = Daemon::start(&lab, 1, &GROUND);
        wait_until("a link", || {
            aircraft.link(1)["distance_m"].is_f64()
                && aircraft.link(1)["cost"].is_f64()
                && is_noticed()
        });
        ground.process.stop();
        lab.wait_for_no_route(0, address(1));
        aircraft.carry_on();
    };
    come_and_go(&|| true);
    assert_eq!((&aircraft.status()["watch"], flyer.messages()), (&Value::Null, vec![]));
    assert!(!lab.file("reach.json").exists());

    aircraft.reconfigure(&format!("{config}watch = '{}'", address(1)));
    come_and_go(&|| aircraft.status()["watch"]["state"] == "clear");
    wait_until("the loss", || {
        aircraft.status()["watch"]["state"] == "lost" && !flyer.messages().is_empty()
    });
    assert_eq!(
        flyer.messages()[0],
        "7/194 STATUSTEXT MAV_SEVERITY_WARNING Mesh link: failing now (vehicle 7)"
    );
}

#[test]
fn an_edge_that_one_run_meets_is_known_to_the_next_whatever_was_in_the_file() {
    let lab = Lab::chain(2);
    let (receiver, file) = (Receiver::at(400.0), lab.file("reach.json"));
    fs::write(&file, &TAUGHT[..40]).unwrap();
    let mut aircraft = watching(&lab, receiver.path.to_str().unwrap());
    let _ground = Daemon::start(&lab, 1, &GROUND);
    aircraft.wait_for_log("learning the reach anew");
    wait_until("a settled link", || {
        number(&aircraft.link(1)["hellos_heard"]) > 12.0 && aircraft.link(1)["distance_m"].is_f64()
    });

    receiver.fly_east(40.0);
    wait_until("some way out", || number(&aircraft.link(1)["distance_m"]) > 450.0);
    lab.cut(0, 1);
    wait_until("an edge", || aircraft.status()["watch"]["reach_m"].is_f64());
    aircraft.process.stop();
    assert_eq!(fs::read_to_string(lab.file("reach.json.unread")).unwrap(), TAUGHT[..40]);

    let aircraft = watching(&lab, receiver.path.to_str().unwrap());
    wait_until("the reach", || number(&aircraft.status()["watch"]["reach_m"]) > 350.0);
}

#[test]
fn no_file_stops_the_watch() {
    let absurd = TAUGHT.replace("500.0", "1e300");
    let newer = r#"{"polsr_reach_version":2,"interfaces":[]}"#;
    let deaf = TAUGHT.replace(r#""hellos_m":[500.0]"#, r#""floor_dbm":70"#);
    for (make, cause) in [
        (format!("echo '{absurd}' > FILE"), "a reach that no radio has"),
        (format!("echo '{deaf}' > FILE"), "a reach that no radio has"),
        (format!("echo '{newer}' > FILE"), "of version 2"),
        ("head -c 99999 /dev/zero > FILE".into(), "over the limit"),
        ("mkfifo FILE".into(), "cannot keep the learned reach"),
    ] {
        let lab = Lab::chain(2);
        lab.nodes[0].sh(&make.replace("FILE", lab.file("reach.json").to_str().unwrap()));
        let receiver = Receiver::at(100.0);
        let daemons =
            [watching(&lab, receiver.path.to_str().unwrap()), Daemon::start(&lab, 1, &GROUND)];
        daemons[0].wait_for_log(cause);
        wait_until("a forecast", || daemons[0].status()["watch"]["state"] == "clear");
    }
}

#[test]
fn an_address_of_the_other_ip_version_is_a_fault_and_no_endless_wait() {
    let lab = Lab::chain(2);
    let file = lab.file("reach.json");
    let daemon =
        Daemon::start(&lab, 0, &["--watch", "fd00::1", "--reach-file", file.to_str().unwrap()]);
    daemon.wait_for_log("fd00::1 cannot be watched");
    assert!(daemon.status()["faults"].to_string().contains("other IP version"));
}
