//! Which receiver counts, and when the estimate does.

use mavlink::dialects::common::{COMMAND_LONG_DATA, GPS2_RAW_DATA};

use super::*;

/// 11 km north of the first receiver.
const AFAR_E7: [i32; 2] = [466_000_000, 65_000_000];

fn second_receiver([lat_e7, lon_e7]: [i32; 2], alt_m: i32) -> Vec<u8> {
    let place = [0, 0, lat_e7, lon_e7, alt_m * 1000, 0, 0, 0].map(i32::to_le_bytes);
    frame(V2, OURS, GPS2_RAW_DATA::ID, &[place.as_flattened(), &[6, 20]].concat())
}

#[test]
fn the_second_receiver_vouches_for_the_estimate_when_the_first_fails() {
    let mut link = Link::new(None);
    link.fix(&in_flight(OURS, 430));
    link.after_s(1).fix(&[receiver(OURS, 1), second_receiver(LAT_LON_E7, 500)].concat());
    assert_eq!(link.alt_m(&estimate(OURS, 431)), Some(431.0));
}

#[test]
fn without_estimates_one_receiver_is_kept_to_until_it_fails() {
    let mut link = Link::new(None);
    link.fix(&[heartbeat(OURS, COPTER), receiver(OURS, 3)].concat());
    assert_eq!(link.fix(&second_receiver(LAT_LON_E7, 500)), None);
    link.fix(&receiver(OURS, 1));
    assert_eq!(link.alt_m(&second_receiver(LAT_LON_E7, 501)), Some(501.0));
    assert_eq!(link.fix(&receiver(OURS, 3)), None);
}

#[test]
fn the_receiver_that_the_estimate_followed_stands_in_for_it() {
    let mut link = Link::new(None);
    link.fix(&[heartbeat(OURS, COPTER), receiver(OURS, 3), second_receiver(AFAR_E7, 500)].concat());
    assert_eq!(link.alt_m(&estimate_at(OURS, AFAR_E7, 430)), Some(430.0));
    assert_eq!(link.after_s(2).fix(&receiver(OURS, 3)), None);
    assert_eq!(link.alt_m(&second_receiver(AFAR_E7, 501)), Some(501.0));
}

#[test]
fn an_estimate_that_has_yet_to_take_a_fix_is_no_position() {
    let mut link = Link::new(None);
    assert_eq!(link.alt_m(&[heartbeat(OURS, COPTER), receiver(OURS, 3)].concat()), Some(400.0));
    assert_eq!(link.fix(&estimate_at(OURS, [384, -140], 0)), None);
    assert_eq!(link.alt_m(&estimate(OURS, 430)), Some(430.0));
    // After a reboot.
    assert_eq!(link.fix(&estimate_at(OURS, [385, -140], 0)), None);
}

#[test]
fn a_settled_estimate_outranks_a_receiver_that_jumps_away() {
    let mut link = Link::new(None);
    link.fix(&in_flight(OURS, 430));
    link.fix(&[receiver(OURS, 1), second_receiver(AFAR_E7, 500)].concat());
    assert_eq!(link.alt_m(&estimate(OURS, 431)), Some(431.0));
}

#[test]
fn the_second_receiver_is_asked_for_a_few_times_while_the_first_has_no_fix() {
    let mut link = Link::new(None);
    link.fix(&in_flight(OURS, 430));
    let searching = [receiver(OURS, 1), estimate(OURS, 430), heartbeat(OURS, COPTER)].concat();
    let asked: Vec<_> = (0..20).flat_map(|_| link.after_s(1).replies(&searching)).collect();
    assert_eq!(asked.len(), 3);
    for command in asked {
        assert_eq!(u32::from(command[7]), COMMAND_LONG_DATA::ID);
        assert_eq!(command[10..14], (GPS2_RAW_DATA::ID as f32).to_le_bytes());
    }
}
