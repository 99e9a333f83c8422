//! Which of the senders on a link is ours.

use super::*;

/// Each sender reports once a second. Gives the system of each fix taken, which its altitude shows.
fn fly(link: &mut Link, seconds: i32, senders: &[Id]) -> Vec<i32> {
    let mut followed = Vec::new();
    for second in 0..seconds {
        link.after_s(1);
        for &from in senders {
            let alt_m = link.alt_m(&in_flight(from, 100 * i32::from(from[0]) + second));
            followed.extend(alt_m.map(|alt_m| alt_m as i32 / 100));
        }
    }
    followed
}

#[test]
fn ground_stations_trackers_and_gimbals_are_not_taken_for_the_autopilot() {
    let mut link = Link::new(None);
    for (from, role) in [([255, 190], [6, 3]), (OTHER, TRACKER), ([1, 154], [26, 8])] {
        assert_eq!(link.fix(&[heartbeat(from, role), receiver(from, 3)].concat()), None);
    }
    assert_eq!(link.alt_m(&in_flight(OURS, 430)), Some(430.0));
    assert_eq!(link.fix(&estimate([1, 154], 431)), None);
}

#[test]
fn another_vehicle_that_passes_by_is_ignored_even_when_ours_is_silent() {
    let mut link = Link::new(None);
    link.fix(&in_flight(OURS, 430));
    assert_eq!(link.after_s(600).fix(&in_flight(OTHER, 900)), None);
    assert_eq!(link.alt_m(&in_flight(OURS, 431)), Some(431.0));
}

#[test]
fn a_named_system_is_waited_for_and_may_be_a_tracker() {
    let mut link = Link::new(Some(2));
    assert_eq!(link.fix(&in_flight(OURS, 430)), None);
    assert_eq!(link.alt_m(&[heartbeat(OTHER, TRACKER), receiver(OTHER, 3)].concat()), Some(400.0));
}

#[test]
fn the_sender_may_change_its_port_after_a_silence_but_another_host_must_wait() {
    let mut link = Link::new(None);
    link.via("127.0.0.1:1000").fix(&in_flight(OURS, 430));
    assert_eq!(link.via("127.0.0.1:2000").fix(&in_flight(OURS, 431)), None);
    assert_eq!(link.after_s(5).via("127.0.0.2:1000").fix(&in_flight(OURS, 432)), None);
    assert_eq!(link.via("127.0.0.1:2000").alt_m(&in_flight(OURS, 433)), Some(433.0));
}

#[test]
fn a_stray_heartbeat_captures_nothing() {
    for stray in [[255, 0], [1, 191], OTHER] {
        for role in [[0, 0], COPTER] {
            let mut link = Link::new(None);
            link.via("127.0.0.2:1000").fix(&heartbeat(stray, role));
            assert_eq!(link.via("127.0.0.1:1000").alt_m(&in_flight(OURS, 430)), Some(430.0));
        }
    }
}

#[test]
fn a_quiet_autopilot_is_asked_though_a_stray_spoke_first() {
    let mut link = Link::new(None);
    link.fix(&[heartbeat(OTHER, COPTER), heartbeat(OURS, COPTER)].concat());
    assert_eq!(link.after_s(2).asks_for().len(), 2);
}

#[test]
fn a_later_vehicle_is_asked_for_nothing() {
    let mut link = Link::new(None);
    for _ in 0..5 {
        fly(&mut link, 1, &[OURS]);
        assert!(link.replies(&heartbeat(OTHER, COPTER)).is_empty());
    }
}

#[test]
fn the_first_heard_takes_over_once_it_has_a_fix() {
    let mut link = Link::new(None);
    link.fix(&[heartbeat(OURS, COPTER), receiver(OURS, 1)].concat());
    assert_eq!(fly(&mut link, 2, &[OTHER]), [2, 2]);
    assert_eq!(fly(&mut link, 3, &[OURS, OTHER]), [1, 1, 1]);
}

#[test]
fn one_that_came_and_went_does_not_take_over_when_it_returns() {
    let mut link = Link::new(None);
    link.fix(&heartbeat(OTHER, COPTER));
    fly(&mut link, 40, &[OURS]);
    assert_eq!(fly(&mut link, 3, &[OTHER, OURS]), [1, 1, 1]);
}

#[test]
fn the_autopilot_outranks_a_companion_that_gives_positions_too() {
    let mut link = Link::new(None);
    link.fix(&in_flight([1, 191], 900));
    assert_eq!(link.alt_m(&in_flight(OURS, 430)), Some(430.0));
    assert_eq!(link.fix(&in_flight([1, 191], 901)), None);
}

#[test]
fn an_autopilot_that_comes_back_under_a_new_id_is_followed() {
    let mut link = Link::new(None);
    fly(&mut link, 20, &[OURS]);
    assert_eq!(fly(&mut link, 5, &[OTHER]), [2, 2]);
}

#[test]
fn a_vehicle_that_flew_beside_ours_never_stands_in_for_it() {
    let mut link = Link::new(None);
    assert_eq!(fly(&mut link, 20, &[OURS, OTHER]), [1; 20]);
    assert_eq!(fly(link.after_s(600), 20, &[OTHER]), []);
}

#[test]
fn a_relay_that_restarts_does_not_lose_its_place_to_another_vehicle() {
    let mut link = Link::new(None);
    fly(link.via("127.0.0.1:1000"), 1, &[OURS, OTHER]);
    assert_eq!(fly(link.after_s(5).via("127.0.0.1:2000"), 1, &[OURS]), [1]);
    assert_eq!(fly(link.via("127.0.0.1:1000"), 1, &[OTHER]), []);
}

#[test]
fn a_crowd_of_heartbeats_does_not_push_ours_out() {
    let mut link = Link::new(None);
    link.fix(&in_flight(OURS, 430));
    for system in 2..=255 {
        assert_eq!(link.fix(&in_flight([system, 1], 900)), None);
    }
    assert_eq!(link.alt_m(&estimate(OURS, 431)), Some(431.0));
}
