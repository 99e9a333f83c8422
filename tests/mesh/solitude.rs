//! An interface without a neighbour says why.

use std::{fs, process::Command};

use polsr_lab::{Lab, wait_until};

use crate::daemon::{Daemon, POLSR};

/// Starts both nodes of a pair, and waits for the first to name the cause.
#[track_caller]
fn names(lab: &Lab, flags: [&[&str]; 2], cause: &str) -> [Daemon; 2] {
    let daemons = [0, 1].map(|node| Daemon::start(lab, node, flags[node]));
    wait_until(cause, || daemons[0].faults().contains(cause));
    assert!(daemons[0].tables().contains("wlan0 has no "));
    daemons
}

fn pair_with(setup: &str) -> Lab {
    let lab = Lab::chain(2);
    lab.nodes[0].sh(setup);
    lab
}

#[test]
fn a_bridge_is_named_with_or_without_an_address_and_until_the_port_is_freed() {
    const BRIDGE: &str = "ip link add lan7 up type bridge; ip link set wlan0 master lan7";
    names(&pair_with(&format!("{BRIDGE}; ip address flush wlan0")), [&[], &[]], "bridge lan7");
    let lab = pair_with(BRIDGE);
    let daemons = names(&lab, [&[], &[]], "a port of the bridge lan7");
    lab.nodes[0].sh("ip link set wlan0 nomaster");
    wait_until("no fault", || daemons[0].faults() == "[]");
}

#[test]
fn a_firewall_is_named_whichever_way_it_blocks() {
    for (hook, cause) in [("input", "allow UDP port 698"), ("output", "output rules")] {
        let lab = pair_with(&format!(
            "nft 'add table ip f; add chain ip f c {{ type filter hook {hook} priority 0; }}
                  add rule ip f c udp dport 698 drop'"
        ));
        names(&lab, [&[], &[]], cause);
    }
}

#[test]
fn a_key_is_named_at_both_ends() {
    let lab = Lab::chain(2);
    let file = lab.file("mesh.key");
    fs::write(&file, Command::new(POLSR).arg("keygen").output().unwrap().stdout).unwrap();
    let keyed = ["--key-file", file.to_str().unwrap()];
    let daemons = names(&lab, [&keyed, &[]], "this node has a key, and the others have none");
    wait_until("the other end", || daemons[1].faults().contains("do not hear it; look for a key"));
}

#[test]
fn a_filter_by_route_is_named_where_it_is_not_ours_to_turn_off() {
    let lab = pair_with(
        "ip -4 address flush wlan0; ip address add 10.77.0.1/32 dev wlan0
         echo 1 > /proc/sys/net/ipv4/conf/all/rp_filter",
    );
    names(&lab, [&["--no-sysctls"], &[]], "rp_filter");
}

#[test]
fn an_empty_sky_is_told_from_neighbours_that_have_gone() {
    let lab = Lab::chain(2);
    lab.cut(0, 1);
    let daemons = names(&lab, [&[], &[]], "nothing arrives");
    lab.link(0, 1);
    wait_until("a settled link", || daemons[0].faults() == "[]");
    lab.cut(0, 1);
    wait_until("the loss", || daemons[0].faults().contains("those that it had are out of range"));
}
