//! NMEA and gpsd.

use polsr_test_logs::sentence;

use super::*;

fn gga(second: u32, quality: &str) -> String {
    sentence(&format!(
        "GPGGA,1200{second:02},4630.{second:03},N,00630.0,E,{quality},9,1.0,100,M,,M,,"
    ))
}

fn tpv(second: u32, fields: &str) -> String {
    let (time, lat) = (format!("2024-05-01T00:00:{second:02}Z"), lat_at(second));
    format!("{{\"class\":\"TPV\",\"time\":\"{time}\",\"lat\":{lat},\"lon\":6.5,{fields}}}\n")
}

fn log(each_second: impl Fn(u32) -> String) -> String {
    (0..30).map(each_second).collect()
}

fn without_checksum(sentence: String) -> String {
    format!("{}\r\n", sentence.split_once('*').unwrap().0)
}

#[test]
fn sentences_dropped_in_bulk_are_counted_with_their_cause() {
    type Sentence = fn(u32) -> String;
    let spoilers: [(Sentence, _); 5] = [
        (|s| gga(s, "1").replace("100,M", "101,M"), "with a wrong checksum"),
        (|s| gga(s, "8"), "with a dead-reckoned, hand-set or simulated"),
        (|s| gga(s, ""), "whose fix quality is empty"),
        (|_| sentence("GPGGA,,4630.0,N,00630.0,E,1,9,1.0,100,M,,M,,"), "with no time"),
        (
            |s| sentence(&format!("GPGGA,1200{s:02},9930.0,N,00630.0,E,1,9,1,1,M,,M,,")),
            "with a time or position",
        ),
    ];
    for (spoilt, cause) in spoilers {
        let with_every = |nth: u32| log(|s| if s % nth == 1 { spoilt(s) } else { gga(s, "1") });
        assert_reads(with_every(3), &[(100, 20)], &[&format!("left out 10 sentences {cause}")]);
        assert_reads(with_every(30), &[(100, 29)], &[]);
        assert_refused(log(spoilt), &format!("30 sentences {cause}"));
    }
    assert_refused(log(|s| gga(s, "0")), "no GPS fix");
}

#[test]
fn sentences_without_checksums_are_read_only_if_that_is_the_rule() {
    assert_reads(log(|s| without_checksum(gga(s, "1"))), &[(100, 30)], &["no checksums"]);
    let some = log(|s| if s % 3 == 1 { without_checksum(gga(s, "1")) } else { gga(s, "1") });
    assert_reads(some, &[(100, 20)], &["left out 10 sentences with no checksum"]);
}

#[test]
fn an_estimated_rmc_beside_a_fix_costs_nothing() {
    let rmc = |s| sentence(&format!("GPRMC,1200{s:02},A,4630.0,N,00630.0,E,1,1,311216,,,E"));
    assert_reads(log(|s| rmc(s) + &gga(s, "1")), &[(100, 30)], &[]);
    assert_reads(log(|s| gga(s, "1") + &rmc(s)), &[(100, 30)], &[]);
}

#[test]
fn a_receiver_that_loses_its_fix_for_good_is_reported_with_or_without_its_clock() {
    assert_reads(
        log(|s| gga(s, if s < 10 { "1" } else { "0" })),
        &[(100, 10)],
        &["ends 20.0 s before"],
    );
    let blank = log(|s| if s < 10 { gga(s, "1") } else { sentence("GPGGA,,,,,,0,00,,,M,,M,,") });
    assert_reads(blank, &[(100, 10)], &["ends 20 sentences before"]);

    let fixed = r#""mode":3,"altMSL":100"#;
    let timed = log(|s| tpv(s, if s < 10 { fixed } else { r#""mode":1"# }));
    assert_reads(timed, &[(100, 10)], &["ends 20.0 s before"]);
    let blank =
        log(|s| if s < 10 { tpv(s, fixed) } else { "{\"class\":\"TPV\",\"mode\":1}\n".into() });
    assert_reads(blank, &[(100, 10)], &["ends 20 reports before"]);
}

#[test]
fn gpsds_second_receiver_carries_on_from_its_first() {
    let log = log(|s| {
        let mode = if s < 10 { 3 } else { 1 };
        tpv(s, &format!(r#""device":"a","mode":{mode},"altMSL":100"#))
            + &tpv(s, r#""device":"b","mode":3,"altMSL":200"#)
    });
    assert_reads(log, &[(100, 10), (200, 20)], &["several receivers", "took 20 points from \"b\""]);
}

#[test]
fn gpsds_reports_that_cannot_be_used_are_counted_with_their_cause() {
    let with = |fields| log(|s| tpv(s, fields));
    assert_reads(with(r#""mode":3,"altHAE":150,"alt":150"#), &[(0, 30)], &["ellipsoid"]);
    assert_refused(with(r#""mode":3,"status":8"#), "30 reports with a dead-reckoned");
    assert_refused(with(r#""mode":3"#).replace(":6.5", ":650"), "out of range");
    assert_refused(with(r#""mode":3"#).replace("2024-05", "2024-15"), "cannot be read");
    assert_refused(with(r#""mode":3,"#), "not as gpsd writes them");
    assert_refused(with(r#""mode":1"#), "no GPS fix");
}
