//! A keyed mesh routes, and shuts out whoever lacks the key or only repeats what they heard.

use std::{
    fs::{self, Permissions},
    net::UdpSocket,
    os::unix::fs::PermissionsExt,
    process::Command,
    time::Duration,
};

use polsr_lab::{Lab, PORT, RouteWatch, address, wait_until};

use crate::{
    capture::Capture,
    daemon::{Daemon, POLSR},
};

pub fn keygen() -> String {
    let output = Command::new(POLSR).arg("keygen").output().unwrap();
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

/// Writes a private key file, and gives its path.
pub fn key_file(lab: &Lab, name: &str, keys: &[&str]) -> String {
    let path = lab.file(&format!("{name}.key"));
    fs::write(&path, keys.join("\n")).unwrap();
    fs::set_permissions(&path, Permissions::from_mode(0o600)).unwrap();
    path.to_str().unwrap().to_owned()
}

/// Each node has a file of its own, named by its number.
fn keyed(lab: &Lab, node: usize, key: &str) -> Daemon {
    Daemon::start(lab, node, &["--key-file", &key_file(lab, &node.to_string(), &[key])])
}

#[test]
fn a_keyed_chain_routes_in_packets_that_tshark_finds_well_formed() {
    let (lab, key) = (Lab::chain(3), keygen());
    let capture = Capture::start(&lab, 1);
    let daemons = [0, 1, 2].map(|node| keyed(&lab, node, &key));
    lab.wait_for_ping(0, address(2), 2);
    // Seal, challenge and response.
    for kind in [212, 213, 214] {
        wait_until("a message", || {
            capture.messages().iter().any(|message| message["type"] == kind)
        });
    }
    capture.assert_well_formed();
    assert!(daemons.iter().all(|daemon| daemon.logged("dropping input") == 0));
}

#[test]
fn nodes_with_a_wrong_key_or_none_are_shut_out_and_counted() {
    let (lab, key) = (Lab::new(&[(0, 1), (0, 2), (0, 3)]), keygen());
    let members = [0, 1].map(|node| keyed(&lab, node, &key));
    let _strangers =
        [keyed(&lab, 2, &keygen()), Daemon::start(&lab, 3, &["--announce", "0.0.0.0/0"])];
    lab.wait_for_ping(0, address(1), 1);
    wait_until("drops", || {
        members[0].drops("bad_tag").min(members[0].drops("unauthenticated")) > 3
    });
    members[0]
        .assert_logged_once(&["10.77.0.3: it fits none", "10.77.0.4: it is not authenticated"]);
    assert_eq!(members[0].status()["links"].as_array().unwrap().len(), 1);
    assert_eq!(lab.nodes[0].sh("ip route show proto 98").lines().count(), 1);
}

#[test]
fn captured_packets_are_refused_whichever_side_has_restarted() {
    // Node 2 runs no daemon, and keeps all that node 1 sends from its first packet to its farewell.
    let (lab, key) = (Lab::new(&[(0, 1), (1, 2)]), keygen());
    let ear = lab.nodes[2].enter(|| UdpSocket::bind(("0.0.0.0", PORT)).unwrap());
    let (mut listener, mut talker) = (keyed(&lab, 0, &key), keyed(&lab, 1, &key));
    lab.wait_for_ping(0, address(1), 1);
    talker.carry_on();
    talker.process.stop();
    lab.wait_for_no_route(0, address(1));
    ear.set_read_timeout(Some(Duration::from_millis(100))).unwrap();
    let mut buffer = [0; 1500];
    let captured: Vec<_> =
        std::iter::from_fn(|| ear.recv(&mut buffer).ok().map(|len| buffer[..len].to_vec()))
            .collect();
    assert!(captured.len() > 4);

    let mouth = lab.nodes[1].enter(|| UdpSocket::bind((address(1), 0)).unwrap());
    let assert_refused = |listener: &Daemon, reason| {
        let before = listener.drops(reason);
        for packet in &captured {
            mouth.send_to(packet, (address(0), PORT)).unwrap();
        }
        wait_until("all to be refused", || {
            listener.drops(reason) >= before + captured.len() as u64
        });
    };
    assert_refused(&listener, "replayed");
    assert_eq!(lab.gateway(0, address(1)), None);
    listener.assert_logged_once(&["it is a replay"]);

    listener.process.stop();
    listener = keyed(&lab, 0, &key);
    assert_refused(&listener, "unproven");
    assert!(listener.link(1).is_null());

    let _restarted = keyed(&lab, 1, &key);
    wait_until("a route", || lab.gateway(0, address(1)).is_some());
    let routes = RouteWatch::start(&lab, 0);
    assert_refused(&listener, "unproven");
    listener.carry_on();
    routes.assert_none_deleted();
}

#[test]
fn a_key_is_rotated_node_by_node_without_losing_a_route_and_then_opens_nothing() {
    let (lab, old, new) = (Lab::chain(4), keygen(), keygen());
    let daemons = [0, 1, 2].map(|node| keyed(&lab, node, &old));
    lab.wait_for_ping(0, address(2), 2);
    let watches = [0, 1, 2].map(|node| RouteWatch::start(&lab, node));
    for keys in [&[&*old, &*new][..], &[&*new]] {
        for (node, daemon) in daemons.iter().enumerate() {
            key_file(&lab, &node.to_string(), keys);
            daemon.reload();
            daemon.carry_on();
        }
    }
    watches.iter().for_each(RouteWatch::assert_none_deleted);
    assert!(daemons.iter().all(|daemon| daemon.drops("bad_tag") == 0));

    let _left_behind = keyed(&lab, 3, &old);
    wait_until("the old key to be refused", || daemons[2].drops("bad_tag") > 0);
}

#[test]
fn a_bad_key_file_leaves_the_old_key_in_force_and_no_output_shows_a_key() {
    let (lab, key, next) = (Lab::chain(2), keygen(), keygen());
    let (path, recording) = (key_file(&lab, "0", &[&key]), lab.file("flight.rec"));
    fs::set_permissions(&path, Permissions::from_mode(0o644)).unwrap();
    let mut daemon = Daemon::start_with(&lab, 0, |command| {
        command
            .args(["--key-file", &path, "--prometheus", "127.0.0.1:9698", "--record"])
            .arg(&recording)
    });
    daemon.status();
    key_file(&lab, "0", &[&key, &next[..63]]);
    daemon.reload();
    let _neighbour = keyed(&lab, 1, &key);
    wait_until("a route", || lab.gateway(0, address(1)).is_some());
    daemon.assert_logged_once(&["chmod 600", "line 2 is not a key"]);

    let metrics = lab.nodes[0].sh("curl -sSf --noproxy '*' http://127.0.0.1:9698/metrics");
    let (status, tables) = (daemon.status().to_string(), daemon.tables());
    daemon.process.stop();
    let recording = fs::read_to_string(recording).unwrap();
    for output in [metrics, status, tables, recording, daemon.process.log()] {
        assert!(output.contains("10.77.0.2"), "{output}");
        assert!(!output.contains(&key[..16]) && !output.contains(&next[..16]), "{output}");
    }
}

#[test]
fn a_keyed_node_that_changes_address_sends_nothing_that_looks_forged() {
    let (lab, key) = (Lab::chain(2), keygen());
    let path = key_file(&lab, "mesh", &[&key]);
    // Rare HELLOs, so that none is on its way out at the very moment of the change.
    let config = format!("key_file = {path:?}\nrouting.hello_interval_s = 60");
    let daemons = [0, 1].map(|node| Daemon::configured(&lab, node, &config));
    wait_until("a link", || daemons[1].link(0)["state"] == "symmetric");
    lab.nodes[1].sh("ip address add 10.77.1.2/32 dev wlan0; ip address del 10.77.0.2/24 dev wlan0");
    wait_until("the new address", || daemons[0].tables().contains("10.77.1.2"));
    assert_eq!(daemons[0].drops("bad_tag"), 0);
}
