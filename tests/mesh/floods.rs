//! Junk, made-up nodes and bad prefixes are counted, and cost the real nodes nothing.

use std::net::{Ipv4Addr, UdpSocket};

use polsr_lab::{Lab, PORT, RouteWatch, address, wait_until};

use crate::daemon::{Daemon, number};

/// Few enough for a socket's buffer, so that a busy machine loses no real HELLO to the flood.
const BURST: u32 = 50;
const BURSTS: u32 = 400;
/// A busy kernel can still run bursts together, and drop some.
const MOST_OF_THEM: u32 = BURST * BURSTS / 10 * 9;

pub const HNA: u8 = 4;
pub const HELLO: u8 = 201;
const TC: u8 = 202;

fn made_up(number: u32) -> Ipv4Addr {
    Ipv4Addr::from_bits(0x0A80_0000 + number)
}

/// One message, valid for as long as can be said.
pub fn packet(kind: u8, originator: Ipv4Addr, ttl: u8, seq: u8, body: &[u8]) -> Vec<u8> {
    let size = |headers: usize| u16::try_from(headers + body.len()).unwrap().to_be_bytes();
    [&size(16)[..], &[0, 0, kind, 0xFF], &size(12), &originator.octets(), &[ttl, 0, 0, seq], body]
        .concat()
}

/// A socket whose unicasts show that they were not routed.
fn on_link(source: Ipv4Addr) -> UdpSocket {
    let socket = UdpSocket::bind((source, 0)).unwrap();
    socket.set_ttl(255).unwrap();
    socket
}

/// Node 1 of a chain floods node 0, with each packet given as (source, bytes). After `check`, a
/// new neighbour joins node 0.
fn survives(junk: impl Fn(u32) -> (Ipv4Addr, Vec<u8>) + Sync, check: impl Fn(&Daemon)) {
    let lab = Lab::new(&[(0, 1), (1, 2), (0, 3)]);
    lab.nodes[1].sh("ip route add local 10.128.0.0/9 dev lo");
    let daemons = [0, 1, 2].map(|node| Daemon::start(&lab, node, &[]));
    lab.wait_for_ping(0, address(2), 2);
    let (routes, before_kb) = (RouteWatch::start(&lab, 0), daemons[0].process.peak_memory_kb());

    for burst in 0..BURSTS {
        lab.nodes[1].enter(|| {
            for (source, bytes) in (burst * BURST..).take(BURST as usize).map(&junk) {
                on_link(source).send_to(&bytes, (address(0), PORT)).unwrap();
            }
        });
        wait_until("the daemon to read the burst", || is_drained(&lab));
    }
    let grown_kb = daemons[0].process.peak_memory_kb() - before_kb;
    assert!(grown_kb < 8 * 1024, "{grown_kb} kB");
    assert!(
        number(&daemons[0].status()["counters"]["packets_received"]) >= f64::from(MOST_OF_THEM)
    );
    check(&daemons[0]);
    routes.assert_none_deleted();

    let _newcomer = Daemon::start(&lab, 3, &[]);
    lab.wait_for_ping(3, address(2), 3);
}

/// Whether node 0's only UDP socket has empty queues.
fn is_drained(lab: &Lab) -> bool {
    let sockets = lab.nodes[0].enter(|| std::fs::read_to_string("/proc/thread-self/net/udp"));
    sockets.unwrap().contains(" 00000000:00000000 ")
}

#[test]
fn junk_is_counted_and_logged_once() {
    survives(
        |n| (made_up(n), n.wrapping_mul(0x9E37_79B9).to_le_bytes().repeat(n as usize % 300)),
        |daemon| {
            assert!(daemon.drops("malformed") >= u64::from(MOST_OF_THEM));
            daemon.assert_logged_once(&["it is malformed"]);
        },
    );
}

#[test]
fn made_up_neighbours_fill_no_more_than_their_table() {
    survives(
        |n| (made_up(n), packet(HELLO, made_up(n), 1, 0, &[0, 0, 0xFF, 7])),
        |daemon| {
            assert!(daemon.status()["links"].as_array().unwrap().len() <= 512);
            assert!(daemon.drops("table_full") > 0);
            daemon.assert_logged_once(&["a table is at its limit"]);
        },
    );
}

#[test]
fn made_up_originators_behind_a_real_neighbour_fill_no_more_than_their_table() {
    survives(
        |n| {
            let entries = (1..=40).flat_map(|k| [made_up(n + k * 1000).octets(), [255, 255, 0, 0]]);
            let tc: Vec<u8> = [[0, 0, 0xFF, 0xFF]].into_iter().chain(entries).flatten().collect();
            (address(1), packet(TC, made_up(n), 1, 0, &tc))
        },
        |daemon| {
            assert!(daemon.drops("table_full") > 0);
            daemon.assert_logged_once(&["a table is at its limit"]);
        },
    );
}

#[test]
fn bad_prefixes_never_reach_a_kernel_and_the_good_one_beside_them_does() {
    let lab = Lab::chain(3);
    let daemons = Daemon::along(&lab);
    let loopback = [127, 0, 0, 0, 255, 0, 0, 0];
    let multicast = [224, 0, 0, 0, 240, 0, 0, 0];
    let ragged_mask = [10, 0, 0, 0, 255, 5, 0, 0];
    let host_bits = [10, 88, 1, 7, 255, 255, 255, 0];
    let good = [10, 88, 0, 0, 255, 255, 255, 0];
    let hna = [loopback, multicast, ragged_mask, host_bits, good].concat();

    let (socket, mut seq) = (lab.nodes[2].enter(|| on_link(address(2))), 0);
    wait_until("the good prefix to cross the mesh", || {
        seq = u8::wrapping_add(seq, 1);
        socket.send_to(&packet(HNA, address(2), 255, seq, &hna), (address(1), PORT)).unwrap();
        lab.gateway(0, Ipv4Addr::new(10, 88, 0, 1)).is_some()
    });
    for node in [0, 1] {
        daemons[node].assert_logged_once(&["malformed prefix"]);
        assert!(daemons[node].drops("bad_prefix") >= 4);
        wait_until("routes to two nodes and one network", || {
            lab.nodes[node].sh("ip route show proto 98").lines().count() == 3
        });
        assert_eq!(daemons[node].logged("the kernel refused"), 0);
    }
}
