//! Fits to HELLOs drawn from a known radio.

use std::{net::Ipv4Addr, time::Duration};

use polsr_api::RadioStatus;
use polsr_core::{
    olsr::{Observation, Reading},
    time::Time,
};
use rand::RngExt;

use super::*;
use crate::sim::{
    random::{Drift, RunSeed, Stream, gaussian},
    world::SHADOWING_DECORRELATION_S,
};

/// Adds a link, whose `course` gives the distance and the extra loss in dB at each time.
/// Gives the level of each HELLO that was heard, as a noisy driver has it.
fn fly(
    links: &mut Links,
    radio: Radio,
    seconds: u32,
    course: impl Fn(f64) -> (f64, f64),
) -> Vec<Reading> {
    let (mut readings, mut noise) =
        (Vec::new(), RunSeed { seed: 1, run: 0 }.rng(Stream::Drivers, 0));
    let neighbour = Ipv4Addr::from_bits(links.each().count() as u32).into();
    let mut rng = RunSeed { seed: 1, run: 0 }.rng(Stream::Shadowing, links.each().count());
    let drift = Drift::new(0.5, SHADOWING_DECORRELATION_S);
    let (mut shade, mut last_heard_s) = (gaussian(&mut rng), 0.0);
    let observations = (0..2 * seconds).map(|beat| {
        let t_s = f64::from(beat) / 2.0;
        let (distance_m, loss_db) = course(t_s);
        shade = shade * drift.kept + gaussian(&mut rng) * drift.fresh;
        let margin_db = radio.margin_db(distance_m) + shade * radio.shadowing_db - loss_db;
        let heard = rng.random::<f64>() < radio.broadcast_delivery(margin_db);
        // As in the daemon, a distance lasts for 5 s.
        let distance_m = (t_s - last_heard_s <= 5.0).then_some(distance_m);
        last_heard_s = if heard { t_s } else { last_heard_s };
        let at = Time::ZERO + Duration::from_secs_f64(t_s);
        let dbm = heard.then(|| (margin_db - 90.0 + 2.0 * gaussian(&mut noise)).round());
        let radio =
            RadioStatus { signal_dbm: dbm, signal_forecast_dbm: dbm, ..RadioStatus::default() };
        readings.push(Reading { at, interface: 0, neighbour, distance_m, radio });
        Observation { at, interface: 0, neighbour, heard, distance_m }
    });
    links.add(observations.collect());
    readings
}

/// Between 150 and 650 m.
fn to_and_fro(t_s: f64) -> (f64, f64) {
    (400.0 - 250.0 * (t_s / 25.0).cos(), 0.0)
}

#[track_caller]
fn assert_recovers(links: &Links, truth: Radio) -> Fit {
    let fit = fit(links, Channel::Grey).unwrap();
    let found = fit.radio;
    assert!((found.range_m / truth.range_m - 1.0).abs() < 0.05, "{fit:?}");
    assert!((found.softness_db - truth.softness_db).abs() < 0.5, "{fit:?}");
    assert!((found.shadowing_db - truth.shadowing_db).abs() < 0.8, "{fit:?}");
    fit
}

#[test]
fn softness_is_told_from_shadowing_that_gives_the_same_curve() {
    for (softness_db, shadowing_db) in [(2.0, 0.5), (0.7, 3.4)] {
        let radio = Radio { softness_db, shadowing_db, ..Channel::Grey.radio() };
        let mut links = Links::default();
        fly(&mut links, radio, 1500, to_and_fro);
        let fit = assert_recovers(&links, radio);
        assert!(fit.hello_range_m.value.is_some() && fit.softness_db.value.is_some(), "{fit:?}");
    }
}

#[test]
fn dead_neighbours_blocked_links_and_wrong_positions_are_set_aside() {
    let (radio, mut links) = (Channel::Grey.radio(), Links::default());
    fly(&mut links, radio, 600, to_and_fro);
    fly(&mut links, radio, 60, |t_s| (100.0, if t_s < 30.0 { 0.0 } else { 99.0 }));
    fly(&mut links, radio, 100, |_| (100.0, 22.0));
    fly(&mut links, radio, 50, |_| (5000.0, -99.0));
    let fit = assert_recovers(&links, radio);
    assert!((280..360).contains(&fit.hellos_set_aside), "{fit:?}");
}

#[test]
fn collisions_at_every_distance_are_not_taken_for_the_edge() {
    let (radio, mut links) = (Channel::Grey.radio(), Links::default());
    let collision_db = |t_s: f64| if t_s % 6.5 == 0.0 { 99.0 } else { 0.0 };
    fly(&mut links, radio, 600, |t_s| (to_and_fro(t_s).0, collision_db(t_s)));
    assert!((5.0..10.0).contains(&assert_recovers(&links, radio).stray_loss_percent));
}

#[test]
fn a_flight_short_of_the_edge_gives_only_a_least_range_even_if_it_ends_in_a_crash() {
    for crash_s in [80.0, f64::INFINITY] {
        let (radio, mut links) =
            (Radio { range_m: 2000.0, ..Channel::Grey.radio() }, Links::default());
        fly(&mut links, radio, 90, |t_s| (10.0 * t_s, if t_s < crash_s { 0.0 } else { 99.0 }));
        let fit = fit(&links, Channel::Grey).unwrap();
        assert_eq!(fit.undetermined.len(), 5, "{fit:?}");
        assert!((600.0..1000.0).contains(&fit.radio.range_m), "{fit:?}");
    }
}

#[test]
fn one_distance_alone_cannot_give_the_softness() {
    let mut links = Links::default();
    fly(&mut links, Channel::Grey.radio(), 200, |_| (430.0, 0.0));
    let fit = fit(&links, Channel::Grey).unwrap();
    assert!(fit.undetermined.contains(&"softness_db"), "{fit:?}");
}

#[test]
fn signal_levels_give_the_slope_and_the_shadowing_despite_a_blocked_link() {
    for (slope_db, shadowing_db) in [(18.0, 4.0), (30.0, 1.5)] {
        let (truth, mut links) =
            (Radio { slope_db, shadowing_db, ..Channel::WifiA.radio() }, Links::default());
        let course = |t_s: f64| (350.0 - 310.0 * (t_s / 25.0).cos(), 0.0);
        // One link's slope is good to about 1.7 dB.
        let sound: Vec<_> = (0..4).flat_map(|_| fly(&mut links, truth, 2400, course)).collect();
        let blocked = fly(&mut links, truth, 20, |_| (40.0, 20.0));
        links.add_readings([sound, blocked].concat());
        let fit = fit(&links, Channel::WifiA).unwrap();
        assert!((fit.radio.slope_db - slope_db).abs() < 2.0, "{fit:?}");
        assert!((fit.radio.shadowing_db / shadowing_db - 1.0).abs() < 0.2, "{fit:?}");
        assert!((fit.radio.range_m / truth.range_m - 1.0).abs() < 0.08, "{fit:?}");
        assert!(!fit.undetermined.contains(&"slope_db"), "{fit:?}");
    }
}

#[test]
fn levels_at_one_distance_give_no_slope() {
    let mut links = Links::default();
    let readings = fly(&mut links, Channel::WifiG.radio(), 200, |t_s| (200.0 + t_s.sin(), 0.0));
    links.add_readings(readings);
    assert!(fit(&links, Channel::WifiG).unwrap().undetermined.contains(&"slope_db"));
}
