//! Interfaces that come late, go away or change under a running daemon.

use std::net::Ipv4Addr;

use nix::sys::signal::Signal;
use polsr_lab::{Lab, RouteWatch, address, wait_until};

use crate::daemon::{Daemon, number};

#[test]
fn a_relay_waits_for_its_interface_then_its_address_and_routes_once_it_has_both() {
    let lab = Lab::chain(3);
    lab.nodes[1].sh("ip link set wlan0 down; ip address flush wlan0; ip link set wlan0 name late");
    let daemons = Daemon::on_every_node(&lab);
    let stages = ["no interface named wlan0", "wlan0 is down", "wlan0 has no IPv4 address"];
    let remedies = [
        "ip link set late name wlan0",
        "ip link set wlan0 up",
        "ip address add 10.77.0.2/32 dev wlan0",
    ];
    for (stage, remedy) in stages.into_iter().zip(remedies) {
        daemons[1].wait_for_log(stage);
        // Other interfaces come and go while a machine boots.
        lab.nodes[1].sh("ip link add other type bridge; ip link del other");
        daemons[1].status();
        lab.nodes[1].sh(remedy);
    }
    lab.wait_for_ping(0, address(2), 2);
    daemons[1].assert_logged_once(&stages);
}

#[test]
fn routes_return_after_the_interface_has_been_down() {
    let lab = Lab::chain(3);
    let daemons = Daemon::along(&lab);
    lab.nodes[1].sh("ip link set wlan0 down");
    lab.wait_for_no_route(0, address(2));
    lab.nodes[1].sh("ip link set wlan0 up");
    lab.wait_for_ping(0, address(2), 2);
    daemons[1].assert_logged_once(&["wlan0 is down"]);
}

#[test]
fn routes_return_after_a_bounce_too_quick_to_see() {
    let lab = Lab::chain(3);
    let daemons = Daemon::along_at_leisure(&lab);
    daemons[0].process.signal(Signal::SIGSTOP);
    lab.nodes[0].sh("ip link set wlan0 down; ip link set wlan0 up");
    assert_eq!(lab.gateway(0, address(2)), None);
    daemons[0].process.signal(Signal::SIGCONT);
    lab.wait_for_ping(0, address(2), 2);
    daemons[0].wait_for_log("removed from the kernel");
    assert_eq!(daemons[0].logged("removed from the kernel"), 1);
}

#[test]
fn an_interface_that_is_made_anew_gets_its_routes_and_sysctls_again() {
    let lab = Lab::chain(3);
    let daemons = Daemon::along(&lab);
    lab.nodes[1].sh("ip link del wlan0");
    daemons[1].wait_for_log("no interface named wlan0");
    lab.plug_in(1);
    lab.wait_for_ping(0, address(2), 2);
    // The subnet's own route can carry the ping before the daemon has acted.
    wait_until("the relay's route and sysctl", || {
        lab.gateway(1, address(2)).is_some()
            && lab.nodes[1].sh("cat /proc/sys/net/ipv4/conf/wlan0/send_redirects") == "0\n"
    });
    daemons[1].assert_logged_once(&["no interface named wlan0"]);
}

#[test]
fn the_mesh_follows_a_node_to_its_new_address() {
    let lab = Lab::chain(3);
    let daemons = Daemon::along(&lab);
    lab.nodes[2].sh("ip address add 10.77.1.3/32 dev wlan0; ip address del 10.77.0.3/24 dev wlan0");
    lab.wait_for_ping(0, "10.77.1.3", 2);
    lab.wait_for_no_route(0, address(2));
    daemons[2].assert_logged_once(&["routing on wlan0 as 10.77.1.3"]);
    assert_eq!(daemons[2].logged("DUPLICATE"), 0);
}

#[test]
fn a_node_between_ipv4_addresses_does_not_turn_to_ipv6() {
    let lab = Lab::chain(2);
    lab.nodes[1].sh("ip address add fd77::2/64 dev wlan0 nodad");
    let daemons = Daemon::along(&lab);
    lab.nodes[1].sh("ip -4 address flush dev wlan0");
    daemons[1].wait_for_log("has no IPv4 address");
    lab.nodes[1].sh("ip address add 10.77.0.9/24 dev wlan0");
    lab.wait_for_ping(0, "10.77.0.9", 1);
}

#[test]
fn either_of_two_interfaces_carries_on_without_the_other() {
    let lab = Lab::chain(3);
    lab.cable([(1, "10.78.0.2/24"), (2, "10.78.0.3/24")]);
    let daemons = [0, 1, 2]
        .map(|node| Daemon::start(&lab, node, if node == 0 { &[] } else { &["-i", "eth0"] }));
    for (lost, gateway) in [("wlan0", Ipv4Addr::new(10, 78, 0, 3)), ("eth0", address(2))] {
        lab.wait_for_ping(0, address(2), 2);
        lab.nodes[2].sh(&format!("ip link set {lost} down"));
        wait_until("the other link", || lab.gateway(1, address(2)) == Some(gateway));
        lab.wait_for_ping(0, address(2), 2);
        daemons[2].assert_logged_once(&[&format!("{lost} is down")]);
        lab.nodes[2].sh(&format!("ip link set {lost} up"));
    }
    assert_eq!(daemons[2].status()["address"], "10.77.0.3");
    assert!(daemons.iter().all(|daemon| daemon.logged("DUPLICATE") == 0));
}

#[test]
fn more_neighbours_than_one_packet_holds_keep_their_routes_without_ip_fragments() {
    // Ten entries are 80 bytes, and this MTU leaves 56 for a message's body.
    let lab = Lab::new(&(1..=10).map(|leaf| (0, leaf)).collect::<Vec<_>>());
    lab.nodes.iter().for_each(|node| drop(node.sh("ip link set wlan0 mtu 100")));
    let daemons = Daemon::on_every_node(&lab);
    (2..=10).for_each(|leaf| lab.wait_for_ping(1, address(leaf), 2));

    let routes = RouteWatch::start(&lab, 1);
    let heard = || number(&daemons[1].link(0)["hellos_heard"]);
    let before = heard();
    wait_until("HELLOs for longer than one is valid", || heard() > before + 12.0);
    routes.assert_none_deleted();
    let fragments = lab.nodes[0].sh("nstat -asz IpFragCreates");
    assert_eq!(fragments.split_whitespace().nth(2), Some("0"), "{fragments}");
}

#[test]
fn the_meshs_address_need_not_be_the_first_even_of_its_subnet() {
    for setting in ["name = 'wlan0:mesh'", "name = 'wlan0'\naddress = '10.77.0.1/24'"] {
        let lab = Lab::chain(3);
        lab.nodes[0].sh("ip -4 address flush wlan0; ip address add 10.77.0.99/24 dev wlan0");
        let first = Daemon::configured(&lab, 0, &format!("[[interface]]\n{setting}"));
        let others = [1, 2].map(|node| Daemon::start(&lab, node, &[]));
        first.wait_for_log("wlan0 has no address");
        lab.nodes[0].sh("ip address add 10.77.0.1/24 dev wlan0 label wlan0:mesh");
        lab.wait_for_ping(0, address(2), 2);
        assert!(!others[1].tables().contains("10.77.0.99"));
    }
}
