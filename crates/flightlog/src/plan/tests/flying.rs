//! What each kind of item does to the track.

use std::f64::consts::TAU;

use super::*;
use crate::{Datum, Leg};

/// 50 m at 2.5 m/s, and at 1.5 m/s.
const CLIMB_S: f64 = 20.0;
const DESCENT_S: f64 = 100.0 / 3.0;

#[test]
fn a_multicopter_climbs_flies_holds_returns_and_lands() {
    let flown = fly(&[TAKE_OFF, (3, 16, [7.0, 0.0, 0.0], [300.0, 400.0, 50.0]), RETURN]);
    assert_near(flown.itinerary.duration_s, CLIMB_S + 50.0 + 7.0 + 50.0 + DESCENT_S, 0.01);
    assert_near(flown.length_m(), 1000.0, 0.01);
    assert_near(flown.points().last().unwrap().norm(), 0.0, 0.01);
    let leg = |t_s| flown.itinerary.leg_at(t_s).map(|leg| flown.itinerary.describe(leg));
    let legs = [10.0, 60.0, 73.0, 150.0].map(|t_s| leg(t_s).unwrap());
    assert_eq!(legs, ["home to 1 (take-off)", "1 (take-off) to 2", "at 2", "2 to 3 (return)"]);
    assert_eq!(leg(200.0), None);
    flown.assert_warns("flown at 10 m/s");
}

#[test]
fn speed_changes_last_until_the_next_and_the_users_speed_overrides_them() {
    let rows = [
        order(178, 2.0, 5.0),
        TAKE_OFF,
        order(178, 1.0, 20.0),
        waypoint(200.0, 0.0),
        order(178, 1.0, -1.0),
        waypoint(400.0, 0.0),
        order(93, 9.0, -1.0),
        order(178, 1.0, -2.0),
        waypoint(600.0, 0.0),
    ];
    assert_near(fly(&rows).itinerary.duration_s, 10.0 + 10.0 + 10.0 + 9.0 + 20.0, 0.01);
    let steady = fly_at(&wpl(&rows), Some(10.0));
    assert_near(steady.itinerary.duration_s, 65.0 + 9.0, 0.01);
    assert_eq!(steady.warnings, "");
}

#[test]
fn turns_go_round_the_way_that_the_radius_says() {
    for radius_m in [40.0, -40.0] {
        let flown = fly(&[TAKE_OFF, (3, 18, [2.0, 0.0, radius_m], [240.0, 0.0, 50.0])]);
        assert_near(flown.length_m(), 200.0 + 2.0 * TAU * 40.0, 0.5);
        let first_aside = flown.points().into_iter().find(|point| point.y.abs() > 1.0).unwrap();
        assert_eq!(first_aside.y > 0.0, radius_m > 0.0, "clockwise from the west is north");
    }
}

#[test]
fn a_vtol_cruises_circles_where_it_loiters_and_lands_straight_down() {
    let flown = fly(&[
        (3, 84, [0.0; 3], [0.0, 0.0, 50.0]),
        (3, 16, [30.0, 0.0, 0.0], [300.0, 0.0, 50.0]),
        (3, 19, [TAU * 4.0, 0.0, 0.0], [660.0, 0.0, 50.0]),
        order(3000, 3.0, 0.0),
        (3, 85, [0.0; 3], [500.0, 0.0, 0.0]),
    ]);
    assert_near(flown.itinerary.duration_s, CLIMB_S + 40.0 + TAU * 4.0 + 20.0 + DESCENT_S, 0.01);
    for place in [[720.0, 0.0, 50.0], [500.0, 0.0, 50.0], [500.0, 0.0, 0.0]] {
        flown.assert_passes(place);
    }
}

#[test]
fn heights_change_at_a_loiter_on_course_and_for_a_payload() {
    let flown = fly(&[
        TAKE_OFF,
        (3, 31, [0.0; 3], [100.0, 0.0, 100.0]),
        (3, 30, [0.0; 3], [0.0, 0.0, 70.0]),
        (3, 94, [25.0, 0.0, 0.0], [200.0, 0.0, 70.0]),
    ]);
    for [east_m, up_m] in [[100.0, 50.0], [100.0, 100.0], [100.0, 70.0], [200.0, 45.0]] {
        flown.assert_passes([east_m, 0.0, up_m]);
    }
    assert_near(flown.points().last().unwrap().z, 70.0, 0.01);
}

#[test]
fn a_spline_passes_its_waypoints_with_no_corner() {
    let spline = |east_m, north_m| (3, 82, [0.0; 3], [east_m, north_m, 50.0]);
    let flown = fly(&[
        waypoint(100.0, 0.0),
        spline(200.0, 100.0),
        spline(100.0, 200.0),
        waypoint(0.0, 200.0),
    ]);
    flown.assert_passes([200.0, 100.0, 50.0]);
    let points = flown.points();
    let steps = points.array_windows().filter_map(|[a, b]| (b - a).xy().try_normalize(0.01));
    let steps: Vec<_> = steps.collect();
    assert!(steps.array_windows().all(|[a, b]| a.angle(b) < 15_f64.to_radians()));
}

