//! What a node makes of its driver's figures.

use polsr_api::RadioFigures;

use super::mesh::{Mesh, address, interface};
use crate::{
    metric::MetricKind,
    olsr::{Interface, LinkId, Settings},
    wire::Body,
};

fn diamond(metric: MetricKind) -> Mesh {
    let mut mesh = Mesh::with(
        &Settings { metric, ..Settings::default() },
        0,
        &[(0, 1), (0, 2), (1, 3), (2, 3)],
    );
    let dearer = Interface { cost_multiplier: 1.1, ..interface((2, 0)) };
    mesh.routers[2].set_interfaces(mesh.now, vec![dearer]);
    mesh.run(60.0);
    assert_eq!(mesh.path(0, 3), Some(vec![0, 1, 3]));
    mesh
}

fn report(mesh: &mut Mesh, station: usize, figures: RadioFigures) {
    let link = LinkId { interface: 0, remote: address(station) };
    assert!(mesh.routers[0].set_figures(mesh.now, link, figures));
    mesh.serve(0);
}

fn frames(sent: u64, failed: u64) -> RadioFigures {
    RadioFigures { tx_packets: Some(sent), tx_failed: Some(failed), ..RadioFigures::default() }
}

/// The seconds until the route moves, when the link reports these totals one after another.
fn moves_after(is_dead: bool, totals: impl IntoIterator<Item = (u64, u64)>) -> Option<f64> {
    let mut mesh = diamond(MetricKind::Etx);
    mesh.send_traffic(0, 1);
    report(&mut mesh, 1, frames(0, 0));
    report(&mut mesh, 1, frames(20, 0));
    mesh.set_link(0, 1, f64::from(!is_dead));
    totals.into_iter().zip(0..).find_map(|((sent, failed), reports)| {
        report(&mut mesh, 1, frames(sent, failed));
        let moved_s = mesh.run_until(0.2, |mesh| mesh.path(0, 3) == Some(vec![0, 2, 3]));
        Some(0.2 * f64::from(reports) + moved_s?)
    })
}

#[test]
fn failed_unicasts_end_a_dead_link_before_a_hello_is_overdue() {
    assert_eq!(moves_after(true, [(28, 8)]), Some(0.0));
    assert!(moves_after(true, [(30, 1)]).is_some_and(|moved_s| moved_s < 0.1));
}

#[test]
fn a_link_that_answers_survives_some_failures_and_a_counter_that_restarts() {
    assert_eq!(moves_after(false, (2..50).map(|reports| (20 * reports, reports - 1))), None);
    assert_eq!(moves_after(false, [(40, 1), (0, 0), (20, 0)]), None);
}

/// How often traffic is moved in 100 reports, while the link is sound, and how soon once it is dead.
fn moves_under(totals: impl Fn(u64) -> RadioFigures) -> (usize, Option<f64>) {
    let mut mesh = diamond(MetricKind::Etx);
    mesh.send_traffic(0, 1);
    let changes = |mesh: &Mesh| mesh.status(0).counters.route_changes;
    let moves = (0..100).filter(|&reports| {
        let before = changes(&mesh);
        report(&mut mesh, 1, totals(reports));
        mesh.run(0.2);
        changes(&mesh) > before
    });
    let moves = moves.count();
    mesh.set_link(0, 1, 0.0);
    let last = totals(99);
    let [tx_packets, tx_failed] = [last.tx_packets, last.tx_failed].map(|it| Some(it? + 8));
    report(&mut mesh, 1, last);
    report(&mut mesh, 1, RadioFigures { tx_packets, tx_failed, ..last });
    (moves, mesh.run_until(1.0, |mesh| mesh.path(0, 3) == Some(vec![0, 2, 3])))
}

#[test]
fn retries_that_a_driver_counts_as_failures_are_none() {
    let miscounted = |reports| {
        let retries = 3 * (reports / 7);
        RadioFigures { tx_retries: Some(retries), ..frames(3 * reports, retries) }
    };
    assert_eq!(moves_under(miscounted), (0, Some(0.0)));
}

#[test]
fn failures_that_an_answer_has_belied_are_checked_by_probes_from_then_on() {
    let (moves, moved_s) = moves_under(|reports| frames(3 * reports, 3 * (reports / 7)));
    assert!(moves == 1 && moved_s.is_some_and(|s| (0.05..0.1).contains(&s)), "{moves} {moved_s:?}");
}

#[test]
fn only_lookahead_prices_a_link_by_its_signal() {
    for (metric, relay) in
        [(MetricKind::Etx, 1), (MetricKind::Speed, 1), (MetricKind::Lookahead, 2)]
    {
        let mut mesh = diamond(metric);
        for _ in 0..25 {
            for (station, dbm) in [(1, -91.0), (2, -60.0)] {
                report(
                    &mut mesh,
                    station,
                    RadioFigures { signal_dbm: Some(dbm), ..RadioFigures::default() },
                );
            }
            mesh.run(0.2);
        }
        assert_eq!(mesh.path(0, 3), Some(vec![0, relay, 3]), "{metric:?}");
        assert_eq!(mesh.link(0, 1).radio.signal_dbm, Some(-91.0));
    }
}

