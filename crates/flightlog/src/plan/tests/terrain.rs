//! Plans over a ridge that runs north, 100 m high and 500 m east of home.

use super::*;
use crate::{Datum, read_input_over};

pub fn ridge_m(east_m: f64) -> f64 {
    (100.0 - (east_m - 500.0).abs() / 4.0).max(0.0)
}

fn east_m(lat: f64, lon: f64) -> f64 {
    frame().offset_m(Position::new(lat, lon, None).unwrap()).x
}

pub(super) fn fly_over(text: &str, relief_m: fn(f64) -> Option<f64>) -> Flown {
    let ground = |lat, lon| Some(400.0 + relief_m(east_m(lat, lon))?);
    let Input { mut log, itinerary } =
        read_input_over(text.as_bytes(), &Assumptions::default(), None, &ground).unwrap();
    let (track, warnings) = (log.tracks.remove(0), log.warnings.join("\n"));
    Flown { track, itinerary: itinerary.unwrap(), warnings }
}

fn over_ridge(rows: &[Row]) -> Flown {
    fly_over(&wpl(rows), |east_m| Some(ridge_m(east_m)))
}

#[test]
fn a_height_above_terrain_is_kept_along_lines_curves_and_circles() {
    for item in [(16, [0.0; 3]), (82, [0.0; 3]), (18, [1.0, 0.0, 150.0])] {
        let flown = over_ridge(&[TAKE_OFF, (10, item.0, item.1, [800.0, 0.0, 50.0])]);
        let away = Vec::from_iter(flown.points().into_iter().filter(|point| point.x > 1.0));
        assert!(away.iter().any(|point| point.z > 145.0));
        away.iter().for_each(|point| assert_near(point.z - ridge_m(point.x), 50.0, 2.0));
        assert!(!flown.warnings.contains("terrain"), "{}", flown.warnings);
    }
}

#[test]
fn a_height_above_home_ignores_the_ground_and_a_landing_ends_on_it() {
    let flown =
        over_ridge(&[TAKE_OFF, waypoint(1000.0, 0.0), (3, 21, [0.0; 3], [800.0, 0.0, 0.0])]);
    flown.assert_passes([500.0, 0.0, 50.0]);
    assert_near(flown.points().last().unwrap().z, 25.0, 0.1);
}

#[test]
fn a_home_with_no_altitude_stands_on_the_ground() {
    for alt in ["0", "nan"] {
        let text = wpl(&[TAKE_OFF]).replace("\t400\t", &format!("\t{alt}\t"));
        let Flown { track, .. } = fly_over(&text, |_| Some(12.0));
        assert_eq!((track.datum, track.last().position.alt_m), (Datum::SeaLevel, Some(462.0)));
    }
}

#[test]
fn unknown_ground_is_named() {
    let text = wpl(&[TAKE_OFF, (10, 16, [0.0; 3], [1000.0, 0.0, 50.0])]);
    fly_over(&text, |east_m| (east_m < 900.0).then_some(0.0))
        .assert_warns("item 2: height above terrain is flown as height above home");
    fly_over(&text, |east_m| (ridge_m(east_m) < 50.0).then_some(0.0))
        .assert_warns("item 2: some terrain on the way is unknown");
}
