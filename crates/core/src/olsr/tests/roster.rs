//! What every node knows of the others.

use polsr_api::{Fix, NodeStatus, Position, Velocity};

use super::mesh::{Mesh, address, interface};
use crate::{
    olsr::Profile,
    wire::{Body, Family, Packet},
};

const DEGREE_M: f64 = 111_319.49;

fn chain() -> Mesh {
    let mut mesh = Mesh::new(&Mesh::chain_links(4));
    mesh.routers[3].set_profile(Profile { name: Some("scout".into()), hides_position: false });
    mesh
}

/// Flies the last node east along the equator, and gives where it ends.
fn fly(mesh: &mut Mesh, mut east_m: f64, east_mps: f64, duration_s: u32) -> f64 {
    for _ in 0..5 * duration_s {
        let position = Position::new(0.0, east_m / DEGREE_M, Some(0.0)).unwrap();
        let velocity = Some(Velocity { east_mps, ..Velocity::default() });
        mesh.routers[3].set_fix(Fix { position, velocity }, mesh.now);
        mesh.run(0.2);
        east_m += 0.2 * east_mps;
    }
    east_m
}

fn scout(mesh: &Mesh, seen_by: usize) -> Option<NodeStatus> {
    mesh.status(seen_by).nodes.into_iter().find(|node| node.address == address(3))
}

/// Where the first node would now draw it.
fn reckoned_m(mesh: &Mesh) -> f64 {
    let node = scout(mesh, 0).unwrap();
    node.position.unwrap().lon * DEGREE_M
        + node.velocity.unwrap().east_mps * node.position_age_s.unwrap()
}

fn reports_of_scout(mesh: &Mesh) -> usize {
    let is_report = |body: &Body| matches!(body, Body::Unknown { kind: Body::REPORT, .. });
    mesh.messages()
        .filter(|(_, node, header, body)| *node == 3 && header.hops == 0 && is_report(body))
        .count()
}

#[test]
fn a_far_node_is_followed_by_its_course_and_tells_of_a_turn_at_once() {
    let mut mesh = chain();
    let east_m = fly(&mut mesh, 900.0, 15.0, 30);
    let known = scout(&mesh, 0).unwrap();
    assert_eq!((known.name.as_deref(), known.lost), (Some("scout"), false));
    assert_eq!(known.path, [1, 2, 3].map(address));

    mesh.sent.clear();
    let east_m = fly(&mut mesh, east_m, 15.0, 20);
    assert!((reckoned_m(&mesh) - east_m).abs() < 10.0);
    let straight = reports_of_scout(&mesh);
    assert!((3..=5).contains(&straight), "{straight}");

    mesh.sent.clear();
    let mut east_m = east_m;
    for east_mps in [-15.0, 15.0].repeat(4) {
        east_m = fly(&mut mesh, east_m, east_mps, 3);
        assert!((reckoned_m(&mesh) - east_m).abs() < 15.0);
    }
    assert!(reports_of_scout(&mesh) >= 8);
}

#[test]
fn reports_only_ride_in_packets_that_are_sent_anyway() {
    let mut mesh = chain();
    fly(&mut mesh, 900.0, 15.0, 60);
    let kinds = mesh.sent.iter().map(|sent| {
        let messages = Packet::parse(&sent.bytes, Family::V4).unwrap().messages();
        Vec::from_iter(
            messages
                .map(|it| matches!(it.parse_body(), Ok(Body::Unknown { kind: Body::REPORT, .. }))),
        )
    });
    let with_reports = Vec::from_iter(kinds.filter(|are_reports| are_reports.contains(&true)));
    assert!(with_reports.len() > 30);
    assert!(with_reports.iter().all(|are_reports| are_reports.contains(&false)));
}

#[test]
fn a_hidden_position_goes_no_further_than_the_neighbours() {
    let mut mesh = chain();
    mesh.routers[3].set_profile(Profile { name: Some("scout".into()), hides_position: true });
    fly(&mut mesh, 900.0, 15.0, 20);
    assert!(scout(&mesh, 2).unwrap().position.is_some());
    for far in [0, 1] {
        let known = scout(&mesh, far).unwrap();
        assert_eq!(
            (known.name.as_deref(), known.position, known.has_fix),
            (Some("scout"), None, Some(true))
        );
    }
}

#[test]
fn a_lost_node_stays_for_an_hour_where_it_was_last_heard() {
    let mut mesh = chain();
    let east_m = fly(&mut mesh, 900.0, 0.0, 20);
    mesh.isolate(3);
    let noticed_s = mesh.run_until(10.0, |mesh| scout(mesh, 0).unwrap().lost).unwrap();
    assert!(noticed_s < 3.0, "{noticed_s}");
    mesh.run(3500.0);
    let known = scout(&mesh, 0).unwrap();
    assert!(known.lost && (3500.0..3510.0).contains(&known.last_heard_s), "{known:?}");
    assert!((known.position.unwrap().lon * DEGREE_M - east_m).abs() < 1.0);
    mesh.run(120.0);
    assert_eq!(scout(&mesh, 0), None);
}

#[test]
fn a_node_that_restarts_learns_the_names_soon() {
    let mut mesh = chain();
    fly(&mut mesh, 900.0, 0.0, 30);
    mesh.reboot(0, vec![interface((0, 0))]);
    let named_s = mesh.run_until(60.0, |mesh| scout(mesh, 0).is_some_and(|it| it.name.is_some()));
    assert!(named_s.is_some_and(|named_s| named_s < 12.0), "{named_s:?}");
}
