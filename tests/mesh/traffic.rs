//! What the daemon learns of its traffic from the kernel, and does for it.

use std::{net::IpAddr, time::Duration};

use polsr_lab::{Lab, PORT, address, address6, wait_until};

use crate::{
    daemon::{Daemon, number},
    stream::with_stream,
};

/// Counts the packets to our port that a node gets by unicast, and loses a third of those broadcast.
fn lose_hellos_and_count_probes(lab: &Lab, node: usize) {
    lab.nodes[node].sh(&format!(
        "nft add table inet t; nft add chain inet t c '{{ type filter hook input priority 0; }}'
         nft add rule inet t c udp dport {PORT} meta pkttype host counter accept
         nft add rule inet t c udp dport {PORT} numgen random mod 3 == 0 drop"
    ));
}

fn probes_heard(lab: &Lab, node: usize) -> u32 {
    let rules = lab.nodes[node].sh("nft list chain inet t c");
    rules.split_once("packets ").unwrap().1.split(' ').next().unwrap().parse().unwrap()
}

fn a_link_is_probed_only_once_it_has_traffic(lab: &Lab, peer: IpAddr) {
    let daemons = Daemon::on_every_node(lab);
    lab.wait_for_ping(0, peer, 1);
    let missed = || number(&daemons[0].status()["links"][0]["hellos_missed"]);
    lab.nodes.iter().enumerate().for_each(|(node, _)| lose_hellos_and_count_probes(lab, node));
    // The ping counts as traffic for a time, in which any number of HELLOs may be missed.
    let (mut probes, mut missed_by_then) = (probes_heard(lab, 1), missed());
    wait_until("four misses without a probe", || {
        let (missed_now, heard) = (missed(), probes_heard(lab, 1));
        if heard != probes {
            (probes, missed_by_then) = (heard, missed());
        }
        missed_now >= missed_by_then + 4.0
    });

    with_stream(lab, peer, Duration::from_millis(10), || {
        wait_until("probes, and answers", || {
            probes_heard(lab, 1) > probes + 1 && probes_heard(lab, 0) > 1
        });
    });
}

#[test]
fn an_ipv4_link_is_probed_by_unicast_and_only_once_it_has_traffic() {
    a_link_is_probed_only_once_it_has_traffic(&Lab::chain(2), address(1).into());
}

#[test]
fn an_ipv6_link_is_probed_by_unicast_and_only_once_it_has_traffic() {
    a_link_is_probed_only_once_it_has_traffic(&Lab::chain(2).with_ipv6(), address6(1).into());
}

#[test]
fn standbys_are_resolved_without_traffic_and_an_entry_made_by_hand_is_kept() {
    let links = [(0, 1), (0, 2)];
    let ipv4 = (Lab::new(&links), [1, 2].map(|node| IpAddr::from(address(node))));
    let ipv6 = (Lab::new(&links).with_ipv6(), [1, 2].map(|node| IpAddr::from(address6(node))));
    for (lab, [by_hand, standby]) in [ipv4, ipv6] {
        lab.nodes[0].sh(&format!(
            "ip neighbour add {by_hand} lladdr 02:00:00:00:00:01 dev wlan0 nud permanent"
        ));
        let daemons = Daemon::on_every_node(&lab);
        let entry = |address| lab.nodes[0].sh(&format!("ip neighbour show {address}"));
        wait_until("the standby's address", || entry(standby).contains("02:00:00:00:00:02"));
        lab.nodes[0].sh(&format!("ip neighbour del {standby} dev wlan0"));
        wait_until("it to come back", || entry(standby).contains("02:00:00:00:00:02"));
        assert!(entry(by_hand).contains("PERMANENT"));
        assert_eq!(daemons[0].logged("neighbour table"), 0);
    }
}

#[test]
fn hellos_overtake_a_stream_that_fills_the_queue() {
    let lab = Lab::chain(2);
    lab.nodes[0].sh("ip link set wlan0 txqueuelen 50
         tc qdisc add dev wlan0 root handle 1: tbf rate 200kbit burst 3000 limit 1000000
         tc qdisc add dev wlan0 parent 1:1 pfifo_fast");
    let daemons = Daemon::along(&lab);
    with_stream(&lab, address(1).into(), Duration::from_millis(2), || {
        wait_until("a full queue", || {
            !lab.nodes[0].sh("tc -s qdisc show dev wlan0").contains("dropped 0")
        });
        let count = |key: &str| number(&daemons[1].link(0)[key]);
        let (heard, missed) = (count("hellos_heard"), count("hellos_missed"));
        wait_until("ten more HELLOs", || count("hellos_heard") >= heard + 10.0);
        assert!(count("hellos_missed") <= missed + 1.0);
    });
}
