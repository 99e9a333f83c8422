//! Logs whose receivers fail, disagree or cannot be read. Each flies north from 46.5° N 6.5° E at
//! 0.0001° a second, and each source has an altitude of its own, which shows where a fix came from.

mod dataflash;
mod receivers;
mod tlog;
mod ulog;

use serde_json::Value;

use crate::{FlightLog, read_from};

fn lat_at(second: u32) -> f64 {
    46.5 + f64::from(second) * 1e-4
}

#[track_caller]
fn read(log: impl AsRef<[u8]>) -> FlightLog {
    read_from(log.as_ref()).unwrap()
}

#[track_caller]
fn assert_refused(log: impl AsRef<[u8]>, cause: &str) {
    let error = format!("{:#}", read_from(log.as_ref()).unwrap_err());
    assert!(error.contains(cause), "{error}");
    assert_eq!(error.contains("no GPS fix"), cause == "no GPS fix", "{error}");
}

/// The track as runs of one altitude, and how many fixes each has; and a phrase of each warning.
#[track_caller]
fn assert_reads(log: impl AsRef<[u8]>, runs: &[(u32, usize)], warnings: &[&str]) {
    let log = read(log);
    let found = log.tracks[0].fixes().chunk_by(|a, b| a.position.alt_m == b.position.alt_m);
    let found = found.map(|run| (run[0].position.alt_m.unwrap_or(0.0) as u32, run.len()));
    assert_eq!(found.collect::<Vec<_>>(), runs, "{:?}", log.warnings);
    assert_eq!(log.warnings.len(), warnings.len(), "{:?}", log.warnings);
    for (warning, phrase) in log.warnings.iter().zip(warnings) {
        assert!(warning.contains(phrase), "{warning}");
    }
}

#[test]
fn the_logs_that_were_once_misread_give_their_answers() {
    let Some(dir) = polsr_test_data::path("cases") else { return };
    let file = |name: &str| std::fs::read(dir.join(name)).unwrap();
    let cases: Value = serde_json::from_slice(&file("expected.json")).unwrap();
    let is_ours = |name: &str| {
        ["df-", "ulog-", "tlog-", "gpsd-alt"].iter().any(|kind| name.starts_with(kind))
            || name.ends_with(".nmea")
    };
    let cases: Vec<_> =
        cases.as_object().unwrap().iter().filter(|(name, _)| is_ours(name)).collect();
    assert!(cases.len() >= 12);
    for (name, expected) in cases {
        let outcome = read_from(&file(name)[..]);
        if let Some(word) = expected["message"].as_str() {
            let said =
                outcome.as_ref().map_or_else(|it| it.to_string(), |log| log.warnings.concat());
            assert!(said.contains(word), "{name}: {said}");
        }
        if expected["lat"].is_null() {
            continue;
        }
        let track = &outcome.unwrap().tracks[0];
        let (first, last) = (track.first(), track.last());
        for (key, found, within) in [
            ("lat", first.position.lat, 1e-7),
            ("lon", first.position.lon, 1e-7),
            ("duration_s", last.t_s - first.t_s, 1e-3),
            ("path_length_m", track.path_length_m(), 0.05),
        ] {
            assert!(
                (found - expected[key].as_f64().unwrap()).abs() <= within,
                "{name}: {key} {found}"
            );
        }
        assert_eq!(last.position.alt_m, expected["last_alt_m"].as_f64(), "{name}");
        if let Some(utc) = expected["utc"].as_str() {
            let utc_s = crate::calendar::parse_stamp(utc).unwrap().seconds;
            assert_eq!(first.utc_s, Some(utc_s), "{name}");
        }
    }
}
