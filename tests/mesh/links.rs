//! Faults on the air: partitions, one-way links and shared addresses.

use polsr_lab::{Lab, address, wait_until};

use crate::daemon::Daemon;

#[test]
fn the_halves_of_a_partition_route_on_and_merge_again() {
    let lab = Lab::chain(4);
    let daemons = Daemon::along(&lab);
    lab.cut(1, 2);
    lab.wait_for_no_route(0, address(3));
    lab.wait_for_no_route(3, address(0));
    lab.wait_for_ping(0, address(1), 1);
    lab.wait_for_ping(3, address(2), 1);
    daemons[0].assert_logged_once(&["lost the way to"]);

    lab.link(0, 3);
    lab.wait_for_ping(1, address(2), 3);
}

#[test]
fn a_link_that_turns_one_way_is_routed_around_until_it_mends() {
    let lab = Lab::new(&[(0, 1), (1, 2), (0, 2)]);
    let daemons = Daemon::on_every_node(&lab);
    lab.wait_for_ping(0, address(2), 1);
    lab.deafen(2, 0);
    lab.wait_for_ping(0, address(2), 2);
    lab.wait_for_ping(2, address(0), 2);
    daemons[0].assert_logged_once(&["one-way link: we hear 10.77.0.3"]);

    lab.link(0, 2);
    wait_until("the direct route", || lab.gateway(0, address(2)) == Some(address(2)));
}

/// The ends of a chain share an address, until the far one is given its own.
fn twins_are_reported_and_recover(length: usize) {
    let (lab, twin) = (Lab::chain(length), length - 1);
    let set_address = |address| {
        lab.nodes[twin]
            .sh(&format!("ip address flush wlan0; ip address add {address}/24 dev wlan0"))
    };
    set_address(address(0));
    let daemons = Daemon::on_every_node(&lab);
    // Twins that are apart may never hear each other's floods, so the node between them tells. Of
    // two neighbours, one may by chance take the other's sequence numbers for echoes of its own.
    let alarms = |daemon: &Daemon| daemon.logged("DUPLICATE ADDRESS: two nodes use 10.77.0.1");
    wait_until("an alarm", || daemons.iter().any(|daemon| alarms(daemon) > 0));
    daemons[0].carry_on();
    assert!(daemons.iter().all(|daemon| alarms(daemon) <= 1));
    set_address(address(twin));
    // A neighbour of both may have the wrong one's hardware address, for up to a minute.
    lab.nodes[1].sh("ip neighbour flush all");
    lab.wait_for_ping(0, address(twin), twin as u8);
}

#[test]
fn neighbours_with_one_address_say_so() {
    twins_are_reported_and_recover(2);
}

#[test]
fn a_node_with_two_neighbours_at_one_address_says_so() {
    twins_are_reported_and_recover(3);
}

#[test]
fn a_node_between_distant_nodes_with_one_address_says_so() {
    twins_are_reported_and_recover(5);
}
