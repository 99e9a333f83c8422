//! Where autopilots differ over the same items.

use serde_json::{Value, json};

use super::{
    qgc::{QUAD, WING, item, plan},
    *,
};

const ARDUPILOT: u8 = 3;
const PX4: u8 = 12;
const VTOL: u8 = 20;

fn items(rows: &[Row]) -> Value {
    rows.iter().zip(1..).map(|(&row, id)| item(row, id)).collect()
}

#[test]
fn only_px4_flies_to_the_position_of_a_take_off() {
    let rows = [(3, 22, [0.0; 3], [0.0, 400.0, 50.0]), waypoint(300.0, 0.0)];
    assert_near(plan(PX4, QUAD, items(&rows)).length_m(), 900.0, 0.01);
    assert_near(plan(ARDUPILOT, QUAD, items(&rows)).length_m(), 300.0, 0.01);
    assert_near(fly(&rows).length_m(), 300.0, 0.01);
    for vehicle in [WING, VTOL] {
        assert_near(plan(ARDUPILOT, vehicle, items(&rows)).length_m(), 600.0, 0.01);
    }
}

#[test]
fn a_take_off_left_over_from_another_site_does_not_move_home() {
    let flown = fly(&[(3, 22, [0.0; 3], [0.0, 9e5, 50.0]), waypoint(300.0, 0.0)]);
    assert_near(flown.length_m(), 300.0, 0.01);
}

#[test]
fn only_arduplane_returns_when_its_mission_ends_in_the_air() {
    let rows = [TAKE_OFF, waypoint(900.0, 0.0)];
    for (firmware, vehicle, east_m) in [
        (ARDUPILOT, WING, 0.0),
        (ARDUPILOT, VTOL, 0.0),
        (ARDUPILOT, QUAD, 900.0),
        (PX4, WING, 900.0),
    ] {
        let flown = plan(firmware, vehicle, items(&rows));
        assert_near(
            (flown.points().last().unwrap() - Point::new(east_m, 0.0, 50.0)).norm(),
            0.0,
            0.01,
        );
        assert_eq!(flown.warnings.contains("then returns home"), east_m == 0.0);
    }
    for end in [RETURN, (3, 21, [0.0; 3], [50.0, 0.0, 0.0]), (3, 17, [0.0; 3], [0.0; 3])] {
        assert_eq!(plan(ARDUPILOT, WING, items(&[rows[0], rows[1], end])).route(), [1, 2, 3]);
    }
}

#[test]
fn a_ground_stations_estimate_of_the_speed_is_named() {
    let rows = [order(178, 1.0, 9.0), waypoint(100.0, 0.0)];
    for (vehicle, words) in [(QUAD, ["4 m/s", "hoverSpeed"]), (WING, ["20 m/s", "cruiseSpeed"])] {
        let flown = plan(PX4, vehicle, items(&rows[1..]));
        words.iter().for_each(|word| flown.assert_warns(word));
        assert_eq!(plan(PX4, vehicle, items(&rows)).warnings, "");
    }
}

#[test]
fn mission_planners_json_is_ardupilots_and_jumps_by_number() {
    let rows = [
        (3, 22, [0.0; 3], [0.0, 400.0, 50.0]),
        waypoint(100.0, 0.0),
        waypoint(200.0, 0.0),
        order(177, 2.0, 1.0),
    ];
    let mission = json!({"firmwareType": 0, "plannedHomePosition": [46.5, 6.5, 400],
        "items": rows.map(|row| item(row, 0))});
    let file = json!({"groundStation": "MissionPlanner", "mission": mission,
        "rallyPoints": {"points": null}});
    let flown = fly_at(&file.to_string(), None);
    assert_eq!(flown.route(), [1, 2, 3, 2, 3]);
    assert_near(flown.length_m(), 400.0, 0.01);
}