#[test]
fn figures_that_cannot_be_true_leave_the_cost_alone() {
    let mut mesh = diamond(MetricKind::Lookahead);
    report(&mut mesh, 1, RadioFigures::default());
    let before = mesh.link(0, 1).weight;
    for number in [f64::NAN, f64::INFINITY, -1e300, 0.0, -128.0] {
        let figures = RadioFigures {
            signal_dbm: Some(number),
            tx_bitrate_mbps: Some(number),
            ..frames(u64::MAX, u64::MAX)
        };
        report(&mut mesh, 1, figures);
        let link = mesh.link(0, 1);
        assert_eq!(
            (link.weight, link.radio.signal_dbm, link.radio.tx_bitrate_mbps),
            (before, None, None)
        );
    }
}

#[test]
fn traffic_on_a_weak_link_asks_the_neighbours_for_hellos_and_they_answer() {
    let early_hellos = |dbm: f64, has_traffic: bool| {
        let mut mesh = Mesh::with(
            &Settings { metric: MetricKind::Lookahead, ..Settings::default() },
            0,
            &[(0, 1), (0, 2)],
        );
        mesh.run(60.0);
        mesh.routers[0].set_traffic(|link| has_traffic && link.remote == address(1));
        mesh.sent.clear();
        for _ in 0..5 {
            report(&mut mesh, 1, RadioFigures { signal_dbm: Some(dbm), ..RadioFigures::default() });
            mesh.run(0.2);
        }
        let is_early = |body: &Body| matches!(body, Body::Hello(hello) if hello.beacon.unwrap().beat.is_none());
        [0, 2].map(|node| {
            mesh.messages().filter(|(_, from, _, body)| *from == node && is_early(body)).count()
        })
    };
    assert!(
        matches!(early_hellos(-93.0, true), [5..=11, 5..=11]),
        "{:?}",
        early_hellos(-93.0, true)
    );
    assert_eq!([early_hellos(-93.0, false), early_hellos(-60.0, true)], [[0, 0]; 2]);
}

#[test]
fn a_sound_link_costs_about_one_in_every_metric_and_another_metric_is_named() {
    for metric in MetricKind::ALL {
        let mut mesh = diamond(metric);
        let cost = mesh.link(0, 1).cost.unwrap();
        assert!((1.0..1.1).contains(&cost), "{metric:?}: {cost}");

        // It comes back with the default.
        mesh.reboot(1, vec![interface((1, 0))]);
        mesh.run(5.0);
        let others: Vec<_> = mesh.routers[0].on_other_metrics(mesh.now).collect();
        let expected = (metric != MetricKind::Speed).then_some((address(1), MetricKind::Speed));
        assert_eq!(others, Vec::from_iter(expected));
    }
}

#[test]
fn a_link_that_leaves_requests_unanswered_is_taken_to_have_faded() {
    let cost_after_requests = |delivery: f64| {
        let settings = Settings { metric: MetricKind::Lookahead, ..Settings::default() };
        let mut mesh = Mesh::with(&settings, 0, &[(0, 1), (0, 2)]);
        mesh.run(60.0);
        for (station, dbm) in [(1, -93.0), (2, -86.0)] {
            let signal = RadioFigures { signal_dbm: Some(dbm), ..RadioFigures::default() };
            report(&mut mesh, station, signal);
        }
        mesh.set_link(0, 2, delivery);
        mesh.send_traffic(0, 1);
        for _ in 0..4 {
            mesh.run(0.1);
            mesh.serve(0);
        }
        mesh.link(0, 2).cost.unwrap()
    };
    assert!(cost_after_requests(0.0) > 2.0 * cost_after_requests(1.0));
}

#[test]
fn traffic_waits_on_a_link_that_has_died_rather_than_try_one_that_faded_before() {
    let mut mesh = diamond(MetricKind::Lookahead);
    let signal = |dbm| RadioFigures { signal_dbm: Some(dbm), ..RadioFigures::default() };
    report(&mut mesh, 1, signal(-80.0));
    report(&mut mesh, 2, signal(-94.0));
    mesh.set_link(0, 2, 0.0);
    mesh.run(1.3);
    mesh.send_traffic(0, 1);
    mesh.set_link(0, 1, 0.0);
    let has_moved = |mesh: &Mesh| mesh.next_hop(0, "10.0.0.4/32") != Some(address(1));
    assert_eq!(mesh.run_until(1.5, has_moved), None);

    mesh.set_link(0, 2, 1.0);
    assert!(mesh.run_until(0.6, has_moved).is_some());
}
