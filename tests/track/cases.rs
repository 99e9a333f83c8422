//! Small logs and plans that show faults which users of other tools reported, with their right answers.

use std::{fs, path::Path};

use serde_json::Value;

use super::run;

/// The faults of one case. Where it has a `message`, saying that word will do in place of the
/// figures, but figures that are given must still be right.
fn faults(log: &[u8], expected: &Value, length_within_m: f64) -> Vec<String> {
    let word = expected["message"].as_str();
    let summary: Value = match run(log, &["--json"]) {
        Ok(json) => serde_json::from_str(&json).unwrap(),
        Err(error) if word.is_some_and(|word| error.contains(word)) => return Vec::new(),
        Err(error) => return vec![error],
    };
    let mut faults = Vec::new();
    let has_figures =
        ["duration_s", "fixes", "path_length_m"].iter().any(|key| expected.get(key).is_some());
    if !has_figures && !summary["warnings"].to_string().contains(word.unwrap()) {
        faults.push(format!("no warning has {word:?}"));
    }
    let others = summary["other_vehicles"].as_array().unwrap();
    if expected["vehicles"].as_u64().unwrap_or(1) != 1 + others.len() as u64 {
        faults.push(format!("there are {} other vehicles", others.len()));
    }
    for vehicle in [&summary].into_iter().chain(others) {
        for (key, pointer, tolerance) in [
            ("lat", "/first/lat", 1e-6),
            ("lon", "/first/lon", 1e-6),
            ("utc", "/first/utc", 0.0),
            ("duration_s", "/duration_s", 0.002),
            ("path_length_m", "/path_length_m", length_within_m),
            ("last_alt_m", "/last/alt_m", 0.02),
            ("fixes", "/fixes", 0.0),
        ] {
            let found = vehicle.pointer(pointer).unwrap();
            let is_right = match (expected.get(key), found) {
                (Some(Value::String(utc)), Value::String(found)) => *found == format!("{utc}.000Z"),
                (Some(Value::Number(right)), Value::Number(found)) => {
                    (right.as_f64().unwrap() - found.as_f64().unwrap()).abs() <= tolerance
                }
                (right, found) => right.is_none_or(|right| right == found),
            };
            if !is_right {
                faults.push(format!("{key} is {found}, not {}", expected[key]));
            }
        }
    }
    faults
}

#[test]
fn every_case_gives_its_expected_answer() {
    let Some(dir) = polsr_test_data::path("cases") else { return };
    assert_all_right(&dir, 33, |_| 0.11);
}

/// Their lengths are on WGS84, and polsr's on a sphere, which differs by up to 0.15 % at them.
#[test]
fn so_does_every_plan_and_planners_format() {
    assert_all_right(Path::new("tests/track/plan-cases"), 12, |expected| {
        let number = |key: &str| expected[key].as_f64().unwrap_or(0.0);
        0.11 + 0.0015 * number("path_length_m") + number("path_length_slack_m")
    });
}

fn assert_all_right(dir: &Path, least: usize, length_within_m: fn(&Value) -> f64) {
    let all: Value = serde_json::from_slice(&fs::read(dir.join("expected.json")).unwrap()).unwrap();
    let cases = all.as_object().unwrap();
    assert!(cases.len() >= least);
    let faults = cases.iter().flat_map(|(name, expected)| {
        let faults =
            faults(&fs::read(dir.join(name)).unwrap(), expected, length_within_m(expected));
        faults.into_iter().map(move |fault| format!("{name}: {fault}\n"))
    });
    let faults: String = faults.collect();
    assert!(faults.is_empty(), "{faults}");
}
