//! Positions from MAVLink: real autopilots' logs played back, and pymavlink at the other end.

use std::{
    collections::BTreeSet, fs, net::UdpSocket, os::unix::fs::symlink, process::Command, thread,
};

use polsr_api::{FixSink, FixSource, Notice, Severity};
use polsr_lab::{Lab, Process, Pty, tool_folder, wait_until};
use polsr_mavlink::{Header, MavlinkSource};
use polsr_port::Input;
use serde_json::json;
use tokio::{runtime::Builder, sync::oneshot};

use crate::{
    daemon::Daemon,
    positions::{expected, is_at},
};

/// A tlog without its times: what the ground station's radio gave and took.
fn frames(tlog: &[u8]) -> Vec<&[u8]> {
    const STAMP_BYTES: usize = 8;
    let (mut rest, mut frames) = (tlog, Vec::new());
    while let Some(record) = rest.get(STAMP_BYTES..) {
        // After damage, take one byte and try again.
        let length = Header::parse(record).map_or(0, Header::frame_bytes).min(record.len());
        frames.push(&record[..length]);
        rest = if length == 0 { &rest[1..] } else { &record[length..] };
    }
    frames
}

pub fn pymavlink(lab: &Lab, arguments: &[&str]) -> Command {
    let mut command = lab.nodes[0].command("python3");
    command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/mesh/autopilot.py")).args(arguments);
    command.env("PYTHONPATH", tool_folder("python"));
    command
}

#[track_caller]
fn assert_asked_and_followed(daemon: &Daemon, autopilot: &Process, version: u8, alt_m: f64) {
    wait_until("the autopilot's position", || daemon.status()["fix"]["alt_m"] == alt_m);
    let velocity = json!({"east_mps": -4.0, "north_mps": 3.0, "up_mps": 1.5});
    assert_eq!(daemon.status()["fix"]["velocity"], velocity);
    let requests = [
        "MAV_DATA_STREAM_POSITION 5 Hz start=1",
        "MAV_CMD_SET_MESSAGE_INTERVAL GLOBAL_POSITION_INT 200000 us",
        "MAV_DATA_STREAM_EXTENDED_STATUS 2 Hz start=1",
        "MAV_CMD_SET_MESSAGE_INTERVAL GPS_RAW_INT 500000 us",
    ];
    let requests = requests.map(|request| format!("v{version} 7/194 to 7/1 {request}"));
    // Each message is asked for on a timer of its own, so either may come first.
    let asked: BTreeSet<_> = autopilot.log().lines().take(4).map(String::from).collect();
    assert_eq!(asked, BTreeSet::from(requests));
}

#[test]
fn real_tlogs_played_into_a_serial_port_end_at_their_last_estimate() {
    let Some(logs) = polsr_test_data::path("flightlogs") else { return };
    for name in ["copter-berkeley-v1", "copter-mixed-v1-v2", "plane-bandung-v2", "plane-sydney-v1"]
    {
        let log = format!("tlog/{name}.tlog");
        let (lab, mut pty) = (Lab::new(&[]), Pty::open());
        let source = format!("mavlink:{}:57600", pty.path.display());
        let daemon = Daemon::start(&lab, 0, &["--gps", &source]);
        daemon.status();
        pty.write(&frames(&fs::read(logs.join(&log)).unwrap()).concat());

        let last = &expected(&logs, &log)["other_streams"]["GLOBAL_POSITION_INT sysid 1"]["last"];
        wait_until(&log, || is_at(&daemon.status()["fix"], last));
        assert!(!daemon.process.log().contains("second vehicle"), "{log}");
    }
}

#[test]
fn a_real_tlog_played_over_udp_reaches_a_neighbour() {
    const LOG: &str = "tlog/copter-berkeley-v1.tlog";
    let Some(logs) = polsr_test_data::path("flightlogs") else { return };
    let lab = Lab::chain(2);
    let aircraft = Daemon::start(&lab, 0, &["--gps", "mavlink+udp://127.0.0.1:14550"]);
    let station = Daemon::start(&lab, 1, &[]);
    wait_until("a link", || aircraft.link(1)["state"] == "symmetric");

    let tlog = fs::read(logs.join(LOG)).unwrap();
    let frames = frames(&tlog);
    // No more than the socket's buffer holds, cut mid-frame as a serial bridge would.
    let ending = frames[frames.len() - 1000..].concat();
    let bridge = lab.nodes[0].enter(|| UdpSocket::bind("127.0.0.1:0").unwrap());
    for datagram in ending.chunks(1000) {
        bridge.send_to(datagram, "127.0.0.1:14550").unwrap();
    }
    let last = &expected(&logs, LOG)["other_streams"]["GLOBAL_POSITION_INT sysid 1"]["last"];
    wait_until("the log's last estimate", || is_at(&station.link(0)["position"], last));
}

