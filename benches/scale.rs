//! What a change of topology costs a real daemon among 320 nodes, beside olsrd if it is on the PATH:
//! `sudo -E cargo bench --bench scale`.
#![allow(clippy::unwrap_used)]

use std::{
    net::{Ipv4Addr, UdpSocket},
    process::Command,
    thread,
    time::Duration,
};

use polsr_lab::{INTERFACE, Lab, address, is_installed, start_olsrd, wait_until};
use serde_json::Value;

const POLSR: &str = env!("CARGO_BIN_EXE_polsr");

fn main() {
    println!("| Daemon | CPU for each change, µs | Of that, path computation, µs |\n|---|--:|--:|");
    topology_changes("polsrd");
    if is_installed("olsrd") {
        topology_changes("olsrd");
    }
}

/// A neighbour, played by this program, leads to a lattice of 16 by 20 nodes with six links each.
/// Ten times a second, the cost of its own links changes.
fn topology_changes(daemon: &str) {
    const CHANGES: u16 = 300;
    let lab = Lab::chain(2);
    let socket = lab.file("polsrd.sock");
    let process = match daemon {
        "olsrd" => start_olsrd(&lab, 0, include_str!("../crates/desk/src/emulate/olsrd.conf")),
        _ => lab.start(
            daemon,
            lab.nodes[0]
                .command(env!("CARGO_BIN_EXE_polsrd"))
                .args(["-i", INTERFACE, "--socket"])
                .arg(&socket),
        ),
    };
    let mut neighbour = Neighbour {
        socket: lab.nodes[1].enter(|| UdpSocket::bind((address(1), 698)).unwrap()),
        seq: 0,
    };
    wait_until("routes to the lattice", || {
        neighbour.say_hello();
        (0..NODES).for_each(|node| neighbour.advertise(node, 255));
        lab.nodes[0].sh("ip route").lines().count() > NODES
    });

    let computed = || {
        let status = Command::new(POLSR)
            .args(["status", "--json", "--socket"])
            .arg(&socket)
            .output()
            .unwrap();
        let counters = &serde_json::from_slice::<Value>(&status.stdout).ok()?["counters"];
        Some((counters["path_computation_s"].as_f64()?, counters["path_computations"].as_f64()?))
    };
    let (before, cpu_before) = (computed(), process.cpu());
    for change in 0..CHANGES {
        neighbour.say_hello();
        neighbour.advertise(0, if change % 2 == 0 { 128 } else { 255 });
        thread::sleep(Duration::from_millis(100));
    }
    let cpu_us = (process.cpu() - cpu_before).as_micros() / u128::from(CHANGES);
    let path_us = before
        .zip(computed())
        .map(|((s0, n0), (s1, n1))| format!("{:.0}", 1e6 * (s1 - s0) / (n1 - n0)));
    println!("| {daemon} | {cpu_us} | {} |", path_us.as_deref().unwrap_or("not reported"));
}

const NODES: usize = 320;
const COLUMNS: usize = 16;

/// Node 0 of the lattice.
struct Neighbour {
    socket: UdpSocket,
    seq: u16,
}

impl Neighbour {
    fn lattice_address(node: usize) -> Ipv4Addr {
        if node == 0 {
            address(1)
        } else {
            Ipv4Addr::new(10, 78, (node / COLUMNS) as u8, (node % COLUMNS) as u8 + 1)
        }
    }

    fn send(&mut self, kind: u8, originator: usize, body: &[u8]) {
        const VALID_64_S: u8 = 0x0a;
        self.seq = self.seq.wrapping_add(1);
        let ([packet_len, size], seq) =
            ([16, 12].map(|head| (head + body.len() as u16).to_be_bytes()), self.seq.to_be_bytes());
        let originator = Self::lattice_address(originator).octets();
        let packet =
            [&packet_len[..], &seq, &[kind, VALID_64_S], &size, &originator, &[1, 0], &seq, body]
                .concat();
        self.socket.set_ttl(255).unwrap();
        self.socket.send_to(&packet, (address(0), 698)).unwrap();
    }

    fn say_hello(&mut self) {
        self.send(
            201,
            0,
            &[&[0, 0, 0x03, 3, 6, 0, 0, 12][..], &address(0).octets(), &[255, 255, 0, 0]].concat(),
        );
    }

    fn advertise(&mut self, node: usize, lq: u8) {
        let steps = [(-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0)];
        let neighbours = steps.into_iter().filter_map(|(down, right)| {
            let (row, column) = (
                (node / COLUMNS).checked_add_signed(down)?,
                (node % COLUMNS).checked_add_signed(right)?,
            );
            (row < NODES / COLUMNS && column < COLUMNS)
                .then(|| Self::lattice_address(row * COLUMNS + column))
        });
        let entries = (node == 0).then_some(address(0)).into_iter().chain(neighbours);
        let entries = entries.flat_map(|to| [to.octets(), [lq, 255, 0, 0]]).flatten();
        let body: Vec<u8> =
            (self.seq / 400).to_be_bytes().into_iter().chain([255, 255]).chain(entries).collect();
        self.send(202, node, &body);
    }
}
