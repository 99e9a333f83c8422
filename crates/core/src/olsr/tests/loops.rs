//! Routes do not loop for long, though the news of a change is lost.

use std::net::IpAddr;

use super::mesh::{Mesh, address};
use crate::{metric::MetricKind, olsr::Settings};

const NODES: usize = 9;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Ring {
    Idle,
    /// With no positions.
    Unplaced,
    /// A stream goes halfway round.
    Busy,
}

fn loops(mesh: &Mesh, from: usize, to: usize) -> bool {
    let node_at = |hop: IpAddr| (0..NODES).find(|&node| address(node) == hop);
    let onward = |&node: &usize| node_at(mesh.next_hop(node, &format!("{}/32", address(to)))?);
    std::iter::successors(Some(from), onward).nth(NODES).is_some()
}

/// The per cent of pairs and times that loop, and that arrive, when 30 % of packets are lost.
fn lossy_ring(metric: MetricKind, ring: Ring, seed: u64) -> [f64; 2] {
    const LOOKS: u32 = 600;
    let links: Vec<_> = (0..NODES).map(|node| (node, (node + 1) % NODES)).collect();
    let mut mesh = Mesh::with(&Settings { metric, ..Settings::default() }, seed, &links);
    mesh.run(30.0);
    if ring == Ring::Busy {
        (0..4).for_each(|node| mesh.send_traffic(node, node + 1));
    }
    mesh.delivery.values_mut().for_each(|delivery| *delivery = 0.7);
    let (mut looping, mut arriving) = (0, 0);
    for _ in 0..LOOKS {
        // No link is longer than 100 m.
        if ring != Ring::Unplaced {
            (0..NODES).for_each(|node| mesh.locate(node, 100.0 * (node % 2) as f64));
        }
        mesh.run(0.1);
        for (from, to) in
            (0..NODES).flat_map(|from| (1..NODES).map(move |on| (from, (from + on) % NODES)))
        {
            looping += u32::from(loops(&mesh, from, to));
            arriving += u32::from(mesh.path(from, to).is_some());
        }
    }
    [looping, arriving].map(|count| 100.0 * f64::from(count) / f64::from(LOOKS * 9 * 8))
}

#[test]
fn a_ring_that_loses_three_packets_in_ten_hardly_loops() {
    const SEEDS: u64 = 6;
    let idle = MetricKind::ALL.map(|metric| (metric, Ring::Idle, 0.5));
    // Probes are lost too, so a link with traffic often seems dead, and then routes cannot wait.
    let more =
        [(MetricKind::Lookahead, Ring::Unplaced, 0.5), (MetricKind::Lookahead, Ring::Busy, 1.0)];
    for (metric, ring, most_percent) in idle.into_iter().chain(more) {
        let runs: Vec<_> = (0..SEEDS).map(|seed| lossy_ring(metric, ring, seed)).collect();
        let [looping, arriving] =
            [0, 1].map(|part| runs.iter().map(|run| run[part]).sum::<f64>() / SEEDS as f64);
        assert!(looping < most_percent && arriving > 99.0, "{metric:?}, {ring:?}: {runs:?}");
    }
}
