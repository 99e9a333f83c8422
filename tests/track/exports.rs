//! Subtitles, KML and GPX, on the flight of `tables`; and what holds for every format.

use std::{fs, io::Write, process::Command};

use polsr_test_logs::{FORMATS, Format, Sample, gps_raw_int, sentence, system_time};
use serde_json::{Value, json};

use super::{
    assert_refused, assert_warns,
    tables::{above_take_off, assert_flight, dated, table},
    track,
};

fn subtitles(text: &str) -> String {
    table("", &format!("1{{n}}\n00:00:0{{n}},000 --> 00:00:0{{n}},999\n{text}\n"))
}

#[test]
fn each_generation_of_dji_subtitles_is_read() {
    let flags = ["--utc-offset", "+02:00"];
    let modern = "<font size=\"28\">FrameCnt: 1\n2026-05-20 12:{mm}:{ss}.000\n[latitude: {lat}] \
                  [longitude: 6.5] [rel_alt: {n}.0 abs_alt: {alt}.0] </font>";
    assert_flight(&subtitles(modern), &flags, dated(), &[]);
    assert_flight(&subtitles(modern), &[], json!({"/format": "dji-srt"}), &["as UTC"]);
    let time_lapse = subtitles(modern).replace("00:00:0", "00:00:00,0").replace(",000 ", " ");
    assert_flight(&time_lapse, &flags, dated(), &[]);

    let in_radians = "2026-05-20 12:{mm}:{ss},000,000\n[latitude : {rad}] \
                      [longtitude : 0.1134464014] [altitude: {alt}]";
    assert_flight(&subtitles(in_radians), &flags, dated(), &["radians", "sea level"]);
    for (text, first) in [
        ("HOME(7.0,47.0) 2026.5.20 12:{mm}:{ss}\nGPS(6.5,{lat},16) BAROMETER:{n}.0", "longitude"),
        ("F/2.8, GPS (6.5, {lat}, 17), D 2.0m, H {n}.00m, H.S 11.1m/s", "longitude"),
        ("2026.05.20 12:{mm}:{ss}\nGPS({lat},6.5,0.0M) BAROMETER:{n}.0M", "latitude"),
    ] {
        assert_flight(&subtitles(text), &flags, above_take_off(), &[first]);
    }
    let swapped = subtitles("GPS ({lat}, 6.5, 17), H {n}m");
    assert_flight(&swapped, &["--pair", "lat-lon"], above_take_off(), &[]);

    let abroad = subtitles("[Latitude: {lat}S] [Longitude: 6,5W] [abs_alt: {ft}ft]");
    assert_flight(&abroad, &[], json!({"/first/lat": -46.5, "/first/lon": -6.5}), &[]);

    let whole = subtitles(modern);
    let cut = track(&whole[..whole.len() - 60]);
    assert_eq!(cut["fixes"], 9);
    assert_warns(&cut, "cut off");
    assert_refused(subtitles("Hello"), "subtitles hold no latitude");
}

fn kml_track(name: &str, mode: &str, coord: &str) -> String {
    let (times, places) =
        (table("", "<when>{iso}</when>"), table("", &format!("<gx:coord>{coord}</gx:coord>")));
    format!(
        "<Placemark><name>{name}</name><gx:Track><altitudeMode>{mode}</altitudeMode>{times}{places}</gx:Track></Placemark>"
    )
}

#[test]
fn kml_gives_its_tracks_or_else_its_stamped_points() {
    let kml = |body: &str| format!("<kml><Document>{body}</Document></kml>");
    let plain = kml_track("a", "absolute", "6.5 {lat} {alt}");
    let points = table(
        "",
        "<Placemark><TimeStamp><when>{iso}</when></TimeStamp><Point><altitudeMode>absolute\
         </altitudeMode><coordinates>6.5,{lat},{alt}</coordinates></Point></Placemark>",
    );
    let line = format!(
        "<LineString><coordinates>{}</coordinates></LineString>",
        "6,46,0\n".repeat(200_000)
    );
    let paired = table("", "<gx:coord>6.5 {lat} {alt}</gx:coord><when>{iso}</when>");
    let paired = format!(
        "<Placemark><gx:Track>{paired}<altitudeMode>absolute</altitudeMode></gx:Track></Placemark>"
    );
    let view = "<LookAt><altitudeMode>relativeToGround</altitudeMode></LookAt></Placemark>";
    let viewed = paired.replace("</Placemark>", view);
    for body in [&plain, &viewed, &points, &format!("{points}{line}{plain}"), &paired] {
        assert_flight(&kml(body), &[], dated(), &[]);
    }
    assert_flight(
        &kml(&kml_track("a", "relativeToGround", "6.5 {lat} {n}")),
        &[],
        above_take_off(),
        &[],
    );
    let clamped = |alt| kml(&kml_track("a", "clampToGround", &format!("6.5 {{lat}} {alt}")));
    assert_flight(&clamped("{alt}"), &[], dated(), &["sea level"]);
    assert_flight(&clamped("0"), &[], json!({"/last/alt_m": null}), &[]);

    let pair = track(kml(&(plain.clone() + &kml_track("Zoë &amp; co", "absolute", "7 {lat} 1"))));
    assert_eq!([&pair["vehicle_id"], &pair["other_vehicles"][0]["vehicle_id"]], ["a", "Zoë & co"]);
    let uneven = plain.replacen("<when>2026-05-20T10:01:04Z</when>", "", 1);
    assert_warns(&track(kml(&uneven)), "9 of when and 10 of gx:coord");
    assert_refused(kml(&plain.replace("6.5 ", "east ")), "is not longitude, latitude");
}

