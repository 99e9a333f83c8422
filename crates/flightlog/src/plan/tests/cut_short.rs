//! Whether a track is the whole of its plan.

use super::*;

const FAR: Row = waypoint(3000.0, 0.0);

#[test]
fn a_track_that_lacks_part_of_its_plan_says_so() {
    let causes: [&[Row]; 5] = [
        &[(3, 16, [1e9, 0.0, 0.0], [10.0, 0.0, 50.0])],
        &[order(177, 2.0, 1e6)],
        &[order(177, 99.0, 1.0)],
        &[order(192, 0.0, 0.0)],
        &[(8, 16, [0.0; 3], [10.0, 0.0, 50.0])],
    ];
    for cause in causes {
        assert!(fly(&[&[TAKE_OFF], cause, &[FAR]].concat()).itinerary.is_cut_short, "{cause:?}");
    }
}

#[test]
fn a_plan_that_repeats_or_has_spare_items_is_whole() {
    for end in [[RETURN, order(192, 0.0, 0.0)], [waypoint(0.0, 90.0), order(177, 2.0, -1.0)]] {
        assert!(!fly(&[[TAKE_OFF, FAR], end].concat()).itinerary.is_cut_short, "{end:?}");
    }
}
