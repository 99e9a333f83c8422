//! `polsr profile` over a made wall, and over real hills.
#![cfg(feature = "desk")]
#![allow(clippy::unwrap_used)]

use std::{fs, path::Path, process::Command};

use serde_json::Value;
use tempfile::TempDir;

/// South and west. Land at 100 m, with a wall of 160 m along 28.5° S and a void along 28.25° S.
fn walled_tile() -> TempDir {
    let height_m = |row| match row {
        600 => 160,
        300 => i16::MIN,
        _ => 100,
    };
    let rows = Vec::from_iter((0..1201).map(|row| height_m(row).to_be_bytes().repeat(1201)));
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("S29W072.hgt"), rows.concat()).unwrap();
    folder
}

/// What it prints if it succeeds, and its warnings or its error.
fn profile(folder: &Path, words: &str) -> (Option<String>, String) {
    let mut polsr = Command::new(env!("CARGO_BIN_EXE_polsr"));
    let done = polsr.arg("profile").args(words.split(' ')).arg("--terrain").arg(folder).output();
    let done = done.unwrap();
    let [printed, told] = [done.stdout, done.stderr].map(|it| String::from_utf8(it).unwrap());
    (done.status.success().then_some(printed), told)
}

fn json(folder: &Path, words: &str) -> Value {
    let (printed, told) = profile(folder, &format!("{words} --json"));
    serde_json::from_str(&printed.expect(&told)).unwrap()
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, within: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() <= within, "{value}, not {expected}");
}

#[test]
fn a_wall_blocks_a_low_link_by_more_at_a_higher_frequency_and_not_a_high_link() {
    let folder = walled_tile();
    let low = "-28.49,-71.5,+30 -28.51,-71.5,130";
    let link = json(folder.path(), low);
    assert_near(&link["distance_m"], 2216.5, 0.5);
    assert_near(&link["ground_m"][0], 100.0, 0.01);
    assert_near(&link["ground_m"][1], 100.0, 0.01);
    assert_near(&link["clearance_m"], -30.07, 0.05);
    // ν = 30.07 √(8 / (0.123 · 2216.5)) = 5.15, which is 27.07 dB as a knife edge.
    assert_near(&link["diffraction_db"], 27.07 + 9.93, 0.1);
    let at_900_mhz = json(folder.path(), &format!("{low} --frequency-mhz 900"));
    assert_near(&at_900_mhz["diffraction_db"], 22.78 + 9.82, 0.1);

    let high = json(folder.path(), "-28.49,-71.5,+100 -28.51,-71.5,+100");
    assert_near(&high["clearance_m"], 39.93, 0.05);
    assert_eq!(high["diffraction_db"], 0.0);

    let (text, told) = profile(folder.path(), low);
    let text = text.unwrap();
    assert!(text.contains("-30.1 m, 1108 m along: blocked") && text.contains(".xx"), "{text}");
    assert_eq!(told, "");
}

#[test]
fn voids_and_missing_tiles_are_said_aloud() {
    let folder = walled_tile();
    let (text, told) = profile(folder.path(), "-28.24,-71.5,+30 -28.26,-71.5,+30");
    assert!(text.unwrap().contains("% of the ground") && told.contains("S29W072.hgt has voids"));

    let past_the_edge = "-28.4,-71.01,+30 -28.4,-70.99,130";
    assert_eq!(json(folder.path(), past_the_edge)["ground_m"][1], Value::Null);
    assert!(profile(folder.path(), past_the_edge).1.contains("S29W071.hgt"));
    assert!(profile(folder.path(), "-28.4,-71.5,30 -28.41,-71.5,+30").1.contains("70 m under"));
}

#[test]
fn what_cannot_be_answered_is_refused_with_the_reason() {
    let folder = walled_tile();
    for (words, reason) in [
        ("-28.25,-71.5,+30 -28.26,-71.5,+30", "the ground at -28.25,-71.5 is unknown"),
        ("46.5,6.5,+2 46.51,6.5,+30", "takes N46E006.hgt"),
        ("46.5,6.5 46.51,6.5,+30", "expected LAT,LON,ALT"),
        ("96.5,6.5,nan 46.51,6.5,+30", "latitude is within"),
        ("46.5,6.5,1 6.5,46.5,1", "km apart"),
        ("46.5,6.5,1 46.6,6.5,1 --frequency-mhz 2.4", "MHz"),
    ] {
        let (printed, told) = profile(folder.path(), words);
        assert!(printed.is_none() && told.contains(reason), "{words}: {told}");
    }
}

#[test]
fn monacos_hills_hide_its_harbour_from_the_valley_behind_either_way() {
    let Some(folder) = polsr_test_data::path("terrain") else { return };
    let there = json(&folder, "43.735,7.425,+10 43.79,7.39,+30");
    let back = json(&folder, "43.79,7.39,+30 43.735,7.425,+10");
    assert!(there["clearance_m"].as_f64() < Some(-100.0), "{there}");
    assert!(there["diffraction_db"].as_f64() > Some(35.0), "{there}");
    assert_near(&back["diffraction_db"], there["diffraction_db"].as_f64().unwrap(), 1e-6);
}
