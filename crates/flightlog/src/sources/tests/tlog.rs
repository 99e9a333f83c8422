use polsr_test_logs::{START_UTC_MS, tlog_record};

use super::*;

const LON_E7: i32 = 65_000_000;

fn record(second: u32, kind: (u8, u8), words: &[i32]) -> Vec<u8> {
    let payload: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    tlog_record(START_UTC_MS + u64::from(second) * 1000, 1, kind, &payload)
}

fn lat_e7(second: u32) -> i32 {
    (lat_at(second) * 1e7).round() as i32
}

fn first(s: u32, fix_type: i32, lon_e7: i32) -> Vec<u8> {
    record(s, (24, 24), &[s as i32 * 1_000_000, 0, lat_e7(s), lon_e7, 100_000, 0, 0, fix_type])
}

fn second(s: u32) -> Vec<u8> {
    record(s, (124, 87), &[s as i32 * 1_000_000, 0, lat_e7(s), LON_E7, 200_000, 0, 0, 0, 6])
}

fn estimate(s: u32) -> Vec<u8> {
    record(s, (33, 104), &[s as i32 * 1000, lat_e7(s), LON_E7, 900_000])
}

fn log(each_second: impl Fn(u32) -> Vec<Vec<u8>>) -> Vec<u8> {
    (0..30).flat_map(each_second).flatten().collect()
}

#[test]
fn the_second_receiver_carries_on_from_the_first() {
    let log = log(|s| vec![first(s, if s < 10 { 3 } else { 1 }, LON_E7), second(s), estimate(s)]);
    assert_reads(&log, &[(100, 10), (200, 20)], &["vehicle 1: took 20 points from GPS2_RAW"]);
    assert_eq!(read(log).tracks[0].flight().points.len(), 30);
}

#[test]
fn the_estimate_shows_which_of_two_receivers_was_used() {
    let astray_from = |from: u32| {
        log(|s| {
            vec![first(s, 3, if s < from { LON_E7 } else { 66_000_000 }), second(s), estimate(s)]
        })
    };
    assert_reads(astray_from(10), &[(100, 10), (200, 20)], &["kept to GPS2_RAW", "took 20"]);
    assert_reads(astray_from(0), &[(200, 30)], &["left out 30 points of GPS_RAW_INT"]);
}

#[test]
fn the_estimate_carries_on_when_a_stream_stops_but_not_through_a_brief_dropout() {
    let without = |gone: std::ops::Range<u32>| {
        log(|s| vec![if gone.contains(&s) { Vec::new() } else { first(s, 3, LON_E7) }, estimate(s)])
    };
    assert_reads(without(10..30), &[(100, 10), (900, 20)], &["GLOBAL_POSITION_INT"]);
    assert_reads(without(10..20), &[(100, 10), (900, 10), (100, 10)], &["GLOBAL_POSITION_INT"]);
    assert_reads(without(10..13), &[(100, 27)], &[]);
}

#[test]
fn an_estimate_from_before_the_first_fix_is_no_position() {
    let fixed_from =
        |from| log(|s| vec![estimate(s), first(s, if s < from { 1 } else { 3 }, LON_E7)]);
    assert_reads(fixed_from(20), &[(100, 10)], &[]);
    assert_refused(fixed_from(30), "no GPS fix");
    let adrift = |s| if s < 20 { record(s, (33, 104), &[0, 384, -140, 40]) } else { estimate(s) };
    assert_reads(log(|s| vec![adrift(s)]), &[(900, 10)], &["the autopilot's estimate"]);
}

#[test]
fn a_vehicle_that_goes_on_talking_without_fixes_is_reported() {
    let log = log(|s| vec![if s < 10 { first(s, 3, LON_E7) } else { record(s, (30, 39), &[1]) }]);
    assert_reads(log, &[(100, 10)], &["vehicle 1: the track ends 20.0 s before"]);
}

#[test]
fn a_log_of_2d_fixes_is_refused_as_that() {
    assert_refused(log(|s| vec![first(s, 2, LON_E7)]), "only a 2-D fix");
}