fn gpx_track(point: &str) -> String {
    format!(
        "<trk><trkseg>{}</trkseg></trk>",
        table("", &format!("<trkpt lat='{{lat}}' {point}</trkpt>"))
    )
}

#[test]
fn gpx_loses_nothing_in_silence() {
    let gpx = |body: &str| format!("<gpx>{body}</gpx>");
    let commas = gpx_track("lon='6,5'><ele>{alt},0</ele><time>{iso}</time>");
    assert_flight(&gpx(&commas), &[], dated(), &[]);
    assert_flight(&gpx(&commas.replace("Z<", "<")), &[], dated(), &["as UTC"]);
    let unreadable = gpx(&commas.replace(",0<", " ft<"));
    assert_flight(
        &unreadable,
        &[],
        json!({"/last/alt_m": null}),
        &["10 places, first at line 2: the ele"],
    );
    let unfixed = gpx_track("lon='1'><time>{iso}</time><fix>none</fix>");
    assert_flight(&gpx(&(unfixed + &commas)), &[], dated(), &["10 points whose fix is none"]);

    assert_eq!(track(gpx(&commas.repeat(2)))["other_vehicles"][0]["vehicle_id"], "2");
    assert_eq!(track(gpx(&(commas.clone() + &commas.replace("T10", "T11"))))["fixes"], 20);
    assert_refused(gpx(&commas.replace("Z<", " CET<")), "is not a time");
    assert_refused(gpx(&commas.replace("6,5", "400")), "out of range");
}

#[test]
fn a_week_rollover_in_either_direction_is_mended_in_any_format() {
    let gpsd = r#"{"class":"TPV","mode":3,"time":"{iso}","lat":{lat},"lon":6.5,"altMSL":{alt}}"#;
    let logs = [
        table("utc,lat,lon,alt", "{iso},{lat},6.5,{alt}"),
        table("time_ms,utc,lat,lon,alt", "{n}000,{iso},{lat},6.5,{alt}"),
        table("", gpsd),
        format!("<gpx>{}</gpx>", gpx_track("lon='6.5'><ele>{alt}</ele><time>{iso}</time>")),
        format!("<kml>{}</kml>", kml_track("a", "absolute", "6.5 {lat} {alt}")),
    ];
    let ends =
        json!({"/start_utc": "2026-05-20T10:00:55.000Z", "/last/utc": "2026-05-20T10:01:04.000Z"});
    for minute in ["00", "01"] {
        for log in &logs {
            let log =
                log.replace(&format!("2026-05-20T10:{minute}"), &format!("2006-10-04T10:{minute}"));
            assert_flight(&log, &[], ends.clone(), &["rollover, by moving 5 times"]);
        }
        let bodies = table("", "GPRMC,10{mm}{ss},A,{ddmm},N,00630.0,E,21.6,0.0,<{mm}>,,,A");
        let bodies = bodies
            .replace(&format!("<{minute}>"), "041006")
            .replace("<00>", "200526")
            .replace("<01>", "200526");
        let mut ends = ends.clone();
        ends["/last/alt_m"] = Value::Null;
        assert_flight(
            &bodies.trim().lines().map(sentence).collect::<String>(),
            &[],
            ends,
            &["rollover"],
        );
    }
}

#[test]
fn a_week_rollover_is_mended_in_the_autopilots_logs() {
    const ERA_MS: u64 = 1024 * 604_800_000;
    for wrong in [0..40, 20..60] {
        let sample = |index| {
            let at = Sample::nth(index);
            Sample { utc_ms: at.utc_ms - u64::from(wrong.contains(&index)) * ERA_MS, ..at }
        };
        let onboard = |format: &Format| {
            let epochs = (0..60).flat_map(|index| (format.epoch)(sample(index)));
            (format.header)().into_iter().chain(epochs).collect::<Vec<_>>()
        };
        let radioed = (0..60).flat_map(|index| {
            let (received_ms, at) = (Sample::nth(index).utc_ms, sample(index));
            [system_time(received_ms, 1, at), gps_raw_int(received_ms, 1, at)].concat()
        });
        for log in [0, 1, 3].map(|at| onboard(&FORMATS[at])).into_iter().chain([radioed.collect()])
        {
            let summary = track(log);
            assert_eq!(summary["start_utc"], "2024-05-01T00:00:00.000Z", "{summary}");
            assert_eq!(summary["last"]["utc"], "2024-05-01T00:00:11.800Z", "{summary}");
            assert_warns(&summary, "rollover");
        }
    }
}

/// Under `ulimit -d`, which counts the heap and not the program's code.
#[test]
fn a_long_table_needs_little_more_memory_than_its_fixes_and_is_refused_without_it() {
    const ROWS: u64 = 500_000;
    const FIXES_KIB: u64 = ROWS * 56 / 1024;
    let dir = tempfile::tempdir().unwrap();
    let mut log = b"time_s,lat,lon,alt\n".to_vec();
    (0..ROWS).for_each(|row| writeln!(log, "{row},46.5,6.5,450").unwrap());
    fs::write(dir.path().join("log"), log).unwrap();
    let within = |limit_kib: u64| {
        let script = format!("ulimit -d {limit_kib}; exec \"$0\" track log");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_polsr")]).current_dir(&dir).output().unwrap()
    };
    let enough = within(FIXES_KIB * 3 / 2);
    assert!(String::from_utf8_lossy(&enough.stdout).contains("500000"), "{enough:?}");
    let short = within(FIXES_KIB / 2);
    assert_eq!(short.status.code(), Some(1), "{short:?}");
    assert!(String::from_utf8_lossy(&short.stderr).contains("there is no memory for more than"));
}
