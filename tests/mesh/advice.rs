//! What a path will carry, in status and in `polsr events`.

use std::{
    io::{BufRead, BufReader},
    net::UdpSocket,
    process::{Command, Stdio},
    sync::{Arc, Weak},
    thread,
    time::Duration,
};

use polsr_lab::{Lab, Process, address, wait_for, wait_until};
use serde_json::{Value, json};

use crate::daemon::{Daemon, number};

fn events_of(daemon: &Daemon) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_polsr"));
    command.arg("events").arg("--socket").arg(&daemon.socket);
    command
}

fn lines(events: &Process) -> Vec<Value> {
    events.log().lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
}

/// Sends about 2 Mbit/s from node 0 to node 2, for as long as it is `wanted`.
fn stream(lab: &Lab, wanted: Weak<()>) {
    let socket = lab.nodes[0].enter(|| UdpSocket::bind("0.0.0.0:0").unwrap());
    thread::spawn(move || {
        while wanted.strong_count() > 0 {
            (0..4).for_each(|_| drop(socket.send_to(&[0; 1250], (address(2), 5600))));
            thread::sleep(Duration::from_millis(20));
        }
    });
}

#[test]
fn a_slow_relay_under_a_fast_stream_is_a_fault_at_the_source_which_is_told_to_send_less() {
    let lab = Lab::chain(3);
    let source = Daemon::start(&lab, 0, &["--prometheus", "127.0.0.1:9698"]);
    let _others = [1, 2].map(|node| Daemon::start(&lab, node, &[]));
    lab.wait_for_ping(0, address(2), 2);
    assert_eq!(source.status()["routes"][1]["send_kbps"], Value::Null);

    lab.nodes[1].sh("tc qdisc add dev wlan0 root tbf rate 800kbit burst 4k latency 400ms");
    let wanted = Arc::new(());
    stream(&lab, Arc::downgrade(&wanted));
    wait_until("the fault", || source.faults().contains("through 10.77.0.2 is overloaded"));
    wait_until("the advice", || {
        (300.0..800.0).contains(&number(&source.status()["routes"][1]["send_kbps"]))
    });
    wait_until("the metrics", || {
        let page = lab.nodes[0].sh("curl -sSf --noproxy '*' http://127.0.0.1:9698/metrics");
        page.contains("polsr_overloaded_nodes 1")
            && page.contains("polsr_route_send_bytes_per_second{destination=\"10.77.0.3/32\"}")
    });
    drop(wanted);
    wait_until("its end", || !source.faults().contains("overloaded"));
}

#[test]
fn events_begin_with_the_present_and_carry_on_across_a_restart() {
    let lab = Lab::chain(3);
    let mut daemons = Daemon::along(&lab);
    let events = lab.start("events", events_of(&daemons[0]).args(["--to", "10.77.0.3"]));
    let mut read = 0;
    let mut expect = |line: Value| {
        read += 1 + wait_for(&line.to_string(), || {
            let keys = line.as_object().unwrap();
            lines(&events)[read..]
                .iter()
                .position(|it| keys.iter().all(|(key, value)| it.get(key) == Some(value)))
        });
    };
    let node = |state| json!({"event": "node", "address": "10.77.0.3", "state": state});
    let path = json!({"event": "path", "to": "10.77.0.3", "next_hop": "10.77.0.2", "hops": 2,
        "send_kbps": null, "seconds_left": null});
    expect(node("joined"));
    expect(path.clone());

    daemons[0].process.stop();
    expect(json!({"event": "daemon", "state": "down"}));
    daemons[0] = Daemon::start(&lab, 0, &[]);
    expect(json!({"event": "daemon", "state": "up"}));
    expect(path);

    daemons[2].process.stop();
    expect(node("lost"));
    expect(json!({"event": "path", "to": "10.77.0.3", "next_hop": null, "hops": null,
        "send_kbps": 0, "seconds_left": 0}));
    assert!(lines(&events).iter().all(|line| line["to"].is_null() || line["to"] == "10.77.0.3"));
}

#[test]
fn a_reader_that_stalls_loses_old_lines_is_told_so_and_holds_nothing_up() {
    let lab = Lab::chain(2);
    let daemons = Daemon::along(&lab);
    let many = (1..100).map(|host| format!("--to=10.77.1.{host}"));
    let mut events = events_of(&daemons[0]).args(many).stdout(Stdio::piped()).spawn().unwrap();
    let uptime_s = || number(&daemons[0].status()["uptime_s"]);
    let reader = BufReader::new(events.stdout.take().unwrap());
    let mut lines = reader.lines().map(Result::unwrap);
    lines.next();
    let since_s = uptime_s();
    wait_until("a backlog", || uptime_s() > since_s + 10.0);
    assert!(lines.take(400).any(|line| line.starts_with(r#"{"event":"dropped","lines":"#)));
    // The reader has gone, which ends it without an error.
    assert!(events.wait().unwrap().success());
}
