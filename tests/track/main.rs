//! `polsr track` on real logs, on generated ones, and on files as people save and damage them.
#![allow(clippy::unwrap_used)]

mod cases;
mod exports;
mod solutions;
mod tables;

use std::{fs, process::Command};

use polsr_test_logs::{FORMATS, Sample, gps_raw_int, sentence, tlog_record};
use serde_json::{Value, json};

/// Standard output, or standard error if it failed. The file's extension is always misleading.
fn run(log: &[u8], flags: &[&str]) -> Result<String, String> {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("flight.kml"), log).unwrap();
    let mut polsr = Command::new(env!("CARGO_BIN_EXE_polsr"));
    let output =
        polsr.current_dir(&dir).args(["track", "flight.kml"]).args(flags).output().unwrap();
    match output.status.code() {
        Some(0) => Ok(String::from_utf8(output.stdout).unwrap()),
        Some(1) => Err(String::from_utf8(output.stderr).unwrap()),
        _ => panic!("{output:?}"),
    }
}

#[track_caller]
fn track(log: impl AsRef<[u8]>) -> Value {
    track_with(log, &[])
}

#[track_caller]
fn track_with(log: impl AsRef<[u8]>, flags: &[&str]) -> Value {
    serde_json::from_str(&run(log.as_ref(), &[&["--json"], flags].concat()).unwrap()).unwrap()
}

#[track_caller]
fn assert_refused(log: impl AsRef<[u8]>, reason: &str) {
    let error = run(log.as_ref(), &[]).unwrap_err();
    assert!(error.starts_with("error: flight.kml: ") && error.contains(reason), "{error}");
}

#[track_caller]
fn assert_warns(summary: &Value, warning: &str) {
    assert!(summary["warnings"].to_string().contains(warning), "{summary}");
}

#[test]
fn every_real_log_agrees_with_an_independent_reader() {
    let Some(dir) = polsr_test_data::path("flightlogs") else { return };
    let all: Value = serde_json::from_slice(&fs::read(dir.join("expected.json")).unwrap()).unwrap();
    assert!(all.as_object().unwrap().len() > 40);
    for (name, expected) in all.as_object().unwrap() {
        let log = fs::read(dir.join(name)).unwrap();
        if expected["fixes"] == 0 {
            assert_refused(log, "no GPS fix");
        } else if expected["duration_s"].is_null() {
            assert_refused(log, "no times");
        } else {
            let summary = track(log);
            for key in ["format", "fixes", "duration_s", "path_length_m", "time_reversals"] {
                assert_eq!(summary[key], expected[key], "{name}: {key}");
            }
            for end in ["first", "last"] {
                for key in ["utc", "lat", "lon", "alt_m"] {
                    assert_eq!(summary[end][key], expected[end][key], "{name}: {end}.{key}");
                }
            }
            let above_take_off = expected["alt_reference"] == "above take-off";
            assert_eq!(summary["datum"] == "take_off", above_take_off, "{name}");
        }
    }
}

#[test]
fn one_flight_reads_the_same_in_every_format() {
    for format in &FORMATS {
        let summary = track(format.log(51));
        let expected = json!({
            "format": format.name, "fixes": 51, "duration_s": 10.0, "path_length_m": 111.2,
            "first": {"utc": "2024-05-01T00:00:00.000Z", "lat": 46.5, "lon": -6.5, "alt_m": 400.5},
            "last": {"utc": "2024-05-01T00:00:10.000Z", "lat": 46.501, "lon": -6.5, "alt_m": 400.5},
            "start_utc": "2024-05-01T00:00:00.000Z", "gaps": 0, "jumps": 0, "warnings": [],
        });
        for (key, value) in expected.as_object().unwrap() {
            assert_eq!(&summary[key], value, "{}: {key}", format.name);
        }
    }
}

#[test]
fn the_plain_summary_gives_units_and_the_datum() {
    assert_eq!(
        run(&FORMATS[0].log(51), &[]).unwrap(),
        "Format    ulog\n\
         Fixes     51\n\
         Duration  10.0 s\n\
         Path      111.2 m\n\
         First     2024-05-01T00:00:00.000Z  46.5000000, -6.5000000  400.5 m above sea level\n\
         Last      2024-05-01T00:00:10.000Z  46.5010000, -6.5000000  400.5 m above sea level\n\
         Gaps      0\n\
         Jumps     0\n"
    );
}

#[test]
fn a_cut_off_log_keeps_its_good_part_with_a_warning() {
    for format in &FORMATS {
        let log = format.log(20);
        let summary = track(&log[..log.len() - format.footer.len() - 24]);
        // NMEA's last fix is in two sentences, and the first is whole.
        assert_eq!(summary["fixes"], if format.name == "nmea" { 20 } else { 19 }, "{summary}");
        assert_warns(&summary, "cut off");
    }
}

