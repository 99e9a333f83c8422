//! Random faults, and then the question whether every table has found its way back to the truth.

use std::{collections::BTreeSet, net::Ipv4Addr};

use ipnet::IpNet;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::mesh::{Mesh, address, interface};
use crate::{
    metric::MetricKind,
    olsr::{Interface, LinkId, Router, Settings},
    testing::held_bytes,
};

/// Longer than any message is valid.
const QUIET_S: f64 = 60.0;

fn random_mesh(seed: u64) -> Mesh {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let count = rng.random_range(4..=10);
    let links: Vec<_> = (1..count).map(|node| (rng.random_range(0..node), node)).collect();
    let mut mesh = Mesh::with(&Settings::default(), seed, &links);
    mesh.rng = rng;
    mesh
}

fn network(number: u8) -> IpNet {
    ["0.0.0.0/0", "192.168.1.0/24", "192.168.0.0/16"][usize::from(number)].parse().unwrap()
}

/// A second radio is on a channel of its own. It has its own address, or shares the first one's.
fn plug_or_unplug_second_radio(mesh: &mut Mesh, node: usize) {
    let mut radios = mesh.routers[node].interfaces().to_vec();
    if radios.len() > 1 {
        radios.truncate(1);
        mesh.delivery.retain(|&(from, to), _| from != (node, 1) && to != (node, 1));
    } else {
        let own = interface((node, 1));
        radios.push(Interface {
            address: if mesh.rng.random() { own.address } else { radios[0].address },
            ..own
        });
        let others = (0..mesh.routers.len())
            .filter(|&other| other != node && mesh.routers[other].interfaces().len() > 1);
        others
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|other| mesh.join((node, 1), (other, 1), 1.0));
    }
    mesh.routers[node].set_interfaces(mesh.now, radios);
}

/// Node 0 is never rebooted, so that whatever it fails to forget adds up.
fn strike(mesh: &mut Mesh) {
    let count = mesh.routers.len();
    let a = mesh.rng.random_range(0..count);
    let b = (a + mesh.rng.random_range(1..count)) % count;
    match mesh.rng.random_range(0..17) {
        0..=2 => mesh.set_link(a, b, 1.0),
        3 => mesh.set_link(a, b, 0.0),
        4 => {
            let delivery = mesh.rng.random_range(0.1..0.9);
            mesh.set_link(a, b, delivery);
        }
        5 => drop(mesh.delivery.remove(&((a, 0), (b, 0)))),
        6 => mesh.isolate(a),
        7 | 8 if a == 0 => {}
        7 => mesh.reboot(a, mesh.routers[a].interfaces().to_vec()),
        8 => {
            mesh.routers[a].say_farewell(mesh.now);
            mesh.transmit(a);
            let address =
                Ipv4Addr::from_bits(0x0b00_0000 + mesh.rng.random_range(0..1 << 24)).into();
            mesh.delivery.retain(|&(from, to), _| from != (a, 1) && to != (a, 1));
            mesh.reboot(a, vec![Interface { address, ..interface((a, 0)) }]);
        }
        9 => {
            // A packet from the last few seconds arrives again, late.
            let recent = mesh
                .sent
                .iter()
                .rev()
                .filter(|sent| sent.from.0 == b)
                .nth(mesh.rng.random_range(0..8));
            if let Some(bytes) = recent.map(|sent| sent.bytes.clone()) {
                mesh.inject(a, mesh.routers[b].address(), &bytes);
            }
        }
        10 => {
            let east_m = mesh.rng.random_range(0.0..900.0);
            mesh.locate(a, east_m);
            mesh.locate(b, 0.0);
        }
        11 => mesh.routers[a].set_traffic(|link| b.is_multiple_of(2) || link.remote == address(b)),
        12 | 13 => {
            let networks = (0..3).filter(|_| mesh.rng.random()).map(network).collect();
            mesh.routers[a].set_networks(mesh.now, networks);
        }
        14 | 15 => plug_or_unplug_second_radio(mesh, a),
        _ => {
            let metric = [MetricKind::Etx, MetricKind::Speed, MetricKind::Lookahead]
                [mesh.rng.random_range(0..3)];
            mesh.routers[a].set_settings(&Settings { metric, ..Settings::default() });
        }
    }
}

fn deal_a_fault(mesh: &mut Mesh) {
    strike(mesh);
    let pause_s = mesh.rng.random_range(0.0..2.0);
    mesh.run(pause_s);
}

/// The nodes that `start` can reach over links that work both ways.
fn island(mesh: &Mesh, start: usize) -> BTreeSet<usize> {
    let mut island = BTreeSet::from([start]);
    for _ in 0..mesh.routers.len() {
        island.extend(
            true_links(mesh)
                .filter(|(a, _)| island.contains(a))
                .map(|(_, b)| b)
                .collect::<Vec<_>>(),
        );
    }
    island
}

