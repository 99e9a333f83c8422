//! A mesh shared with stock olsrd. These run when `olsrd` is on the PATH.

use std::{
    io::{self, Write},
    net::Ipv4Addr,
};

use polsr_lab::{Lab, address, is_installed, start_olsrd, wait_for, wait_until};

use crate::daemon::Daemon;

pub fn has_olsrd() -> bool {
    let found = is_installed("olsrd");
    if !found {
        let _ = writeln!(io::stderr(), "skipped a test that needs olsrd on the PATH");
    }
    found
}

/// polsrd, olsrd, polsrd, olsrd, polsrd. One of each kind has a second interface and a network.
fn alternating_chain(algorithm: &str) {
    if !has_olsrd() {
        return;
    }
    let lab = Lab::chain(5);
    for node in [3, 4] {
        lab.nodes[node].sh(&format!(
            "ip link add wlan1 up type veth peer spare; ip link set spare up
             ip address add 10.78.{node}.1/24 brd + dev wlan1; ip address add 10.88.{node}.1/24 dev lo"
        ));
    }
    // Level 2 prints the neighbour, two-hop and topology tables whenever they change.
    let config = format!("DebugLevel 2\nClearScreen no\n{algorithm}\n");
    let olsrds = [
        start_olsrd(&lab, 1, &format!("{config}Interface \"wlan0\" {{}}")),
        start_olsrd(
            &lab,
            3,
            &format!(
                "{config}Hna4 {{ 10.88.3.0 255.255.255.0 }}\nInterface \"wlan0\" \"wlan1\" {{}}"
            ),
        ),
    ];
    let daemons = [
        Daemon::start(&lab, 0, &["--position", "46.5,6.5,400"]),
        Daemon::start(&lab, 2, &["--position", "-33.8,-151.1,-20"]),
        Daemon::start(&lab, 4, &["-i", "wlan1", "--announce", "10.88.4.0/24"]),
    ];

    assert_eq!(wait_for("a reply from the far end", || lab.ping(0, address(4))), 4);
    for (from, owner) in [(0, 3), (1, 4)] {
        for network in [78, 88] {
            wait_for("a reply by MID or HNA", || {
                lab.ping(from, Ipv4Addr::new(10, network, owner, 1))
            });
        }
    }
    wait_until("a good link to olsrd", || {
        daemons[0].link(1)["etx"].as_f64().is_some_and(|etx| etx < 2.0)
    });
    assert!(daemons.iter().all(|daemon| daemon.status()["counters"]["drops"]["malformed"] == 0));

    for olsrd in &olsrds {
        let log = olsrd.log();
        let (_, tables) = log.split_once("TWO-HOP NEIGHBORS").unwrap();
        let words = tables.split(|c: char| !c.is_ascii_digit() && c != '.');
        let addresses: Vec<Ipv4Addr> = words.filter_map(|word| word.parse().ok()).collect();
        assert!(addresses.contains(&address(2)));
        assert_eq!(
            addresses.iter().find(|seen| seen.octets()[0] != 10),
            None,
            "a phantom in {log}"
        );
    }
}

#[test]
fn we_mesh_with_olsrd_at_its_defaults() {
    alternating_chain("");
}

#[test]
fn we_mesh_with_olsrd_at_etx_float() {
    alternating_chain("LinkQualityAlgorithm \"etx_float\"");
}
