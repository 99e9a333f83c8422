//! Many nodes on one channel: what they send stays bounded, whatever is lost.

use polsr_api::LinkState;

use super::mesh::{Mesh, address, seconds};
use crate::{
    metric::MetricKind,
    olsr::Settings,
    wire::{Beacon, Body, Header, Hello, Interval, Packet, Seq},
};

const NODES: usize = 30;

fn everyone_hears_everyone(metric: MetricKind) -> Mesh {
    let links: Vec<_> = (0..NODES).flat_map(|a| (0..a).map(move |b| (a, b))).collect();
    let mut mesh = Mesh::with(&Settings { metric, ..Settings::default() }, 0, &links);
    mesh.run(15.0);
    mesh.sent.clear();
    mesh
}

/// How many links each of node 0's HELLOs listed.
fn listed(mesh: &Mesh) -> impl Iterator<Item = usize> {
    mesh.messages().filter_map(|(_, sender, _, body)| match body {
        Body::Hello(hello) if sender == 0 => Some(hello.entries.len()),
        _ => None,
    })
}

#[test]
fn what_a_crowd_sends_under_loss_is_bounded_even_with_traffic_on_every_link() {
    // With traffic, a node may spend four shares of the budget on probes and their answers, which
    // keep its routes under overload. 30 nodes then reach 10 packets a second; real streams involve few.
    for (metric, delivery) in MetricKind::ALL.into_iter().zip([0.9, 0.4, 0.7]) {
        for (has_traffic, most_per_node_s) in [(false, 2.6), (true, 10.5)] {
            let mut mesh = everyone_hears_everyone(metric);
            mesh.delivery.values_mut().for_each(|each| *each = delivery);
            mesh.routers.iter_mut().for_each(|router| router.set_traffic(|_| has_traffic));
            mesh.run(10.0);
            let per_node_s = mesh.sent.len() as f64 / NODES as f64 / 10.0;
            assert!(per_node_s < most_per_node_s, "{metric:?}, {has_traffic}: {per_node_s}");
        }
    }
}

#[test]
fn links_take_turns_in_hellos_and_all_stay_symmetric() {
    let mut mesh = everyone_hears_everyone(MetricKind::Etx);
    mesh.run(30.0);
    assert!(listed(&mesh).all(|links| links == 12));
    let links = (0..NODES).flat_map(|node| mesh.status(node).links);
    let sound = links.filter(|link| link.state == LinkState::Symmetric && link.nlq > 0.9);
    assert_eq!(sound.count(), NODES * (NODES - 1));
}

#[test]
fn one_neighbour_that_expects_whole_hellos_gets_them() {
    let first_release = Beacon { beat: Some(1), fix: None, ..Beacon::default() };
    for beacon in [None, Some(first_release)] {
        let mut mesh = everyone_hears_everyone(MetricKind::Etx);
        let (from, vtime) = (address(NODES), Interval::at_least(seconds(5.0)));
        let hello =
            Body::Hello(Hello { htime: vtime, willingness: 3, beacon, entries: Vec::new() });
        let header = Header { vtime, originator: from, ttl: 1, hops: 0, seq: Seq(1) };
        mesh.inject(0, from, &Packet::encode(Seq(1), &[hello.encode(header)]));
        mesh.run(3.0);
        assert_eq!(listed(&mesh).min(), Some(NODES));
    }
}

#[test]
fn links_that_are_slower_than_a_way_round_are_advertised_only_once_they_are_needed() {
    let mut mesh = everyone_hears_everyone(MetricKind::Lookahead);
    let advertised =
        |mesh: &Mesh| mesh.status(1).topology.iter().filter(|edge| edge.from == address(0)).count();
    assert_eq!(advertised(&mesh), NODES - 1);
    (10..NODES).for_each(|far| mesh.set_link(0, far, 0.25));
    mesh.run(30.0);
    // From moment to moment it wanders between 13 and 25.
    let samples = (0..90).map(|_| {
        mesh.run(1.0);
        advertised(&mesh)
    });
    let mean = samples.sum::<usize>() / 90;
    assert!(mean < 2 * NODES / 3, "{mean}");

    (2..10).for_each(|near| mesh.isolate(near));
    mesh.set_link(0, 1, 0.0);
    assert!(mesh.run_until(10.0, |mesh| mesh.path(0, 1).is_some()).is_some());
}
