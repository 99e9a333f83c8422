//! Routes form, follow quality, and recover.

use std::net::{IpAddr, Ipv6Addr};

use polsr_api::LinkState;

use super::mesh::{Mesh, address, interface, port_address};
use crate::{
    metric::MetricKind,
    olsr::{Interface, Notice, Router, Settings},
    time::Time,
};

const DIAMOND: [(usize, usize); 4] = [(0, 1), (0, 2), (1, 3), (2, 3)];

fn router(interfaces: Vec<Interface>, networks: &[&str], seed: u64) -> Router {
    let networks = networks.iter().map(|network| network.parse().unwrap()).collect();
    Router::new(&Settings::default(), interfaces, networks, seed, Time::ZERO)
}

#[test]
fn a_chain_of_seven_connects_within_a_second_of_a_cold_start() {
    for seed in 0..50 {
        let mut mesh = Mesh::with(&Settings::default(), seed, &Mesh::chain_links(7));
        assert!(mesh.run_until(1.0, Mesh::is_connected).is_some(), "seed {seed}");
    }
}

#[test]
fn a_latecomer_learns_the_whole_mesh_within_a_second() {
    for seed in 0..50 {
        let mut mesh = Mesh::with(&Settings::default(), seed, &Mesh::chain_links(7));
        mesh.isolate(6);
        mesh.run(20.0);
        mesh.set_link(5, 6, 1.0);
        assert!(mesh.run_until(1.0, Mesh::is_connected).is_some(), "seed {seed}");
    }
}

#[test]
fn a_node_that_restarts_unannounced_rejoins_within_a_second() {
    for seed in 0..50 {
        let mut mesh = Mesh::with(&Settings::default(), seed, &Mesh::chain_links(7));
        mesh.run(20.0);
        mesh.reboot(2, vec![interface((2, 0))]);
        assert!(mesh.run_until(1.0, Mesh::is_connected).is_some(), "seed {seed}");
    }
}

#[test]
fn two_good_hops_beat_one_lossy_hop() {
    let mut mesh = Mesh::new(&[(0, 1), (1, 2)]);
    mesh.set_link(0, 2, 0.45);
    mesh.run(60.0);
    assert_eq!(mesh.link(0, 2).state, LinkState::Symmetric);
    assert_eq!(mesh.path(0, 2), Some(vec![0, 1, 2]));
}

#[test]
fn a_node_that_cannot_relay_is_routed_round_and_keeps_its_own_direct_links() {
    let mut mesh = Mesh::new(&DIAMOND);
    mesh.set_link(0, 1, 0.9);
    mesh.set_link(2, 3, 0.8);
    mesh.routers[1].set_can_relay(Time::ZERO, false);
    mesh.run(60.0);
    assert_eq!(mesh.path(0, 3), Some(vec![0, 2, 3]));
    assert_eq!(mesh.path(1, 0), Some(vec![1, 0]));

    mesh.routers[1].set_can_relay(mesh.now, true);
    mesh.routers[2].set_can_relay(mesh.now, false);
    assert!(mesh.run_until(2.0, |mesh| mesh.path(0, 3) == Some(vec![0, 1, 3])).is_some());
}

#[test]
fn a_one_way_link_carries_no_route() {
    let mut mesh = Mesh::new(&[(0, 1)]);
    mesh.delivery.remove(&((0, 0), (1, 0)));
    mesh.run(10.0);
    assert_eq!(mesh.link(0, 1).state, LinkState::Asymmetric);
    assert!(mesh.routers.iter().all(|router| router.routes().is_empty()));
}

#[test]
fn traffic_leaves_a_relay_that_dies_in_silence_within_a_second() {
    for seed in 0..20 {
        let mut mesh = Mesh::with(&Settings::default(), seed, &DIAMOND);
        mesh.run(30.0);
        let relay = mesh.path(0, 3).unwrap()[1];
        mesh.send_traffic(0, relay);
        mesh.isolate(relay);
        assert!(mesh.run_until(0.8, |mesh| mesh.path(0, 3).is_some()).is_some(), "seed {seed}");
        mesh.run(7.0);
        assert_eq!(mesh.next_hop(0, &format!("{}/32", address(relay))), None);
    }
}

#[test]
fn so_does_traffic_that_begins_only_after_the_death_and_a_route_without_any() {
    for (has_traffic, limit_s) in [(true, 0.2), (false, 1.2)] {
        let mut mesh = Mesh::new(&DIAMOND);
        mesh.run(300.0);
        let relay = mesh.path(0, 3).unwrap()[1];
        mesh.isolate(relay);
        mesh.run(0.61);
        if has_traffic {
            mesh.send_traffic(0, relay);
        }
        assert!(
            mesh.run_until(limit_s, |mesh| mesh.path(0, 3).is_some()).is_some(),
            "{has_traffic}"
        );
    }
}

