//! The tree that the bridges end up with, and how it is kept.

use super::{
    super::testbed::{Testbed, linked},
    *,
};

/// The active links among `nodes`. Both ends must agree on each.
fn tree(mesh: &mut Testbed<Glue>, nodes: &str) -> String {
    let mut ends = BTreeSet::new();
    for node in nodes.chars() {
        let ports = &mesh.router(&node.to_string()).bridge.ports;
        ends.extend(ports.iter().map(|&port| (node, char::from(b'a' + port as u8))));
    }
    assert!(ends.iter().all(|&(a, b)| ends.contains(&(b, a))), "{ends:?}");
    let links = ends.iter().filter(|(a, b)| a < b).map(|(a, b)| format!("{a}{b}"));
    links.collect::<Vec<_>>().join(" ")
}

/// A ring, and a hub `f` that hears all of it.
const WHEEL: &str = "abcdea fa fb fc fd fe";

#[test]
fn a_mesh_full_of_loops_becomes_its_cheapest_tree_and_bridges_learn_their_way() {
    let scenario = linked(WHEEL, "");
    let mut mesh = Testbed::<Glue>::new(&scenario, 1.0);
    mesh.run_until(0.1);
    assert_eq!(tree(&mut mesh, "abcdef"), "af bf cf df ef");
    assert_eq!(mesh.send("c", "b"), "cf");
    mesh.run_until(0.2);
    assert_eq!([mesh.send("c", "b"), mesh.send("b", "c")], ["cfb", "bfc"]);
}

#[test]
fn the_tree_is_rebuilt_three_periods_after_an_inner_node_leaves() {
    let scenario = linked(WHEEL, "{ kind = 'fail', node = 'f', at_s = 1.5 }");
    let mut mesh = Testbed::<Glue>::new(&scenario, 1.0);
    mesh.run_until(3.9);
    assert_eq!(mesh.send("c", "a"), "c");
    mesh.run_until(4.1);
    assert_eq!(tree(&mut mesh, "abcde"), "ab ae bc de");
    assert_eq!(mesh.send("c", "a"), "cba");
}

#[test]
fn a_leaf_that_leaves_disturbs_nobody() {
    let scenario = linked(WHEEL, "{ kind = 'fail', node = 'd', at_s = 1.5 }");
    let mut mesh = Testbed::<Glue>::new(&scenario, 1.0);
    mesh.run_until(1.0);
    let version = mesh.router("a").version;
    mesh.run_until(10.0);
    assert!(version.is_some() && mesh.router("a").version == version);
}

#[test]
fn a_node_that_reboots_unnoticed_is_configured_again() {
    let scenario = linked("abc", "{ kind = 'fail', node = 'b', at_s = 1.3, for_s = 0.3 }");
    let mut mesh = Testbed::<Glue>::new(&scenario, 1.0);
    mesh.run_until(2.1);
    assert_eq!(mesh.send("c", "a"), "cba");
}

#[test]
fn a_link_that_carries_a_single_tr_stays_out_of_the_tree() {
    let fluke = "{ kind = 'block', node = 'a', peer = 'd', for_s = 1.5 },
                 { kind = 'block', node = 'a', peer = 'd', at_s = 2.5 }";
    let scenario = linked("abcde ad", fluke);
    let mut mesh = Testbed::<Glue>::new(&scenario, 1.0);
    mesh.run_until(2.1);
    assert_eq!(tree(&mut mesh, "abcde"), "ab bc cd de");
}
