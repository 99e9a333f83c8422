use super::*;

const NUMBERED: &str = "FMT, 1, 0, GPS, QBBIHLLeB, TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt,U\n\
                        FMT, 2, 0, POS, QLLf, TimeUS,Lat,Lng,Alt\n\
                        FMT, 3, 0, BARO, Qf, TimeUS,Alt\n";

/// Receiver 0 is at 100 m, and receiver 1 at 200 m.
fn gps(second: u32, receiver: u32, status: u8, is_used: bool) -> String {
    let (lat, alt_m, used) = (lat_at(second), 100 + 100 * receiver, u8::from(is_used));
    format!(
        "GPS, {second}000000, {receiver}, {status}, {second}000, 2419, {lat}, 6.5, {alt_m}, {used}\n"
    )
}

fn estimate(second: u32) -> String {
    format!("POS, {second}000000, {}, 6.5, 900\n", lat_at(second))
}

fn log(each_second: impl Fn(u32) -> String) -> String {
    NUMBERED.to_owned() + &(0..30).map(each_second).collect::<String>()
}

#[test]
fn the_receiver_in_use_is_followed_though_the_other_claims_a_fix() {
    let uses_second = |s| (10..20).contains(&s);
    let there_and_back = log(|s| gps(s, 0, 3, !uses_second(s)) + &gps(s, 1, 3, uses_second(s)));
    assert_reads(there_and_back, &[(100, 10), (200, 10), (100, 10)], &[]);
    assert_reads(log(|s| gps(s, 0, 3, false) + &gps(s, 1, 3, true)), &[(200, 30)], &[]);
}

#[test]
fn a_position_fed_in_without_gps_time_does_not_outrank_a_receiver() {
    let fed_in = |s| gps(s, 1, 3, true).replace("2419", "0");
    assert_reads(log(|s| fed_in(s) + &gps(s, 0, 3, false)), &[(100, 30)], &["no GPS time"]);
    assert_reads(log(fed_in), &[(200, 30)], &[]);
}

#[test]
fn an_old_logs_second_receiver_carries_on_if_it_joins_up() {
    let log = |second_lon: f64| {
        let record = |name, s, lon, alt_m| {
            format!("{name}, 3, {s}000, 1800, {}, {lon}, {alt_m}, {s}000\n", lat_at(s))
        };
        let fmt = |name| format!("FMT, 1, 0, {name}, BIHLLeI, Status,TimeMS,Week,Lat,Lng,Alt,T\n");
        let first = (0..10).map(|s| record("GPS", s, 6.5, 100));
        let second = (0..30).map(|s| record("GPS2", s, second_lon, 200));
        [fmt("GPS"), fmt("GPS2")].into_iter().chain(first).chain(second).collect::<String>()
    };
    assert_reads(log(6.5), &[(100, 10), (200, 20)], &["took 20 points from GPS 2"]);
    assert_reads(log(6.6), &[(100, 10)], &["20 points of GPS 2, too far", "ends 20.0 s before"]);
}

#[test]
fn the_estimate_carries_on_when_gps_is_no_longer_logged_but_not_when_it_has_no_fix() {
    let unlogged = log(|s| if s < 10 { gps(s, 0, 3, true) } else { String::new() } + &estimate(s));
    assert_reads(&unlogged, &[(100, 10), (900, 20)], &["took 20 points from POS"]);
    let track = &read(unlogged).tracks[0];
    assert_eq!(track.last().utc_s, track.first().utc_s.map(|utc_s| utc_s + 29.0));

    let status = |s| if s < 10 { 3 } else { 1 };
    let lost = log(|s| gps(s, 0, status(s), s < 5) + &gps(s, 1, status(s), s >= 5) + &estimate(s));
    assert_reads(lost, &[(100, 5), (200, 5)], &["20 estimates", "ends 20.0 s before"]);
}

#[test]
fn any_record_shows_that_the_log_goes_on_but_one_damaged_time_does_not() {
    let baro = |s| format!("BARO, {s}000000, 1.5\n");
    let stops = log(|s| if s < 10 { gps(s, 0, 3, true) } else { baro(s) });
    assert_reads(stops, &[(100, 10)], &["ends 20.0 s before"]);
    assert_reads(log(|s| gps(s, 0, 3, true)) + &baro(99_999), &[(100, 30)], &[]);
}

#[test]
fn a_binary_log_that_outlasts_its_fixes_says_so() {
    let format = &polsr_test_logs::FORMATS[1];
    let without_gps = |index| {
        let mut records = (format.epoch)(polsr_test_logs::Sample::nth(index));
        records.truncate(records.len() - 2 * 31);
        records
    };
    let log = [format.log(10), (10..60).flat_map(without_gps).collect()].concat();
    assert_reads(log, &[(400, 10)], &["ends 10.0 s before"]);
}

#[test]
fn negative_degrees_that_were_written_unsigned_are_mended() {
    let log = read(format!("{NUMBERED}GPS, 0, 0, 3, 0, 2419, 395.5967296, 358.8967296, 5, 1\n"));
    let position = log.tracks[0].first().position;
    assert_eq!((position.lat, position.lon), (-33.9, -70.6));
    assert!(log.warnings[0].contains("out of range"));
}

#[test]
fn records_that_cannot_be_used_are_counted_with_their_cause() {
    let fixes = log(|s| gps(s, 0, 3, true));
    assert_refused(
        fixes.replace(" 6.5,", " 65000000,"),
        "30 GPS records with a latitude or longitude out",
    );
    assert_refused(fixes.replace(" 6.5,", " 6,5,"), "decimal commas");
    assert_refused(fixes.replace(" 6.5,", " east,"), "cannot be read");
    assert_refused(fixes.replace("Lng", "Lon"), "whose FMT names no");
    assert_refused(log(|s| gps(s, 0, 2, true)), "only a 2-D fix");
    assert_refused(log(|s| estimate(s) + &gps(s, 0, 1, true)), "no GPS fix");
    let half = log(|s| gps(s, 0, 2 + (s % 2) as u8, true));
    assert_reads(half, &[(100, 15)], &["left out 15 GPS records with only a 2-D fix"]);
}
