//! What only a `.plan` holds: the kind of aircraft, patterns, and ids for jumps.

use std::fs;

use serde_json::{Value, json};

use super::*;

pub const WING: u8 = 1;
pub const QUAD: u8 = 2;

pub fn item((frame, command, [a, b, c], [x, y, z]): Row, id: u32) -> Value {
    let [lat, lon] = degrees(x, y);
    json!({"type": "SimpleItem", "command": command, "frame": frame, "doJumpId": id,
        "params": [a, b, c, null, lat, lon, z]})
}

pub(super) fn plan(firmware: u8, vehicle: u8, items: Value) -> Flown {
    let mission = json!({"firmwareType": firmware, "vehicleType": vehicle, "cruiseSpeed": 20,
        "hoverSpeed": 4, "plannedHomePosition": [46.5, 6.5, 400], "items": items});
    fly_at(&json!({"fileType": "Plan", "mission": mission}).to_string(), None)
}

#[test]
fn the_kind_of_aircraft_picks_the_speed_and_the_way_up() {
    let items = json!([item(waypoint(120.0, 0.0), 1)]);
    assert_near(plan(12, WING, items.clone()).itinerary.duration_s, 130.0 / 20.0, 0.01);
    assert_near(plan(12, QUAD, items).itinerary.duration_s, 20.0 + 120.0 / 4.0, 0.01);
}

#[test]
fn items_inside_a_pattern_are_counted_and_jumps_go_by_id() {
    let inside = [waypoint(200.0, 0.0), order(206, 9.0, 0.0), waypoint(300.0, 0.0)];
    let corridor = json!({"type": "ComplexItem", "complexItemType": "CorridorScan",
        "TransectStyleComplexItem": {"Items": inside.map(|row| item(row, 0))}});
    let items = json!([item(waypoint(100.0, 0.0), 40), corridor, item(order(177, 40.0, 1.0), 41)]);
    assert_eq!(plan(12, QUAD, items).route(), [1, 2, 4, 1, 2, 4]);
}

#[test]
fn only_ardupilot_flies_an_inner_loop_again() {
    let rows = [
        waypoint(10.0, 0.0),
        waypoint(20.0, 0.0),
        waypoint(30.0, 0.0),
        order(177, 2.0, 1.0),
        order(177, 1.0, 1.0),
    ];
    let items = Value::from_iter(rows.into_iter().zip(1..).map(|(row, id)| item(row, id)));
    assert_eq!(plan(3, QUAD, items.clone()).route(), [1, 2, 3, 2, 3, 1, 2, 3, 2, 3]);
    assert_eq!(plan(12, QUAD, items).route(), [1, 2, 3, 2, 3, 1, 2, 3]);
}

#[test]
fn a_landing_pattern_spirals_down_and_leaves_on_a_tangent() {
    let [[lat, lon], [land_lat, land_lon]] = [degrees(500.0, 0.0), degrees(0.0, -80.0)];
    let pattern = json!({"type": "ComplexItem", "complexItemType": "fwLandingPattern",
        "landingApproachCoordinate": [lat, lon, 30], "landCoordinate": [land_lat, land_lon, 0],
        "loiterRadius": 80, "loiterClockwise": true, "altitudesAreRelative": true,
        "stopTakingPhotos": true, "stopVideoPhotos": true});
    let flown = plan(12, WING, json!([item(waypoint(200.0, 0.0), 1), pattern]));
    assert_eq!(flown.route(), [1, 6, 7]);
    flown.assert_passes([500.0, -80.0, 30.0]);
    flown.assert_passes([0.0, -80.0, 0.0]);
    assert_eq!(flown.itinerary.repeats_from_s, None);
}

#[test]
fn a_structure_is_circled_at_a_distance_whichever_way_its_outline_runs() {
    let mut outline = [[100.0, 0.0], [100.0, 40.0], [140.0, 40.0], [140.0, 0.0]];
    for _ in 0..2 {
        let scan = json!({"type": "ComplexItem", "complexItemType": "StructureScan",
            "polygon": outline.map(|[x, y]| degrees(x, y)), "Layers": 2, "StartFromTop": true,
            "StructureHeight": 60, "ScanBottomAlt": 20, "EntranceAltitude": 70,
            "CameraCalc": {"DistanceToSurface": 10, "AdjustedFootprintFrontal": 20}});
        let flown = plan(12, QUAD, json!([scan, item(RETURN, 19)]));
        flown.assert_passes([150.0, 50.0, 50.0]);
        flown.assert_passes([90.0, -10.0, 30.0]);
        assert_eq!(flown.route().last(), Some(&19));
        outline.reverse();
    }
}

#[test]
fn a_pattern_that_cannot_be_flown_is_named_and_later_items_keep_their_numbers() {
    let spiral = json!({"type": "ComplexItem", "complexItemType": "Spiral\u{1b}"});
    let flown = plan(12, QUAD, json!([item(TAKE_OFF, 1), spiral, item(waypoint(9.0, 0.0), 30)]));
    flown.assert_warns(r#"item 2: the pattern "Spiral\u{1b}" moves the aircraft"#);
    assert_eq!(flown.route(), [1, 30]);
}

/// The lengths are sums of haversines over each file's coordinates, worked out apart from polsr.
#[test]
fn real_plans_run_through_their_waypoints() {
    let Some(folder) = polsr_test_data::path("plans") else { return };
    let text = |name: &str| fs::read_to_string(folder.join(name)).unwrap();
    for (name, length_m, route, warning) in [
        ("simple.plan", 265.3, &[1, 2, 4, 5, 6][..], "hoverSpeed"),
        ("survey.plan", 229.4, &[2, 4, 6, 7, 8, 9, 11, 12], "hoverSpeed"),
        ("survey-without-items.plan", 229.4, &[2, 3, 4, 5, 6, 7, 8, 9], "lacks its items"),
        ("hexa.waypoints", 1162.0, &[1, 2, 3, 4, 5, 6, 7], "home is not set"),
    ] {
        let flown = fly_at(&text(name), None);
        assert_near(flown.track.path_length_m(), length_m, 0.1);
        assert_eq!(flown.route(), route);
        flown.assert_warns(warning);
    }
    assert_eq!(fly_at(&text("structure-scan.plan"), None).route().len(), 12);
    assert!(refusal(&text("no-mission.plan")).contains("no mission"));
}

#[test]
fn older_keys_and_whole_numbers_with_a_point_are_read() {
    let [[lat, lon], [far_lat, far_lon]] = [degrees(100.0, 0.0), degrees(400.0, 0.0)];
    let items = json!([
        {"command": 16.0, "frame": 3.0, "params": [0, 0, 0, 0], "coordinate": [lat, lon, 50]},
        {"complexItemType": "vtolLandingPattern", "loiterCoordinate": [far_lat, far_lon, 430],
            "loiterAltitudeRelative": false, "useLoiterToAlt": false, "landCoordinate": [lat, lon, 400]},
    ]);
    let flown = plan(12, 20, items);
    for place in [[100.0, 0.0, 50.0], [400.0, 0.0, 30.0], [100.0, 0.0, 30.0], [100.0, 0.0, 0.0]] {
        flown.assert_passes(place);
    }
}
