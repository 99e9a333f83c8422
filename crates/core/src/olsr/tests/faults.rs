//! Restarts, wraps, shared addresses, and changes to a running router.

use super::mesh::{Mesh, address, interface, port_address, seconds};
use crate::{
    metric::MetricKind,
    olsr::{Interface, Notice, PrefixFilter, Settings},
    wire::{Body, Seq},
};

fn route_changes(mesh: &Mesh) -> u64 {
    mesh.routers.iter().map(|router| router.snapshot(mesh.now).counters.route_changes).sum()
}

/// What each node notices over the next `duration_s`.
fn notices(mesh: &mut Mesh, duration_s: u32) -> Vec<Vec<Notice>> {
    let mut notices = vec![Vec::new(); mesh.routers.len()];
    for _ in 0..duration_s {
        mesh.run(1.0);
        notices
            .iter_mut()
            .zip(&mut mesh.routers)
            .for_each(|(seen, router)| seen.extend(router.take_notices()));
    }
    notices
}

#[test]
fn a_reboot_with_old_packets_in_flight_settles_without_a_storm() {
    for seed in 0..20 {
        let mut mesh = Mesh::with(&Settings::default(), seed, &Mesh::chain_links(5));
        mesh.run(20.0);
        let old: Vec<_> =
            mesh.sent.drain(..).filter(|sent| sent.from.0 == 1).map(|sent| sent.bytes).collect();
        mesh.reboot(1, vec![interface((1, 0))]);
        for packet in &old[old.len() - 12..] {
            mesh.run(0.15);
            mesh.inject(2, address(1), packet);
        }
        assert!(mesh.run_until(1.5, Mesh::is_connected).is_some(), "seed {seed}");
        let seen = notices(&mut mesh, 10).concat();
        assert!(
            !seen.iter().any(|notice| matches!(notice, Notice::SharedAddress(_))),
            "seed {seed}"
        );

        mesh.sent.clear();
        mesh.run(10.0);
        assert!(mesh.sent.len() < 5 * 25, "seed {seed}: {} packets", mesh.sent.len());
    }
}

#[test]
fn sequence_numbers_and_the_ansn_wrap_unnoticed() {
    let mut mesh = Mesh::new(&[(0, 1), (1, 2), (2, 3), (3, 4)]);
    for router in &mut mesh.routers {
        router.start_numbers_at(Seq(u16::MAX - 100), Seq(u16::MAX - 12));
    }
    notices(&mut mesh, 10);
    for _ in 0..10 {
        mesh.set_link(3, 4, 0.0);
        mesh.run(6.0);
        assert_eq!(mesh.next_hop(0, "10.0.0.5/32"), None);
        mesh.set_link(3, 4, 1.0);
        mesh.run(6.0);
        assert!(mesh.is_connected());
    }
    let own_tcs = mesh.messages().filter_map(|(_, _, header, body)| match body {
        Body::Tc(tc) if header.originator == address(3) => Some((header.seq.0, tc.ansn.0)),
        _ => None,
    });
    assert!(matches!(own_tcs.last(), Some((..5000, ..5000))));
    assert!(
        (0..5).all(|node| mesh.drops(node, "old_ansn") + mesh.drops(node, "address_conflict") == 0)
    );
}

#[test]
fn two_nodes_with_one_address_are_noticed_however_far_apart() {
    for (twin, witnesses) in [(1, &[0, 1][..]), (2, &[1]), (5, &[0, 2, 5])] {
        let mut mesh = Mesh::new(&Mesh::chain_links(6));
        mesh.reboot(twin, vec![interface((0, 0))]);
        let seen = notices(&mut mesh, 40);
        for &node in witnesses {
            assert!(
                seen[node].contains(&Notice::SharedAddress(address(0))),
                "twin {twin}, node {node}"
            );
        }
    }
}