fn true_links(mesh: &Mesh) -> impl Iterator<Item = (usize, usize)> {
    let links = mesh.delivery.keys().filter(|&&(a, b)| mesh.delivery.contains_key(&(b, a)));
    links.map(|&(a, b)| (a.0, b.0))
}

fn reaches_a_gateway(mesh: &Mesh, start: usize, network: IpNet) -> bool {
    let next = |&node: &usize| {
        let hop = mesh.next_hop(node, &network.to_string())?;
        mesh.routers
            .iter()
            .position(|router| router.interfaces().iter().any(|own| own.address == hop))
    };
    std::iter::successors(Some(start), next)
        .take(mesh.routers.len())
        .any(|node| mesh.routers[node].claims(network))
}

fn check_against_the_truth(mesh: &Mesh, seed: u64) {
    let address = |node: usize| mesh.routers[node].address();
    let offered = |node: usize| {
        let router = &mesh.routers[node];
        let addresses = router.interfaces().iter().map(|radio| IpNet::from(radio.address));
        addresses.chain((0..3).map(network).filter(|&network| router.claims(network)))
    };
    for (node, router) in mesh.routers.iter().enumerate() {
        let island = island(mesh, node);
        let routed: BTreeSet<_> = router.routes().iter().map(|route| route.destination).collect();
        let mut reachable: BTreeSet<_> = island.iter().flat_map(|&other| offered(other)).collect();
        offered(node).for_each(|own| _ = reachable.remove(&own));
        assert_eq!(routed, reachable, "seed {seed}, node {node}");
        for network in (0..3).map(network).filter(|network| reachable.contains(network)) {
            assert!(
                reaches_a_gateway(mesh, node, network),
                "seed {seed}: {network} loops from {node}"
            );
        }

        let known: BTreeSet<_> =
            router.snapshot(mesh.now).topology.iter().map(|edge| (edge.from, edge.to)).collect();
        let real = true_links(mesh)
            .filter(|(a, _)| island.contains(a))
            .map(|(a, b)| (address(a), address(b)));
        assert_eq!(known, real.collect(), "seed {seed}, node {node}");
        assert!(
            island.iter().all(|&other| mesh.path(node, other).is_some()),
            "seed {seed}: a loop from {node}"
        );
    }
}

/// `CHAOS_SEEDS=10000` asks for more.
#[test]
fn after_random_faults_tables_are_loop_free_and_true() {
    for seed in 0..polsr_test_data::count("CHAOS_SEEDS", 300).into() {
        let mut mesh = random_mesh(seed);
        (0..40).for_each(|_| deal_a_fault(&mut mesh));
        // In the quiet, a link works or it does not.
        mesh.delivery.retain(|_, delivery| *delivery > 0.5);
        mesh.delivery.values_mut().for_each(|delivery| *delivery = 1.0);
        mesh.run(QUIET_S);
        check_against_the_truth(&mesh, seed);
    }
}

/// Replay forwards by `link_towards`, and the daemon by the table. They are compared after every
/// timer and all that it sets off, with traffic to make routers hold paths that are not the best.
#[test]
fn the_link_towards_each_node_is_always_that_of_its_route() {
    for seed in 0..polsr_test_data::count("CHAOS_SEEDS", 300).into() {
        let mut mesh = random_mesh(seed);
        for _ in 0..40 {
            strike(&mut mesh);
            for node in 0..mesh.routers.len() {
                mesh.routers[node].set_traffic(|_| node % 2 == 0);
                mesh.serve(node);
            }
            mesh.run_until(1.0, |mesh| {
                check_links_against_routes(mesh, seed);
                false
            });
        }
    }
}

fn check_links_against_routes(mesh: &Mesh, seed: u64) {
    for router in &mesh.routers {
        for to in mesh.routers.iter().map(Router::address) {
            let route = router.routes().iter().find(|route| route.destination == to.into());
            let routed = route.map(|it| LinkId { interface: it.interface, remote: it.next_hop });
            let (from, now) = (router.address(), mesh.now);
            assert_eq!(router.link_towards(to), routed, "seed {seed}: {from} to {to} at {now:?}");
        }
    }
}

#[test]
fn a_day_of_churn_leaves_memory_flat() {
    let before = held_bytes();
    let mut mesh = Mesh::new(&Mesh::chain_links(5));
    let hourly_peak = |_| {
        let (end, mut peak) = (mesh.now + std::time::Duration::from_secs(3600), 0);
        while mesh.now < end {
            deal_a_fault(&mut mesh);
            mesh.run(4.0);
            mesh.sent = Vec::new();
            peak = peak.max(held_bytes() - before);
        }
        peak
    };
    let peaks: Vec<_> = (0..24).map(hourly_peak).collect();
    let [early, late] = [&peaks[..6], &peaks[18..]].map(|hours| hours.iter().sum::<isize>() / 6);
    assert!(late < early + early / 10, "{peaks:?}");
}
