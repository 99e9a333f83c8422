//! Floods of made-up nodes fill no more than their share, and cost established nodes nothing.

use std::net::{IpAddr, Ipv4Addr};

use super::mesh::{Mesh, address, seconds};
use crate::{
    olsr::limits,
    testing::held_bytes,
    wire::{Body, Header, Hello, Interval, Network, Packet, Quality, Seq, Tc, TcEntry},
};

const LONGEST: Interval = Interval(u8::MAX);

fn made_up(number: u32) -> IpAddr {
    Ipv4Addr::from_bits(0x6400_0000 + number).into()
}

fn packet(originator: IpAddr, seq: u32, body: &Body) -> Vec<u8> {
    let header = Header { vtime: LONGEST, originator, ttl: 1, hops: 0, seq: Seq(seq as u16) };
    Packet::encode(Seq(0), &[body.encode(header)])
}

/// Node 0 of a chain gets 5000 packets a second for 20 s, each given as (source, bytes). Then the
/// flood ends, and a new node joins.
fn survives(junk: impl Fn(u32) -> (IpAddr, Vec<u8>)) -> Mesh {
    let mut mesh = Mesh::new(&[(0, 1), (1, 2), (2, 3), (0, 4)]);
    mesh.isolate(4);
    mesh.run(10.0);
    let (before, mut peak) = (held_bytes(), 0);
    for burst in 0..2000 {
        for (from, bytes) in (burst * 50..).take(50).map(&junk) {
            mesh.routers[0].receive(mesh.now, 0, from, &bytes);
        }
        mesh.serve(0);
        mesh.run(0.01);
        mesh.sent.clear();
        peak = peak.max(held_bytes() - before);
        assert!(mesh.path(0, 3).is_some() && mesh.path(3, 0).is_some(), "burst {burst}");
    }
    assert!(peak < 8 << 20, "{peak} bytes");
    assert!(mesh.drops(0, "table_full") > 0);

    mesh.set_link(0, 4, 1.0);
    assert!(mesh.run_until(5.0, Mesh::is_connected).is_some());
    mesh
}

#[test]
fn made_up_neighbours() {
    let hello = Hello {
        htime: Interval::at_least(seconds(60.0)),
        willingness: 7,
        beacon: None,
        entries: vec![],
    };
    let hello = Body::Hello(hello);
    // Every other one claims the real neighbour's interface.
    let mesh = survives(|n| {
        (if n % 2 == 0 { made_up(n) } else { address(1) }, packet(made_up(n), 0, &hello))
    });
    assert!(mesh.routers[0].neighbour_count() <= limits::NEIGHBOURS);
    assert!(mesh.drops(0, "rate_limit") > 0 && mesh.drops(0, "address_conflict") > 0);
}

#[test]
fn made_up_originators_behind_a_real_neighbour() {
    let quality = Quality { lq: 255, nlq: 255, spare: 0 };
    let mesh = survives(|n| {
        let entries =
            (0..40).map(|index| TcEntry { address: made_up(n + index * 1000), quality }).collect();
        (address(1), packet(made_up(n), 0, &Body::Tc(Tc::complete(Seq(0), entries))))
    });
    assert!(mesh.drops(0, "rate_limit") > 0);
}

#[test]
fn endless_prefixes_and_aliases_from_a_real_node() {
    let mesh = survives(|n| {
        let hosts = (0..4).map(|index| made_up(n * 4 + index));
        let body = match n % 2 {
            0 => Body::Mid(hosts.collect()),
            _ => Body::Hna(hosts.map(|host| Network::from(ipnet::IpNet::from(host))).collect()),
        };
        (address(1), packet(address(3), n, &body))
    });
    assert!(mesh.routers[0].routes().len() <= limits::ALIASES + limits::PREFIXES + 4);
}
