//! What goes on the air: how much, how often, and from whom.

use std::collections::BTreeSet;

use super::mesh::{Mesh, address, interface, seconds};
use crate::{
    olsr::{Interface, Router, Settings},
    time::Time,
    wire::{Body, Family, Packet},
};

/// The nodes that send on `originator`'s TCs, once the mesh has settled.
fn relays_of(mesh: &mut Mesh, originator: usize) -> BTreeSet<usize> {
    mesh.run(20.0);
    mesh.sent.clear();
    mesh.run(20.0);
    let relayed = mesh
        .messages()
        .filter(|(_, _, header, _)| header.originator == address(originator) && header.hops > 0);
    relayed.map(|(_, sender, ..)| sender).collect()
}

#[test]
fn only_mprs_relay_and_each_does_so_once() {
    // Node 1 alone reaches both 3 and 4, so node 2 is not needed.
    let mut mesh = Mesh::new(&[(0, 1), (0, 2), (1, 2), (1, 3), (1, 4), (2, 3)]);
    assert_eq!(relays_of(&mut mesh, 0), [1].into());
    let mut seen = BTreeSet::new();
    assert!(mesh.messages().all(|(_, sender, header, _)| seen.insert((
        sender,
        header.originator,
        header.seq.0
    ))));
}

#[test]
fn an_unwilling_node_is_spared() {
    for (unwilling, other) in [(1, 2), (2, 1)] {
        let mut mesh = Mesh::new(&[(0, 1), (0, 2), (1, 3), (2, 3)]);
        mesh.routers[unwilling].set_settings(&Settings { willingness: 0, ..Settings::default() });
        assert_eq!(relays_of(&mut mesh, 0), [other].into());
    }
}

#[test]
fn a_quiet_mesh_sends_nothing_but_its_hellos_packets() {
    let mut mesh = Mesh::new(&Mesh::chain_links(5));
    mesh.run(60.0);
    mesh.sent.clear();
    mesh.run(60.0);
    let packets: Vec<_> = mesh.sent.iter().filter(|sent| sent.from.0 == 2).collect();
    assert!((119..=121).contains(&packets.len()), "{} packets", packets.len());
    assert!(mesh.messages().any(|(_, sender, header, _)| sender == 2 && header.hops > 0));

    let gaps: BTreeSet<_> = packets.windows(2).map(|pair| pair[1].at - pair[0].at).collect();
    assert!(gaps.len() > 100, "the gaps are jittered");
    assert!(gaps.iter().all(|gap| (seconds(0.45)..=seconds(0.55)).contains(gap)));
}

#[test]
fn early_messages_are_rate_limited_and_leave_lq_unbiased() {
    let mut mesh = Mesh::new(&[(0, 1)]);
    mesh.set_link(0, 1, 0.6);
    for turn in 0..30_000 {
        // Each change of interface asks for a HELLO and a TC.
        let radio = Interface { mtu: 1400 + turn % 2, ..interface((0, 0)) };
        mesh.routers[0].set_interfaces(mesh.now, vec![radio]);
        mesh.run(0.02);
    }
    let per_second = |wanted: fn(&Body) -> bool| {
        mesh.messages().filter(|(_, sender, _, body)| *sender == 0 && wanted(body)).count() / 600
    };
    assert!((2..=4).contains(&per_second(|body| matches!(body, Body::Hello(_)))));
    assert!(per_second(|body| matches!(body, Body::Tc(_))) <= 2);

    let link = mesh.link(1, 0);
    let samples = link.hellos_heard + link.hellos_missed;
    assert!((1195..=1202).contains(&samples), "{samples} samples");
    assert!((link.hellos_heard as f64 / samples as f64 - 0.6).abs() < 0.04);
}

#[test]
fn more_neighbours_than_one_packet_holds_keep_steady_routes() {
    const MTU: usize = 160;
    let small = |node| vec![Interface { mtu: MTU, ..interface((node, 0)) }];
    let router =
        |node| Router::new(&Settings::default(), small(node), vec![], node as u64, Time::ZERO);
    let mut mesh = Mesh::of((0..32).map(router).collect());
    (1..31).for_each(|leaf| mesh.set_link(0, leaf, 1.0));
    mesh.set_link(30, 31, 1.0);
    mesh.run(10.0);
    assert!(mesh.is_connected());

    let changes = |mesh: &Mesh| {
        mesh.routers.iter().map(|r| r.snapshot(mesh.now).counters.route_changes).sum::<u64>()
    };
    let before = changes(&mesh);
    mesh.run(30.0);
    assert_eq!(changes(&mesh), before);
    assert_eq!(mesh.link(1, 0).hellos_missed, 0);
    assert!(mesh.sent.iter().all(|sent| sent.bytes.len() + 28 <= MTU));

    mesh.isolate(15);
    mesh.run(7.0);
    assert_eq!(
        mesh.routers[31].routes().len(),
        30,
        "a split TC revokes the lost link, and only that"
    );
}

#[test]
fn packets_are_numbered_consecutively() {
    let mut mesh = Mesh::new(&Mesh::chain_links(3));
    mesh.run(10.0);
    let from_the_middle = mesh.sent.iter().filter(|sent| sent.from.0 == 1);
    let numbers: Vec<_> =
        from_the_middle.map(|sent| Packet::parse(&sent.bytes, Family::V4).unwrap().seq).collect();
    assert!(numbers.len() >= 20 && numbers.windows(2).all(|pair| pair[1].ahead_of(pair[0]) == 1));
}