#[test]
fn a_lossy_but_living_link_keeps_its_route() {
    for metric in [MetricKind::Etx, MetricKind::Speed] {
        let mut mesh = Mesh::with(&Settings { metric, ..Settings::default() }, 0, &[(0, 1)]);
        mesh.set_link(0, 1, 0.7);
        mesh.run(10.0);
        mesh.send_traffic(0, 1);
        assert_eq!(mesh.run_until(1800.0, |mesh| !mesh.is_connected()), None, "{metric:?}");
    }
}

#[test]
fn a_farewell_moves_routes_at_once() {
    let mut mesh = Mesh::new(&[(0, 1), (1, 2), (1, 3), (2, 4), (3, 4)]);
    mesh.run(30.0);
    let relay = mesh.path(0, 4).unwrap()[2];
    mesh.routers[relay].say_farewell(mesh.now);
    mesh.transmit(relay);
    mesh.isolate(relay);
    assert!(mesh.path(0, 4).is_some());
    mesh.run(0.1);
    assert_eq!(mesh.next_hop(0, &format!("{}/32", address(relay))), None);
}

#[test]
fn a_departed_node_leaves_no_trace() {
    let mut mesh = Mesh::new(&Mesh::chain_links(4));
    mesh.run(10.0);
    mesh.isolate(3);
    // The roster keeps it for an hour.
    mesh.run(3660.0);
    for node in 0..3 {
        assert!(
            mesh.routers[node]
                .take_notices()
                .any(|notice| notice == Notice::Unreachable(1, address(3)))
        );
        assert!(
            !format!("{:?}", mesh.routers[node]).contains(&address(3).to_string()),
            "node {node}"
        );
    }
    assert_eq!(mesh.path(0, 2), Some(vec![0, 1, 2]));
}

#[test]
fn networks_are_reached_through_their_nearest_gateway() {
    let gateway = ["0.0.0.0/0", "192.168.7.0/24"];
    let networks = |node| if node == 0 || node == 5 { &gateway[..] } else { &[] };
    let mut mesh =
        Mesh::of((0..6).map(|n| router(vec![interface((n, 0))], networks(n), n as u64)).collect());
    Mesh::chain_links(6).into_iter().for_each(|(a, b)| mesh.set_link(a, b, 1.0));
    mesh.run(20.0);
    assert_eq!(mesh.next_hop(2, "0.0.0.0/0"), Some(address(1)));
    assert_eq!(mesh.next_hop(3, "192.168.7.0/24"), Some(address(4)));
    assert_eq!(mesh.next_hop(0, "0.0.0.0/0"), None, "a gateway keeps its own way out");

    mesh.isolate(0);
    mesh.run(2.0);
    assert_eq!(mesh.next_hop(2, "0.0.0.0/0"), Some(address(3)));
}

#[test]
fn a_node_with_two_radios_joins_two_channels() {
    let radios = |node| if node == 2 { 2 } else { 1 };
    let node = |n| router((0..radios(n)).map(|i| interface((n, i))).collect(), &[], n as u64);
    let mut mesh = Mesh::of((0..5).map(node).collect());
    for (a, b) in [((0, 0), (1, 0)), ((1, 0), (2, 0)), ((2, 1), (3, 0)), ((3, 0), (4, 0))] {
        mesh.join(a, b, 1.0);
    }
    mesh.run(10.0);
    assert!(mesh.is_connected());
    assert_eq!(mesh.next_hop(0, "10.1.0.3/32"), Some(address(1)));
    assert_eq!(mesh.next_hop(3, "10.0.0.1/32"), Some(port_address((2, 1))));
}

#[test]
fn a_costly_interface_is_used_only_when_the_cheap_one_fails() {
    let radios =
        |n| vec![Interface { cost_multiplier: 3.0, ..interface((n, 0)) }, interface((n, 1))];
    let mut mesh = Mesh::of((0..2).map(|n| router(radios(n), &[], n as u64)).collect());
    (0..2).for_each(|radio| mesh.join((0, radio), (1, radio), 1.0));
    mesh.run(20.0);
    assert_eq!(mesh.next_hop(0, "10.0.0.2/32"), Some(port_address((1, 1))));

    mesh.routers[0].set_traffic(|link| link.interface == 1);
    mesh.join((0, 1), (1, 1), 0.0);
    mesh.run(1.0);
    assert_eq!(mesh.next_hop(0, "10.0.0.2/32"), Some(port_address((1, 0))));
}

#[test]
fn the_core_routes_ipv6_too() {
    let address = |node| IpAddr::from(Ipv6Addr::new(0xfd77, 0, 0, 0, 0, 0, 0, node as u16 + 1));
    let node =
        |n| router(vec![Interface { address: address(n), ..interface((n, 0)) }], &[], n as u64);
    let mut mesh = Mesh::of((0..4).map(node).collect());
    Mesh::chain_links(4).into_iter().for_each(|(a, b)| mesh.set_link(a, b, 1.0));
    mesh.run(2.0);
    assert_eq!(mesh.next_hop(0, "fd77::4/128"), Some(address(1)));
}