#[test]
fn a_hole_in_a_log_costs_only_the_fixes_in_it() {
    for format in &FORMATS {
        let mut log = format.log(100);
        let (middle, hole) = (log.len() / 2, log.len() / 30);
        log[middle..middle + hole].fill(0);
        let summary = track(log);
        assert!((95..98).contains(&summary["fixes"].as_u64().unwrap()), "{summary}");
        assert_eq!(summary["duration_s"], 19.8, "{summary}");
        if ["ulog", "dataflash-bin", "tlog"].contains(&format.name) {
            assert_warns(&summary, "skipped bad data in 1 place, first at byte");
        }
    }
}

#[test]
fn text_logs_read_the_same_in_any_encoding_and_line_ending() {
    for format in &FORMATS[3..] {
        let text = String::from_utf8(format.log(5)).unwrap().replace('\r', "");
        let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        let little: Vec<_> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for saved in [marked.into_bytes(), little, big, text.replace('\n', "\r").into_bytes()] {
            assert_eq!(track(saved), track(&text));
        }
    }
}

#[test]
fn each_vehicle_of_a_tlog_gets_its_own_track() {
    let records = (0..30).flat_map(|index| {
        let systems = (1..=3).filter(move |&system| index < 10 * u64::from(system));
        systems.flat_map(move |system| {
            let at = Sample { lon: system.into(), ..Sample::nth(index) };
            gps_raw_int(at.utc_ms, system, at)
        })
    });
    let summary = track(records.collect::<Vec<_>>());
    let others = summary["other_vehicles"].as_array().unwrap();
    let vehicles = [&summary].into_iter().chain(others);
    let found = vehicles.map(|it| json!([it["vehicle"], it["fixes"], it["last"]["lon"]]));
    assert_eq!(found.collect::<Value>(), json!([[1, 10, 1.0], [2, 20, 2.0], [3, 30, 3.0]]));
    assert_eq!(summary["warnings"], json!([]));
}

#[test]
fn a_tlog_without_raw_fixes_gives_the_autopilots_estimates() {
    let estimate = |second: u64| {
        let payload = [1000 * second as i32, 465_000_000, 65_000_000, 400_500, 0, 0, 0];
        let received_ms = Sample::nth(5 * second).utc_ms;
        tlog_record(received_ms, 1, (33, 104), payload.map(i32::to_le_bytes).as_flattened())
    };
    let summary = track([estimate(0), estimate(1)].concat());
    let last = json!({"utc": "2024-05-01T00:00:01.000Z", "lat": 46.5, "lon": 6.5, "alt_m": 400.5});
    assert_eq!(summary["last"], last);
}

#[test]
fn many_gaps_and_jumps_give_one_warning_each() {
    let rows = (0..100).map(|row| format!("{},{},7,0\n", row + row / 10 * 20, 1 + (row + 5) / 10));
    let summary = track(format!("time_s,lat,lon,alt\n{}", rows.collect::<String>()));
    assert_eq!([&summary["gaps"], &summary["jumps"]], [9, 10]);
    assert_eq!(summary["longest_gap_s"], 21.0);
    assert_eq!(summary["warnings"].as_array().unwrap().len(), 2);
}

#[test]
fn nmea_takes_a_late_date_back_over_midnight() {
    let gga = |time| sentence(&format!("GPGGA,{time},4630.0,N,00630.0,E,1,9,1.0,400,M,,M,,"));
    let date = sentence("GPZDA,000001,01,01,2025,,");
    let summary = track([gga("235959"), gga("000000"), date, gga("000001")].concat());
    assert_eq!(summary["first"]["utc"], "2024-12-31T23:59:59.000Z");
    assert_eq!(summary["duration_s"], 2.0);
}

#[test]
fn gpsd_keeps_to_its_first_receiver() {
    let tpv = |device: &str, second: u8| {
        let time = format!("2024-05-01T00:00:0{second}Z");
        json!({"class": "TPV", "device": device, "mode": 2, "time": time, "lat": 1, "lon": 2})
    };
    let summary = track(format!("{}\n{}\n{}\n", tpv("a", 0), tpv("b", 1), tpv("a", 2)));
    assert_eq!(summary["fixes"], 2);
    assert_warns(&summary, "several receivers");
}

#[test]
fn gpx_ignores_extensions_and_the_code_page_of_its_names() {
    let summary = track(
        b"<?xml version='1.0' encoding='ISO-8859-1'?><g:gpx xmlns:kml='k'><g:name>Z\xFCrich</g:name>\
          <g:trkpt lat='1' lon='2'><g:time>2024-05-01T00:00:00Z</g:time>\
          <g:extensions><x:time>7</x:time></g:extensions></g:trkpt></g:gpx>",
    );
    assert_eq!(summary["first"]["utc"], "2024-05-01T00:00:00.000Z");
    assert_eq!(summary["warnings"], json!([]));
}

