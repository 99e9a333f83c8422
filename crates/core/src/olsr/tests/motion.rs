//! Positions in HELLOs become weights, and weights move routes.

use polsr_api::{Fix, Position, Velocity};

use super::mesh::{Mesh, address};
use crate::{metric::MetricKind, olsr::Settings};

/// Node 0 is a ground station, 1 a relay 300 m east, and 2 an aircraft between them. Node 3 hears
/// only the station, so it learns of the others' costs from afar.
fn field(metric: MetricKind) -> Mesh {
    let mut mesh = Mesh::with(
        &Settings { metric, ..Settings::default() },
        0,
        &[(0, 1), (0, 2), (1, 2), (0, 3)],
    );
    fly(&mut mesh, 0.0, 10);
    assert_eq!(mesh.path(2, 0), Some(vec![2, 0]));
    mesh
}

fn fly(mesh: &mut Mesh, speed_mps: f64, duration_s: u32) {
    for step in 0..duration_s * 20 {
        let aircraft_m = 20.0 + speed_mps * f64::from(step) / 20.0;
        [0.0, 300.0, aircraft_m]
            .into_iter()
            .enumerate()
            .for_each(|(node, east_m)| mesh.locate(node, east_m));
        mesh.run(0.05);
    }
}

#[test]
fn a_parting_link_is_left_before_it_loses_anything() {
    let mut mesh = field(MetricKind::Speed);
    fly(&mut mesh, 12.0, 10);
    let link = mesh.link(2, 0);
    assert_eq!(link.hellos_missed, 0);
    // 20 samples of 12 m/s average to 6.7 m/s, and e^(0.2 · 6.7) is 3.8.
    assert!((link.relative_speed_mps - 6.7).abs() < 0.3, "{link:?}");
    assert!((link.weight - 3.8).abs() < 0.25, "{link:?}");
    assert!((link.distance_m.unwrap() - 137.0).abs() < 4.0, "{link:?}");
    assert_eq!(mesh.path(2, 0), Some(vec![2, 1, 0]));
    assert_eq!(mesh.path(0, 2), Some(vec![0, 1, 2]));
}

#[test]
fn plain_etx_sees_the_speed_and_stays_put() {
    let mut mesh = field(MetricKind::Etx);
    fly(&mut mesh, 12.0, 10);
    assert!(mesh.link(2, 0).relative_speed_mps > 6.0);
    assert_eq!(mesh.link(2, 0).weight, 1.0);
    assert_eq!(mesh.path(2, 0), Some(vec![2, 0]));
}

#[test]
fn tcs_carry_the_weight_to_distant_nodes() {
    let mut mesh = field(MetricKind::Speed);
    fly(&mut mesh, 12.0, 10);
    let seen = mesh
        .status(3)
        .topology
        .into_iter()
        .find(|edge| (edge.from, edge.to) == (address(2), address(1)));
    let (seen, live) = (seen.unwrap().cost, mesh.link(2, 1).cost.unwrap());
    assert!(live < 0.3 && (seen / live).ln().abs() < 0.35, "{seen} and {live}");
}

#[test]
fn when_fixes_stop_the_weight_fades_to_one() {
    let mut mesh = field(MetricKind::Speed);
    fly(&mut mesh, 12.0, 10);
    mesh.run(25.0);
    let link = mesh.link(2, 0);
    assert_eq!((link.weight, link.distance_m, link.position), (1.0, None, None));
    assert!(mesh.status(2).fix.unwrap().stale);
    assert_eq!(mesh.path(2, 0), Some(vec![2, 0]));
}

#[test]
fn a_receiver_that_claims_to_move_but_stays_put_goes_stale() {
    let position = Position::new(46.5, 6.5, None).unwrap();
    for (east_mps, stays_fresh) in [(0.0, true), (12.0, false)] {
        let mut mesh = Mesh::new(&[(0, 1)]);
        for _ in 0..25 {
            let velocity = Some(Velocity { east_mps, ..Velocity::default() });
            mesh.routers[0].set_fix(Fix { position, velocity }, mesh.now);
            mesh.run(0.2);
        }
        assert_eq!(mesh.link(1, 0).position.is_some(), stays_fresh);
    }
}
