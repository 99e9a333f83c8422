//! What a node does for the links that carry its traffic, and for those that soon may.

use std::collections::BTreeSet;

use super::mesh::{Mesh, address, interface};
use crate::{
    metric::MetricKind,
    olsr::{Interface, Settings},
    wire::{Body, Family, Packet},
};

fn diamond() -> Mesh {
    let settings = Settings { metric: MetricKind::Etx, ..Settings::default() };
    let mut mesh = Mesh::with(&settings, 0, &[(0, 1), (0, 2), (1, 3), (2, 3)]);
    mesh.run(30.0);
    assert_eq!(mesh.path(0, 3), Some(vec![0, 1, 3]));
    mesh
}

/// Makes the links out of a node dearer, and has it say so.
fn set_cost(mesh: &mut Mesh, node: usize, cost_multiplier: f64) {
    let radio = Interface { cost_multiplier, ..interface((node, 0)) };
    mesh.routers[node].set_interfaces(mesh.now, vec![radio]);
}

#[test]
fn only_a_link_with_traffic_is_probed_and_only_its_two_ends_hear_of_it() {
    let mut mesh = Mesh::new(&[(0, 1), (0, 2), (1, 2)]);
    mesh.delivery.values_mut().for_each(|delivery| *delivery = 0.9);
    mesh.run(20.0);
    mesh.send_traffic(0, 1);
    mesh.run(120.0);
    let probes = mesh.sent.iter().filter(|sent| {
        Packet::parse(&sent.bytes, Family::V4)
            .unwrap()
            .messages()
            .any(|each| each.kind == Body::PROBE)
    });
    let ends: BTreeSet<_> = probes.map(|sent| (sent.from.0, sent.to)).collect();
    assert_eq!(ends, [(0, Some(address(1))), (1, Some(address(0)))].into());
}

#[test]
fn a_link_that_seems_silent_keeps_its_route_while_there_is_no_other() {
    let mut mesh = Mesh::new(&[(0, 1)]);
    mesh.run(30.0);
    mesh.send_traffic(0, 1);
    mesh.set_link(0, 1, 0.0);
    let is_routed = |mesh: &Mesh| mesh.routers.iter().all(|router| !router.routes().is_empty());
    assert_eq!(mesh.run_until(3.0, |mesh| !is_routed(mesh)), None);
    assert!(mesh.link(0, 1).weight > 1000.0);

    mesh.set_link(0, 1, 1.0);
    mesh.run(1.0);
    assert!(mesh.status(0).routes[0].cost < 20.0);
}

#[test]
fn traffic_follows_a_large_gain_at_once_and_a_small_one_once_it_has_lasted() {
    for (cost, has_traffic, moves_s) in
        [(2.0, true, 0.0..1.0), (1.2, true, 5.0..7.0), (1.2, false, 0.0..1.0)]
    {
        let mut mesh = diamond();
        if has_traffic {
            mesh.send_traffic(0, 1);
        }
        set_cost(&mut mesh, 1, cost);
        let moved_s = mesh.run_until(10.0, |mesh| mesh.path(0, 3) == Some(vec![0, 2, 3]));
        assert!(moves_s.contains(&moved_s.unwrap()), "{cost}, {has_traffic}: {moved_s:?}");
    }
}

#[test]
fn a_small_gain_that_comes_and_goes_moves_no_traffic() {
    let mut mesh = diamond();
    mesh.send_traffic(0, 1);
    for cost in [1.2, 0.9].repeat(10) {
        set_cost(&mut mesh, 1, cost);
        assert_eq!(mesh.run_until(3.0, |mesh| mesh.path(0, 3) != Some(vec![0, 1, 3])), None);
    }
}

#[test]
fn each_unresolved_standby_is_looked_up_once_in_a_while() {
    let mut mesh = diamond();
    let mut lookups = Vec::new();
    for _ in 0..30 {
        mesh.run(0.5);
        lookups.extend(mesh.routers[0].next_lookup(mesh.now, |link| link.remote == address(1)));
    }
    assert_eq!(lookups.iter().map(|link| link.remote).collect::<Vec<_>>(), [address(2); 2]);
}