const CLEAN_CSV: &str = "utc,lat,lon,alt_m\n\
                         2024-05-31T14:30:00Z,46.5,-6.5,1524\n\
                         2024-05-31T14:30:01Z,46.5001,-6.5,1524\n";

#[test]
fn csv_as_people_save_it_gives_the_clean_files_result() {
    let clean = track(CLEAN_CSV);
    for saved in [
        "Flight 7;;;\n\nUTC;Latitude (°);LONGITUDE;Altitude [m]\n\
         31.05.2024 14:30:00;46,5;-6,5;1.524,0\n;;;\n\n31.05.2024 14:30:01;46,5001;-6,5;1524",
        "Date\tTime (UTC)\tGPS Lat\tGPS Long\tAlt (ft)\n\
         5/31/2024\t2:30:00 PM\t46.5 N\t6.5 W\t5,000\n5/31/2024\t2:30:01 PM\t46.5001\t−6.5\t5000\n",
        "note,lon,lat,ele,timestamp\n\"two\nlines, quoted\",-6.5,46.5,1524,1717165800000\n\
         # a comment\n, -6.5, 46.5001, 1524, 1717165801000\n",
        "datetime(utc),lat,lon,alt\n45443.604166667,46.5,-6.5,1524\n\
         45443.604178241,46.5001,-6.5,1524\n",
        "time,lat,lng,alt\n\
         2024-05-31 16:30:01+02:00,46.5001,-6.5,1524\n2024-05-31 16:30:00+02:00,46.5,-6.5,1524\n",
    ] {
        assert_eq!(track(saved), clean, "{saved}");
    }
    let mut from_boot = track(
        "timestamp,time_utc_usec,lat,lon,alt,fix_type\n1500000000,0,12345678,12345678,0,0\n\
         1501000000,1717165800000000,465000000,-65000000,1524000,3\n\
         1502000000,1717165801000000,465001000,-65000000,1524000,3\n",
    );
    assert_warns(&from_boot, "left out 1 of 3 rows");
    from_boot["warnings"].as_array_mut().unwrap().remove(0);
    assert_eq!(from_boot, clean);
}

#[test]
fn ambiguous_csv_is_refused_with_the_cause() {
    for (saved, reason) in [
        (
            "utc,lat,lon\n\n01/02/2024 10:00:00,1,2\n",
            "line 3: \"01/02/2024 10:00:00\" does not show",
        ),
        ("t;lat;lon;alt\n0;1,5;2,5;1.234\n", "line 2: the point in \"1.234\""),
        ("t,lat,lon\n0,46,5,6,5\n", "line 2: there are more cells than headings"),
        ("t,lat,lon\n0,1,2\n200,1,2\n", "name it time_s, time_ms or time_us"),
        ("t,lat,lon,note\n0,1,2,a\n1,1,2,\"b\n2,1,2,c\n", "line 3: this row never ends"),
        ("t,lat,lon\n0,4630.5,630.5\n", "use decimal degrees"),
    ] {
        assert_refused(saved, reason);
    }
}

#[test]
fn csv_times_without_a_zone_are_taken_as_utc_with_a_warning() {
    let summary = track(CLEAN_CSV.replace("utc", "time").replace('Z', ""));
    assert_eq!(summary["first"]["utc"], "2024-05-31T14:30:00.000Z");
    assert_warns(&summary, "taken as UTC");
}

#[test]
fn a_bad_cell_is_quoted_with_its_line_and_without_control_characters() {
    let summary = track(format!("{CLEAN_CSV}\n2024-05-31T14:30:02Z,\x1B[2J,-6.5,1524\n"));
    let warning = summary["warnings"][0].as_str().unwrap();
    assert!(warning.ends_with(r#"line 5: "\u{1b}[2J" is not a decimal number"#), "{warning}");
}

#[test]
fn a_file_with_nothing_to_fly_is_refused_with_the_reason() {
    for format in &FORMATS[..2] {
        assert_refused(format.log(0), "no GPS fix");
    }
    assert_refused("", "empty");
    assert_refused("Dear diary\n", "not a flight log");
    assert_refused(b"\x1F\x8B\x08\0", "unpack");
    assert_refused("lat,lon\n1,2\n", "no times");
    assert_refused("<gpx><trk><trkseg><trkpt lat='1' lon='2'/></trkseg></trk></gpx>", "no times");
    assert_refused("<kml><LineString/></kml>", "no times");
}

#[test]
fn an_endless_record_stops_at_its_limit() {
    let endless = "x".repeat(2 << 20);
    assert_refused(format!("{CLEAN_CSV}{endless}"), "line 4: this row never ends");
    assert_refused(format!("<gpx>\n<name>{endless}"), "line 2: an element is too long");
    assert_refused(format!("<gpx>{}", "<a>".repeat(100)), "nested too deeply");
}