#[test]
fn a_counted_jump_repeats_and_a_tag_serves_as_a_target() {
    let (a, b, c) = (waypoint(100.0, 0.0), waypoint(200.0, 0.0), waypoint(300.0, 0.0));
    assert_eq!(fly(&[a, b, order(177, 1.0, 2.0), c]).route(), [1, 2, 1, 2, 1, 2, 4]);
    let tagged = [a, order(600, 77.0, 0.0), b, c, order(601, 77.0, 1.0)];
    assert_eq!(fly(&tagged).route(), [1, 3, 4, 3, 4]);

    let skipping = fly(&[a, order(177, 4.0, -1.0), b, c, order(177, 1.0, 2.0)]);
    assert_eq!(skipping.route(), [1, 4, 1, 4, 1, 4]);
    skipping.assert_warns("item 3: the mission never gets there");
    fly(&[a, order(177, 9.0, 1.0), b]).assert_warns("item 2: the jump's target is missing");
}

#[test]
fn what_never_ends_is_flown_for_a_lap_that_repeats() {
    let flown = fly(&[waypoint(100.0, 0.0), waypoint(200.0, 0.0), order(177, 1.0, -1.0), RETURN]);
    assert_eq!(flown.route(), [1, 2, 1, 2]);
    flown.assert_warns("item 3: the jump repeats for ever");
    let Itinerary { duration_s, repeats_from_s, .. } = flown.itinerary;
    assert_near(duration_s - repeats_from_s.unwrap(), 20.0, 0.01);
    assert_eq!(flown.itinerary.leg_at(duration_s + 405.0), Some(Leg { from: 2, to: 1 }));

    let flown = fly(&[TAKE_OFF, (3, 17, [0.0; 3], [100.0, 0.0, 50.0]), RETURN]);
    flown.assert_warns("item 2: the loiter never ends");
    assert_eq!(flown.itinerary.leg_at(1e4), Some(Leg { from: 2, to: 2 }));
}

#[test]
fn only_a_take_off_goes_on_from_a_landing() {
    let land = (3, 21, [0.0; 3], [100.0, 0.0, 0.0]);
    let again = fly(&[
        TAKE_OFF,
        land,
        order(93, 5.0, 0.0),
        TAKE_OFF,
        order(179, 1.0, 0.0),
        waypoint(300.0, 0.0),
        RETURN,
    ]);
    assert_eq!(again.route(), [1, 2, 4, 6, 7]);
    assert_near((again.points().last().unwrap() - Point::x() * 100.0).norm(), 0.0, 0.01);
    fly(&[TAKE_OFF, land, waypoint(300.0, 0.0)]).assert_warns("item 3: the mission never gets");
}

#[test]
fn every_frame_finds_the_same_place() {
    for (frame, place) in [
        (0, [100.0, 200.0, 480.0]),
        (5, [100.0, 200.0, 480.0]),
        (6, [100.0, 200.0, 80.0]),
        (10, [100.0, 200.0, 80.0]),
        (1, [200.0, 100.0, -80.0]),
        (4, [100.0, 200.0, 80.0]),
        (7, [200.0, 60.0, -30.0]),
    ] {
        let flown = fly(&[waypoint(40.0, 0.0), (frame, 16, [0.0; 3], place)]);
        flown.assert_passes([100.0, 200.0, 80.0]);
        assert_eq!(flown.warnings.contains("item 2: height above terrain"), frame == 10);
    }
    fly(&[(0, 16, [0.0; 3], [9.0, 9.0, 50.0])]).assert_warns("item 1: well below home");
    fly(&[TAKE_OFF, (3, 16, [0.0; 3], [90.0, 0.0, 0.0])]).assert_passes([90.0, 0.0, 50.0]);
}

#[test]
fn without_a_home_the_flight_starts_under_its_first_waypoint() {
    let homeless = |home: &str, second: Row| {
        fly_at(&wpl(&[TAKE_OFF, second, RETURN]).replace("46.5\t6.5\t400", home), None)
    };
    for (home, warning) in [("0\t0\t0", "home is not set"), ("-35\t149\t584", "km away")] {
        let flown = homeless(home, waypoint(100.0, 0.0));
        flown.assert_warns(warning);
        assert_eq!(flown.track.datum, Datum::TakeOff);
        assert_near((flown.points()[0] - Point::x() * 100.0).norm(), 0.0, 0.01);
    }
    let above_sea = homeless("0\t0\t0", (0, 16, [0.0; 3], [100.0, 0.0, 850.0]));
    above_sea.assert_warns("taking it for 800 m above sea level");
    assert_eq!(above_sea.track.first().position.alt_m, Some(800.0));
}

#[test]
fn what_moves_the_aircraft_and_is_not_flown_is_named() {
    let flown = fly(&[
        waypoint(100.0, 0.0),
        order(34, 50.0, 0.0),
        order(206, 25.0, 0.0),
        order(12_345, 0.0, 0.0),
        (12, 16, [0.0; 3], [5.0, 5.0, 5.0]),
        order(93, -1.0, 14.0),
        order(34, 50.0, 0.0),
    ]);
    for named in [
        "items 2, 7: DO_ORBIT",
        "item 4: command 12345",
        "item 5: a position in frame 12",
        "item 6: NAV_DELAY",
    ] {
        flown.assert_warns(named);
    }
    assert!(!flown.warnings.contains("item 3"), "a camera moves nothing");
}

#[test]
fn a_leg_across_the_date_line_goes_the_short_way() {
    let text = "QGC WPL 110\n0 1 0 16 0 0 0 0 -17 179.999 5 1\n1 0 3 16 0 0 0 0 -17 -179.999 50 1";
    assert_near(fly_at(text, None).track.path_length_m(), 212.7, 0.1);
}
