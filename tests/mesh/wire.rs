//! Our packets, as another decoder sees them.

use std::process::Command;

use polsr_lab::{INTERFACE, Lab, address, wait_for, wait_until};
use serde_json::Value;

use crate::daemon::{Daemon, POLSR};

fn stdout(command: &mut Command) -> String {
    String::from_utf8(command.output().unwrap().stdout).unwrap()
}

#[test]
fn tshark_finds_nothing_malformed_in_any_message_that_we_send() {
    let lab = Lab::chain(3);
    lab.nodes[2].sh("ip link add wlan1 up type veth peer spare; ip link set spare up; ip address add 10.77.1.3/24 dev wlan1");
    let file = lab.file("mesh.pcapng");
    let mut dumpcap = lab.nodes[1].command("dumpcap");
    let mut dumpcap = lab
        .start("dumpcap", dumpcap.args(["-i", INTERFACE, "-f", "udp port 698", "-w"]).arg(&file));
    wait_until("the capture to start", || dumpcap.log().contains("File:"));

    let mut daemons = [
        Daemon::start(&lab, 0, &["--position", "-33.8,151.1,20"]),
        Daemon::start(&lab, 1, &[]),
        Daemon::start(&lab, 2, &["-i", "wlan1", "--announce", "10.88.0.0/24"]),
    ];
    wait_for("a reply", || lab.ping(0, address(2)));
    let decoded = || -> Vec<Value> {
        let lines = stdout(Command::new(POLSR).args(["decode", "--json"]).arg(&file));
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    };
    let has = |name: &str| decoded().iter().any(|message| message["name"] == name);
    wait_until("MID and HNA", || has("MID") && has("HNA"));
    wait_until("a clean link", || daemons[1].link(2)["lq"].as_f64() > Some(0.9));
    lab.silence(2);
    wait_until("a probe", || has("PROBE"));
    daemons[0].process.stop();
    wait_until("a farewell", || {
        decoded().iter().any(|message| message["neighbors"] == Value::Array(vec![]))
    });
    dumpcap.stop();

    let ours = decoded();
    assert!(ours.iter().any(|message| message["beacon"]["position"]["lat"] == -33.8));
    let dissection = stdout(Command::new("tshark").args(["-n", "-V", "-r"]).arg(&file));
    assert_eq!(dissection.matches("Message Sequence Number").count(), ours.len());
    for mark in ["Malformed", "Expert Info (Error", "Expert Info (Warning"] {
        assert!(!dissection.contains(mark), "{dissection}");
    }
}
