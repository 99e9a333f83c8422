//! Packets that our own routers would not send: olsrd's, and broken ones.

use std::net::IpAddr;

use polsr_test_data::seeded;
use proptest::prelude::*;

use super::mesh::{Mesh, address, seconds};
use crate::{
    olsr::addresses::check_prefix,
    wire::{
        self, Body, Family, Header, Hello, HelloEntry, Interval, LinkCode, LinkType, NeighbourType,
        Network, Packet, Quality, Seq, Tc, TcEntry,
    },
};

const PERFECT: Quality = Quality { lq: 255, nlq: 255, spare: 0 };
const OLSRD: usize = 50;

/// A stock olsrd next to node 0, which it has chosen as its MPR.
struct Olsrd {
    seq: Seq,
}

impl Olsrd {
    fn beside(mesh: &mut Mesh) -> Self {
        let mut olsrd = Self { seq: Seq(0) };
        for _ in 0..20 {
            olsrd.say_hello(mesh);
            mesh.run(0.5);
        }
        olsrd
    }

    fn send(&mut self, mesh: &mut Mesh, body: Body) {
        let vtime = Interval::at_least(seconds(20.0));
        let header = Header {
            vtime,
            originator: address(OLSRD),
            ttl: 255,
            hops: 0,
            seq: self.seq.advance(),
        };
        let packet = Packet::encode(self.seq, &[body.encode(header)]);
        mesh.inject(0, address(OLSRD), &packet);
    }

    fn say_hello(&mut self, mesh: &mut Mesh) {
        let code = LinkCode { neighbour: NeighbourType::Mpr, link: LinkType::Symmetric };
        let entries = vec![HelloEntry { code, address: address(0), quality: PERFECT }];
        let htime = Interval::at_least(seconds(0.5));
        self.send(mesh, Body::Hello(Hello { htime, willingness: 3, beacon: None, entries }));
    }

    fn advertise(&mut self, mesh: &mut Mesh, ansn: u16, borders: [u8; 2], node: usize) {
        let entries = vec![TcEntry { address: address(node), quality: PERFECT }];
        self.send(mesh, Body::Tc(Tc { ansn: Seq(ansn), borders, entries }));
    }
}

fn reaches(mesh: &Mesh, node: usize) -> bool {
    mesh.next_hop(0, &format!("{}/32", address(node))).is_some()
}

#[test]
fn with_olsrd_anywhere_in_the_mesh_weights_go_where_it_can_read_them() {
    let mut mesh = Mesh::new(&Mesh::chain_links(4));
    let mut olsrd = Olsrd::beside(&mut mesh);
    mesh.sent.clear();
    for step in 0..40 {
        mesh.locate(2, 0.0);
        mesh.locate(3, 6.0 * f64::from(step));
        olsrd.say_hello(&mut mesh);
        mesh.run(0.5);
    }
    let advertised = mesh.messages().filter_map(|(_, sender, _, body)| match body {
        Body::Tc(tc) if sender == 3 => Some(tc.entries[0].quality),
        _ => None,
    });
    let advertised: Vec<_> = advertised.collect();
    assert!(advertised.iter().all(|quality| quality.spare == 0));
    assert!(advertised.last().unwrap().lq < 128, "{advertised:?}");
    assert!(mesh.link(3, 2).lq > 0.99);
}

#[test]
fn an_overtaken_tc_is_ignored_but_a_restart_is_believed() {
    let mut mesh = Mesh::new(&[(0, 1)]);
    let mut olsrd = Olsrd::beside(&mut mesh);
    olsrd.advertise(&mut mesh, 65_535, [255, 255], 60);
    olsrd.advertise(&mut mesh, 0, [255, 255], 61);
    olsrd.advertise(&mut mesh, 65_535, [255, 255], 60);
    assert_eq!(
        (reaches(&mesh, 60), reaches(&mesh, 61), mesh.drops(0, "old_ansn")),
        (false, true, 1)
    );

    olsrd.advertise(&mut mesh, 50_000, [255, 255], 62);
    assert_eq!((reaches(&mesh, 61), reaches(&mesh, 62)), (false, true));
}

#[test]
fn a_tc_without_borders_revokes_after_a_grace() {
    let mut mesh = Mesh::new(&[(0, 1)]);
    let mut olsrd = Olsrd::beside(&mut mesh);
    olsrd.advertise(&mut mesh, 1, [0, 0], 60);
    olsrd.advertise(&mut mesh, 2, [0, 0], 61);
    assert!(reaches(&mesh, 60));
    mesh.run(3.5);
    assert_eq!((reaches(&mesh, 60), reaches(&mesh, 61)), (false, true));
}

#[test]
fn an_unknown_message_type_is_relayed_unread() {
    let mut mesh = Mesh::new(&[(0, 1)]);
    let body = Body::Unknown { kind: 130, bytes: b"name".to_vec() };
    Olsrd::beside(&mut mesh).send(&mut mesh, body.clone());
    mesh.run(0.6);
    let (_, _, header, _) = mesh.messages().find(|message| message.3 == body).unwrap();
    assert_eq!((header.ttl, header.hops), (254, 1));
}

#[test]
fn a_bad_prefix_is_counted_and_its_neighbours_are_kept() {
    let mut mesh = Mesh::new(&[(0, 1)]);
    let network = |address: [u8; 4], netmask: [u8; 4]| Network {
        address: address.into(),
        netmask: netmask.into(),
    };
    let hna = Body::Hna(vec![
        network([127, 0, 0, 0], [255, 0, 0, 0]),
        network([10, 9, 0, 0], [255, 0, 255, 0]),
        network([10, 9, 0, 1], [255, 255, 0, 0]),
        network([10, 8, 0, 0], [255, 255, 0, 0]),
    ]);
    Olsrd::beside(&mut mesh).send(&mut mesh, hna);
    assert_eq!(mesh.drops(0, "bad_prefix"), 3);
    assert_eq!(mesh.next_hop(0, "10.8.0.0/16"), Some(address(OLSRD)));
    assert_eq!(mesh.routers[0].routes().len(), 3);
}

#[test]
fn malformed_packets_and_strangers_floods_are_counted_and_dropped() {
    let mut mesh = Mesh::new(&[(0, 1)]);
    mesh.routers[0].receive(mesh.now, 0, address(9), b"not OLSR");
    Olsrd { seq: Seq(0) }.advertise(&mut mesh, 1, [255, 255], 60);
    assert_eq!((mesh.drops(0, "malformed"), mesh.drops(0, "not_neighbour")), (1, 1));
    assert!(mesh.status(0).topology.is_empty());
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn no_packet_from_a_neighbour_gives_an_unusable_route(
        packets in prop::collection::vec(
            (wire::tests::packet(Family::V4), any::<prop::sample::Index>(), any::<u8>(), any::<bool>()),
            1..12,
        ),
    ) {
        let mut mesh = Mesh::new(&[(0, 1)]);
        mesh.run(1.0);
        for (mut bytes, index, noise, as_neighbour) in packets {
            *index.get_mut(&mut bytes) = noise;
            if let (true, IpAddr::V4(neighbour)) = (as_neighbour, address(1)) {
                bytes[8..12].copy_from_slice(&neighbour.octets());
            }
            mesh.inject(0, address(1), &bytes);
            for route in mesh.routers[0].routes() {
                prop_assert_eq!(route.next_hop, address(1));
                prop_assert!(check_prefix(route.destination).is_ok() && route.destination != address(0).into());
            }
            mesh.run(0.3);
        }
    }
}
