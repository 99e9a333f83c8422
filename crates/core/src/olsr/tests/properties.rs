//! MPR selection and shortest paths, on random graphs, against naive references.

use std::{collections::BTreeMap, net::IpAddr};

use polsr_test_data::seeded;
use proptest::{
    collection::{btree_map, vec},
    option,
    prelude::*,
};

use super::mesh::address;
use crate::{
    metric::Cost,
    olsr::{
        database::{Length, Path, topology::Topology},
        neighbourhood::{
            TwoHop,
            mpr::{self, Candidate, GOOD_ENOUGH, WILL_ALWAYS, WILL_NEVER},
        },
    },
    time::Time,
};

const NODES: usize = 24;

/// Whether every node within two hops hears our floods nearly as well as it possibly could.
fn covers_all(candidates: &[Candidate], chosen: &[bool]) -> bool {
    let delivery = |target: IpAddr, relays: &dyn Fn(usize) -> bool| {
        let mut best = 0.0_f64;
        for (index, candidate) in candidates.iter().enumerate() {
            if candidate.address == target {
                best = best.max(candidate.delivery);
            }
            for two_hop in candidate.two_hop.iter().filter(|t| t.address == target && relays(index))
            {
                best = best.max(candidate.delivery * two_hop.delivery);
            }
        }
        best
    };
    (0..NODES).map(address).all(|target| {
        let possible = delivery(target, &|index| candidates[index].willingness != WILL_NEVER);
        delivery(target, &|index| chosen[index]) >= GOOD_ENOUGH * possible
    })
}

/// Bellman-Ford from node 0, with the same order of preference.
fn naive_paths(edges: &BTreeMap<(usize, usize), Cost>) -> BTreeMap<IpAddr, Path> {
    let mut best = BTreeMap::from([(
        address(0),
        Path { length: Length::ZERO, hops: 0, first_hop: address(0) },
    )]);
    for _ in 0..NODES {
        for (&(from, to), &cost) in edges {
            let Some(&here) = best.get(&address(from)) else { continue };
            let first_hop = if from == 0 { address(to) } else { here.first_hop };
            let path = Path { length: here.length + cost.into(), hops: here.hops + 1, first_hop };
            best.entry(address(to)).and_modify(|known| *known = path.min(*known)).or_insert(path);
        }
    }
    best.remove(&address(0));
    best
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn mprs_cover_everything_and_none_is_needless(
        neighbours in vec((0..=7_u8, 0.1..=1.0, any::<bool>(), btree_map(0..NODES, 0.1..=1.0, 0..8)), 0..10),
    ) {
        let two_hop = |(&node, &delivery)| TwoHop { address: address(node), delivery, cost: None, expires: Time::NEVER };
        let two_hops: Vec<Vec<_>> = neighbours.iter().map(|n| n.3.iter().map(two_hop).collect()).collect();
        let candidates: Vec<_> = (neighbours.iter().zip(&two_hops).enumerate())
            .map(|(node, (&(willingness, delivery, is_mpr, _), two_hop))| {
                Candidate { address: address(node), willingness, delivery, is_mpr, two_hop }
            })
            .collect();

        let chosen = mpr::select(&candidates, 0.0);
        prop_assert!(covers_all(&candidates, &chosen));
        for (index, candidate) in candidates.iter().enumerate() {
            let mut without = chosen.clone();
            without[index] = false;
            let expected = match candidate.willingness {
                WILL_NEVER => false,
                WILL_ALWAYS => true,
                _ => !covers_all(&candidates, &without),
            };
            prop_assert_eq!(chosen[index], expected);
        }
    }

    /// Computing only when the topology says so also checks which changes it may ignore. Several
    /// may come between two computations.
    #[test]
    fn paths_match_a_naive_search_after_every_change(
        changes in vec(
            (0..NODES / 2, 0..NODES / 2, option::weighted(0.7, prop_oneof![3 => Just(1.0), 1 => 0.01..20.0]), any::<bool>()),
            0..120,
        ),
    ) {
        let mut topology = Topology::new(address(0));
        let mut edges = BTreeMap::new();
        let mut reachable = BTreeMap::new();
        for (from, to, cost, computes) in changes {
            let cost = cost.map(Cost::new);
            match cost {
                Some(cost) => edges.insert((from, to), cost),
                None => edges.remove(&(from, to)),
            };
            topology.set_edges(Time::ZERO, address(from), [(address(to), cost)], Time::NEVER).unwrap();
            topology.expire(Time::ZERO);
            if !computes {
                continue;
            }
            let flipped = if topology.paths_are_stale() { topology.compute_paths() } else { Vec::new() };
            let before = std::mem::replace(&mut reachable, naive_paths(&edges));
            prop_assert_eq!(&topology.paths().collect::<BTreeMap<_, _>>(), &reachable);
            let expected = (0..NODES).map(address).filter(|node| before.contains_key(node) != reachable.contains_key(node));
            let expected = BTreeMap::from_iter(expected.map(|node| (node, reachable.get(&node).copied())));
            prop_assert_eq!(BTreeMap::from_iter(flipped), expected);
        }
    }

    /// Such a search is kept and mended between expiries, and those renumber the nodes.
    #[test]
    fn paths_through_a_neighbour_match_a_naive_search_without_our_other_links(
        changes in vec(
            (0..NODES / 3, 0..NODES / 3, option::weighted(0.7, prop_oneof![Just(1.0), 0.01..20.0]), 0..20_usize),
            0..120,
        ),
    ) {
        let mut topology = Topology::new(address(0));
        let mut edges = BTreeMap::new();
        for (from, to, cost, next) in changes {
            let cost = cost.map(Cost::new);
            match cost {
                Some(cost) => edges.insert((from, to), cost),
                None => edges.remove(&(from, to)),
            };
            topology.set_edges(Time::ZERO, address(from), [(address(to), cost)], Time::NEVER).unwrap();
            topology.compute_paths();
            if next == 0 {
                topology.expire(Time::ZERO);
            } else if let hop @ 1..NODES = next / 5 {
                let mut allowed = edges.clone();
                allowed.retain(|&(from, to), _| from != 0 || to == hop);
                let expected = naive_paths(&allowed);
                for node in (1..NODES).map(address) {
                    let with_rest = |&path: &Path| (path, path.length - edges[&(0, hop)].into());
                    prop_assert_eq!(topology.path_through(address(hop), node), expected.get(&node).map(with_rest));
                }
            }
        }
    }
}
