//! The paper's examples, and route maintenance.

use super::{
    super::testbed::{Testbed, linked},
    *,
};

const HELLO_BYTES: u64 = 18;
const REQUEST_BYTES: u64 = 23;
const REPLY_BYTES: u64 = 22;

#[test]
fn four_nodes_find_a_route_with_three_requests_and_three_replies_as_in_figure_3() {
    let scenario = linked("abcd", "");
    let mut mesh = Testbed::<Pera>::new(&scenario, 1.0);
    assert_eq!(mesh.send("a", "d"), "a");
    mesh.run_until(0.1);
    assert_eq!([mesh.send("a", "d"), mesh.send("d", "a")], ["abcd", "dcba"]);
    assert_eq!(mesh.control_bytes(), 3 * REQUEST_BYTES + 3 * REPLY_BYTES);
}

#[test]
fn three_robots_end_with_the_tables_of_figure_6() {
    let scenario = linked("abc", "");
    let mut mesh = Testbed::<Pera>::new(&scenario, 300.0);
    for robot in ["a", "b", "c"] {
        mesh.router(robot).lifetime = Duration::from_secs(127);
    }
    mesh.send("a", "c");
    mesh.run_until(0.1);

    // Destination, next hop, sequence number, hops and lifetime, with robots numbered from 1. The
    // figure leaves out neighbours that were only heard relaying.
    let mut table = |robot| {
        let rows = mesh.router(robot).table.routes.iter().filter_map(|(node, route)| {
            let lifetime_s = (route.expires - Time::ZERO).as_secs();
            Some((node + 1, route.next_hop + 1, route.seq?.0, route.hops, lifetime_s))
        });
        rows.collect::<Vec<_>>()
    };
    assert_eq!(table("a"), [(3, 2, 2, 2, 127)]);
    assert_eq!(table("b"), [(1, 1, 2, 1, 127), (3, 3, 2, 1, 127)]);
    assert_eq!(table("c"), [(1, 2, 2, 2, 127)]);
}

#[test]
fn a_node_that_knows_the_way_answers_for_the_destination() {
    let scenario = linked("abcd", "");
    let mut mesh = Testbed::<Pera>::new(&scenario, 1.0);
    mesh.send("b", "d");
    mesh.run_until(0.1);
    mesh.control_bytes();
    mesh.send("a", "d");
    mesh.run_until(0.2);
    assert_eq!(mesh.send("a", "d"), "abcd");
    assert_eq!(mesh.control_bytes(), REQUEST_BYTES + REPLY_BYTES);
}

#[test]
fn a_missed_acknowledgement_sends_an_error_back_and_the_source_finds_another_way() {
    let scenario = linked("abcd befd", "{ kind = 'fail', node = 'c', at_s = 0.5 }");
    let mut mesh = Testbed::<Pera>::new(&scenario, 1.0);
    mesh.send("a", "d");
    mesh.run_until(0.4);
    assert_eq!(mesh.send("a", "d"), "abcd");
    mesh.run_until(0.6);
    assert_eq!(mesh.send("a", "d"), "ab");
    mesh.run_until(0.7);
    assert_eq!(mesh.send("a", "d"), "abefd");
}

#[test]
fn an_unused_route_expires_while_hellos_keep_the_neighbours() {
    let scenario = linked("abc", "");
    let mut mesh = Testbed::<Pera>::new(&scenario, 1.0);
    mesh.send("a", "c");
    mesh.run_until(3.1);
    assert_eq!([mesh.send("a", "b"), mesh.send("a", "c")], ["ab", "a"]);
}

#[test]
fn requests_for_an_absent_node_back_off() {
    let scenario = linked("ab", "{ kind = 'fail', node = 'b' }");
    let mut mesh = Testbed::<Pera>::new(&scenario, 1.0);
    for tick in 1..=100 {
        mesh.send("a", "b");
        mesh.run_until(f64::from(tick) / 10.0);
    }
    // At 0, 0.3, 0.8, 1.8, 3.8, 6.6 and 9.4 s.
    assert_eq!(mesh.control_bytes(), 7 * REQUEST_BYTES + 9 * HELLO_BYTES);
}
