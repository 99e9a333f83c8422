//! An IPv6 mesh works as an IPv4 one does.

use std::net::Ipv6Addr;

use polsr_lab::{Lab, RouteWatch, address6, start_olsrd, wait_until};

use crate::{
    daemon::Daemon,
    kernel::{DIAMOND, fail_over},
    keys::{key_file, keygen},
    olsrd::has_olsrd,
};

#[test]
fn a_chain_carries_pings_to_nodes_and_networks_and_leaves_the_kernel_as_it_was() {
    let lab = Lab::chain(4).with_ipv6();
    lab.nodes[3].sh("ip address add fd88::1/64 dev lo");
    let kernel = || {
        lab.nodes[1].sh("ip -6 route show proto 98; grep -r . /proc/sys/net/ipv[46]/conf --exclude stable_secret")
    };
    let before = kernel();
    let flags: [&[&str]; 4] = [&["--announce", "::/0"], &[], &[], &["--announce", "fd88::/64"]];
    let mut daemons = [0, 1, 2, 3].map(|node| Daemon::start(&lab, node, flags[node]));
    lab.wait_for_ping(0, address6(3), 3);
    lab.wait_for_ping(0, "fd88::1", 3);
    wait_until("a default route", || {
        lab.nodes[3].sh("ip -6 route show default").contains("via fd77::3")
    });
    assert!(daemons.iter().all(|daemon| daemon.logged("WARN") == 0));

    assert!(daemons[1].process.stop().success());
    assert_eq!(kernel(), before);
    lab.wait_for_no_route(0, address6(3));
}

#[test]
fn a_change_of_next_hop_deletes_nothing() {
    let lab = Lab::new(&DIAMOND).with_ipv6();
    fail_over(&lab, &Daemon::on_every_node(&lab), address6);
    assert_eq!(lab.nodes[0].sh("ip -6 route show fd77::4").lines().count(), 1);
}

#[test]
fn a_keyed_mesh_recovers_from_a_flush_a_crash_and_an_interface_going_down() {
    let lab = Lab::chain(3).with_ipv6();
    let path = key_file(&lab, "mesh", &[&keygen()]);
    let start = |node| Daemon::start(&lab, node, &["--key-file", &path]);
    let (_others, first) = ([1, 2].map(start), start(0));
    lab.wait_for_ping(0, address6(2), 2);
    lab.nodes[0].sh("ip -6 route flush proto 98");
    lab.wait_for_ping(0, address6(2), 2);

    drop(first);
    let first = start(0);
    first.wait_for_log("removed 2 routes");
    lab.wait_for_ping(0, address6(2), 2);

    // Going down costs an interface its IPv6 addresses. The new one is unusable while it is probed.
    lab.nodes[0].sh("ip link set wlan0 down; ip link set wlan0 up");
    first.wait_for_log("wlan0 has no global IPv6 address");
    lab.nodes[0].sh("ip address add fd77::1/64 dev wlan0");
    lab.wait_for_ping(0, address6(2), 2);
}

#[test]
fn routes_move_between_two_interfaces_without_a_gap() {
    let lab = Lab::chain(2).with_ipv6();
    lab.cable([(0, "fd78::1/128"), (1, "fd78::2/128")]);
    let cable = |cost: f64| format!("[[interface]]\nname = 'eth0'\ncost_multiplier = {cost}");
    let config = lab.file("polsrd0.toml");
    std::fs::write(&config, cable(10.0)).unwrap();
    let daemon = Daemon::start(&lab, 0, &["-i", "eth0", "-c", config.to_str().unwrap()]);
    let _neighbour = Daemon::start(&lab, 1, &["-i", "eth0"]);
    let far_end: Ipv6Addr = "fd78::2".parse().unwrap();
    let wait_for_gateway = |gateway| {
        wait_until("both routes to take one link", || {
            [address6(1), far_end].iter().all(|&to| lab.gateway(0, to) == Some(gateway))
        });
    };
    wait_for_gateway(address6(1));
    let routes = RouteWatch::start(&lab, 0);
    for (cost, gateway) in [(0.1, far_end), (10.0, address6(1))] {
        daemon.reconfigure(&cable(cost));
        wait_for_gateway(gateway);
        lab.wait_for_ping(0, address6(1), 1);
    }
    routes.assert_none_deleted();
    assert_eq!(daemon.logged("the kernel refused"), 0);
}

#[test]
fn an_operators_route_at_our_priority_is_neither_replaced_nor_merged_with() {
    let lab = Lab::chain(3).with_ipv6();
    let theirs = "fd77::3 via fd77::9 dev wlan0 proto static metric 6980 pref medium";
    lab.nodes[0].sh(&format!("ip route add {theirs}"));
    let daemons = Daemon::on_every_node(&lab);
    daemons[0].assert_logged_once(&["refused to add the route to fd77::3/128"]);
    assert_eq!(lab.nodes[0].sh("ip -6 route show fd77::3").trim(), theirs);
    lab.nodes[0].sh(&format!("ip route del {theirs}"));
    lab.wait_for_ping(0, address6(2), 2);
}

#[test]
fn we_mesh_with_olsrd() {
    if !has_olsrd() {
        return;
    }
    let lab = Lab::chain(4).with_ipv6();
    for node in [0, 3] {
        lab.nodes[node].sh(&format!("ip address add fd88:{node}::1/64 dev lo"));
    }
    let config = |networks| format!("IpVersion 6\n{networks}\nInterface \"wlan0\" {{}}");
    let _olsrds =
        [start_olsrd(&lab, 1, &config("")), start_olsrd(&lab, 3, &config("Hna6 { fd88:3:: 64 }"))];
    let daemons =
        [Daemon::start(&lab, 0, &["--announce", "fd88::/64"]), Daemon::start(&lab, 2, &[])];
    lab.wait_for_ping(0, "fd88:3::1", 3);
    lab.wait_for_ping(3, "fd88::1", 3);
    assert!(daemons.iter().all(|daemon| daemon.logged("dropping input") == 0));
}
