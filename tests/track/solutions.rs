//! RTKLIB's solutions, in each form that it writes.

use serde_json::json;

use super::{assert_refused, assert_warns, track};

const DEGREES: &str = "latitude(deg) longitude(deg) height(m)";
const PLACE: &str = "46.5 -0.5 500.0";
const GPS_TIME: &str = "2026/05/20 10:00:18.000";

fn solution(clock: &str, headings: &str, time: &str, place: &str) -> String {
    format!(
        "% ref pos : 46.5 -0.5 490\n%  {clock} {headings} Q ns sdn(m)\n{time} {place} 1 9 0.1\n"
    )
}

#[test]
fn every_clock_form_and_separator_gives_the_same_fix() {
    for log in [
        solution("GPST", DEGREES, GPS_TIME, PLACE),
        solution("GPST", DEGREES, "2419 295218.000", PLACE),
        solution("UTC", DEGREES, "2026/05/20 10:00:00.000", PLACE),
        solution("JST", DEGREES, "2026/05/20 19:00:00.000", PLACE),
        solution("GPST", &DEGREES.replace("deg", "d'\""), GPS_TIME, "46 30 0.0 -0 30 0.0 500"),
        solution("GPST", "e-baseline(m) n-baseline(m) u-baseline(m)", GPS_TIME, "0 0 10"),
        solution(
            "GPST",
            "x-ecef(m) y-ecef(m) z-ecef(m)",
            GPS_TIME,
            "4398349.3088 -38383.8129 4604043.0858",
        ),
        format!("% GPST,{},Q,ns\n{GPS_TIME},46.5,-0.5,500,1,9\n", DEGREES.replace(' ', ",")),
    ] {
        let summary = track(&log);
        let first = &summary["first"];
        assert_eq!(first["utc"], "2026-05-20T10:00:00.000Z", "{log}");
        for (key, right, within) in
            [("lat", 46.5, 1e-7), ("lon", -0.5, 1e-7), ("alt_m", 500.0, 0.01)]
        {
            assert!((first[key].as_f64().unwrap() - right).abs() < within, "{log}{first}");
        }
        assert_warns(&summary, "above the ellipsoid");
    }
}

#[test]
fn rows_that_are_unmeasured_garbled_or_cut_off_are_counted() {
    let rows = "2419 295219 46.5 -0.5 500 7 0\n2419 295220 46.5 ? 500 1 9\n2419 295221 46.5 -0.";
    let log = solution("GPST", DEGREES, GPS_TIME, PLACE) + rows;
    let summary = track(format!("% (lat/lon/height=WGS84/geodetic)\n{log}"));
    assert_eq!(json!([summary["fixes"], summary["format"]]), json!([1, "rtklib-pos"]));
    assert_eq!(summary["warnings"].as_array().unwrap().len(), 3);
    for warning in ["left out 1 row with no solution", "first at line 6", "cut off"] {
        assert_warns(&summary, warning);
    }
    assert_refused(format!("% (lat/lon/height=Tokyo/geodetic)\n{log}"), "export it as WGS84");
}