#[test]
fn pymavlink_on_udp_is_asked_for_its_position_and_again_after_a_restart() {
    let lab = Lab::new(&[]);
    let daemon = Daemon::start(&lab, 0, &["--gps", "mavlink+udp://127.0.0.1:14550?system=7"]);
    for (version, alt_m) in [("2", 120), ("signed", 130)] {
        let autopilot = lab.start(
            "autopilot",
            &mut pymavlink(&lab, &[version, &alt_m.to_string(), "udpout", "14550"]),
        );
        assert_asked_and_followed(&daemon, &autopilot, 2, alt_m.into());
    }
}

#[test]
fn pymavlink_on_a_serial_port_is_asked_in_its_own_version_and_again_after_a_replug() {
    let lab = Lab::new(&[]);
    let device = lab.file("ttyACM0");
    let plug_in = |version, alt_m| {
        let pty = Pty::open();
        symlink(&pty.path, &device).unwrap();
        (lab.start("autopilot", pymavlink(&lab, &[version, alt_m]).stdin(pty.far_end())), pty)
    };
    let first = plug_in("1", "120");
    let source = format!("mavlink:{}?system=7", device.display());
    let daemon = Daemon::start(&lab, 0, &["--gps", &source]);
    assert_asked_and_followed(&daemon, &first.0, 1, 120.0);

    fs::remove_file(&device).unwrap();
    drop(first);
    let second = plug_in("2", "130");
    assert_asked_and_followed(&daemon, &second.0, 2, 130.0);
}

#[test]
fn pymavlink_as_a_server_is_waited_for_and_called_again_after_a_restart() {
    for (scheme, kind) in [("tcp", "tcpin"), ("udpout", "udpin")] {
        let lab = Lab::new(&[]);
        let source = format!("mavlink+{scheme}://localhost:5760?system=7");
        let daemon = Daemon::start(&lab, 0, &["--gps", &source]);
        daemon.wait_for_log("server at 127.0.0.1:5760");
        let first = lab.start("first", &mut pymavlink(&lab, &["2", "120", kind, "5760"]));
        assert_asked_and_followed(&daemon, &first, 2, 120.0);
        drop(first);
        let second = lab.start("second", &mut pymavlink(&lab, &["1", "130", kind, "5760"]));
        assert_asked_and_followed(&daemon, &second, 1, 130.0);
    }
}

#[test]
fn pymavlink_reads_a_notice_over_every_kind_of_link() {
    let (pty, address) = (Pty::open(), "127.0.0.1:5760".parse().unwrap());
    for (input, arguments) in [
        (Input::Serial { path: pty.path.clone(), baud: None }, &["1", "120"][..]),
        (Input::Udp(address), &["2", "120", "udpout", "5760"]),
        (Input::UdpOut(address.into()), &["2", "120", "udpin", "5760"]),
        (Input::Tcp(address.into()), &["2", "120", "tcpin", "5760"]),
    ] {
        let lab = Lab::new(&[]);
        let autopilot = lab.start("autopilot", pymavlink(&lab, arguments).stdin(pty.far_end()));
        let (sink, fixes) = FixSink::channel();
        let notices = sink.notices().clone();
        thread::scope(|scope| {
            let (_running, stopped) = oneshot::channel::<()>();
            let source = async {
                let task = Box::new(MavlinkSource::open(input, Some(7)).unwrap()).run(sink);
                tokio::select! { () = task => {}, _ = stopped => {} }
            };
            let runtime = Builder::new_current_thread().enable_all().build().unwrap();
            let node = &lab.nodes[0];
            scope.spawn(move || node.enter(|| runtime.block_on(source)));

            wait_until("a fix", || fixes.borrow().is_some());
            assert!(!autopilot.log().contains("SEVERITY"));
            for (severity, name) in [(Severity::Warning, "WARNING"), (Severity::Notice, "NOTICE")] {
                let line = format!(
                    "v{} 7/194 MAV_SEVERITY_{name} Link ends in 9 s (vehicle 7)\n",
                    arguments[0]
                );
                // Given again and again, since on a busy machine one may go stale.
                wait_until(&line, || {
                    notices.give(Notice { severity, text: "Link ends in 9 s".into() });
                    autopilot.log().contains(&line)
                });
            }
        });
    }
}