#[test]
fn a_nodes_two_radios_on_one_channel_are_no_conflict() {
    let mut mesh = Mesh::new(&[(0, 1)]);
    mesh.reboot(0, vec![interface((0, 0)), interface((0, 1))]);
    mesh.join((0, 0), (0, 1), 1.0);
    mesh.join((0, 1), (1, 0), 1.0);
    let seen = notices(&mut mesh, 30).concat();
    assert!(seen.iter().all(|notice| matches!(notice, Notice::Reachable(..))), "{seen:?}");
    assert!(mesh.is_connected());
}

#[test]
fn a_one_way_link_is_reported_once() {
    let mut mesh = Mesh::new(&[(0, 1)]);
    mesh.delivery.remove(&((0, 0), (1, 0)));
    assert_eq!(notices(&mut mesh, 200), [vec![Notice::OneWayLink(address(1))], vec![]]);
}

#[test]
fn new_settings_move_no_route_and_cost_no_hello() {
    let mut mesh = Mesh::new(&Mesh::chain_links(4));
    mesh.run(20.0);
    let before = route_changes(&mesh);
    for (metric, interval_s) in [(MetricKind::Lookahead, 4.0), (MetricKind::Etx, 0.2)] {
        mesh.routers[1].set_settings(&Settings {
            metric,
            hello_interval: seconds(interval_s),
            ..Settings::default()
        });
        mesh.run(30.0);
        assert_eq!(mesh.status(1).metric, metric.name());
    }
    assert_eq!((route_changes(&mesh), mesh.link(0, 1).hellos_missed), (before, 0));
}

#[test]
fn a_radio_that_comes_and_goes_leaves_the_other_alone() {
    let mut mesh = Mesh::new(&[(0, 1), (2, 3)]);
    mesh.join((1, 1), (2, 0), 1.0);
    let radios = |ports: &[usize]| {
        ports.iter().map(|&radio| interface((1, radio))).collect::<Vec<Interface>>()
    };
    mesh.reboot(1, radios(&[0, 1]));
    mesh.run(10.0);

    // The one that stays moves up to index 0, and so to the harness's port 0.
    mesh.isolate(1);
    mesh.join((1, 0), (2, 0), 1.0);
    mesh.routers[1].set_interfaces(mesh.now, radios(&[1]));
    mesh.serve(1);
    assert_eq!(mesh.next_hop(1, "10.0.0.1/32"), None);
    assert_eq!(mesh.run_until(60.0, |mesh| mesh.path(1, 3).is_none()), None);
    assert_eq!(mesh.next_hop(3, &format!("{}/32", port_address((1, 1)))), Some(address(2)));
}

#[test]
fn networks_follow_the_announcer_and_the_filter_at_once() {
    let prefixes =
        |texts: &[&str]| texts.iter().map(|text| text.parse().unwrap()).collect::<Vec<_>>();
    let routed = |mesh: &Mesh| -> Vec<_> {
        mesh.routers[0]
            .routes()
            .iter()
            .map(|route| route.destination)
            .filter(|net| net.prefix_len() < 32)
            .collect()
    };
    let mut mesh = Mesh::new(&Mesh::chain_links(4));
    mesh.run(10.0);
    mesh.routers[3].set_networks(
        mesh.now,
        prefixes(&["0.0.0.0/0", "10.8.0.0/16", "10.9.1.0/24", "172.16.0.0/12"]),
    );
    mesh.run(0.5);
    assert_eq!(routed(&mesh).len(), 4);

    let filter = PrefixFilter {
        accept: Some(prefixes(&["0.0.0.0/0", "10.0.0.0/8"])),
        reject: prefixes(&["10.9.0.0/16"]),
    };
    mesh.routers[0].set_prefix_filter(filter);
    mesh.run(10.0);
    assert_eq!(routed(&mesh), prefixes(&["0.0.0.0/0", "10.8.0.0/16"]));
    assert!(mesh.drops(0, "filtered_prefix") >= 2);

    mesh.routers[3].set_networks(mesh.now, prefixes(&["10.8.0.0/16"]));
    mesh.run(3.0);
    assert_eq!(routed(&mesh), prefixes(&["10.8.0.0/16"]));
}
