//! Real receivers' logs, against what an independent reader found in them.

use std::{fs, thread};

use chrono::{NaiveTime, TimeDelta};
use polsr_nmea::{Epoch, decode_log};
use serde_json::Value;

use crate::rig::{Device, Fixes, gga};

#[test]
fn every_log_gives_the_expected_fixes() {
    let Some(logs) = polsr_test_data::path("flightlogs") else { return };
    let expected: Value =
        serde_json::from_slice(&fs::read(logs.join("expected.json")).unwrap()).unwrap();
    let files: Vec<_> = fs::read_dir(logs.join("nmea")).unwrap().map(Result::unwrap).collect();
    assert!(!files.is_empty());
    for file in files {
        let name = format!("nmea/{}", file.file_name().display());
        let epochs = decode_log(&fs::read(file.path()).unwrap());
        assert_eq!(expected[&name]["fixes"], epochs.len(), "{name}");
        if let (Some(first), Some(last)) = (epochs.first(), epochs.last()) {
            assert_agrees(first, &expected[&name]["first"], &name);
            assert_agrees(last, &expected[&name]["last"], &name);
            assert!(last.date.is_some(), "{name}");
        }
    }
}

fn assert_agrees(epoch: &Epoch, expected: &Value, name: &str) {
    let near = |key: &str, value: f64| (expected[key].as_f64().unwrap() - value).abs() < 1e-8;
    assert!(
        near("lat", epoch.position.lat) && near("lon", epoch.position.lon),
        "{name}: {epoch:?}"
    );
    assert_eq!(epoch.position.alt_m, expected["alt_m"].as_f64(), "{name}");
    let (date, time) = expected["utc"].as_str().unwrap().split_once('T').unwrap();
    let time: NaiveTime = time.trim_end_matches('Z').parse().unwrap();
    assert_eq!(TimeDelta::from_std(epoch.time_of_day), Ok(time - NaiveTime::MIN), "{name}");
    // The decoder cannot know a date that comes later in the file.
    assert!(epoch.date.is_none_or(|ours| ours.to_string() == date), "{name}: {epoch:?}");
}

#[tokio::test]
async fn a_log_mixed_with_binary_plays_through_a_terminal_at_full_speed() {
    let Some(log) = polsr_test_data::path("flightlogs/nmea/ublox-zed-f9p_hpg1.11.nmea") else {
        return;
    };
    let dir = tempfile::tempdir().unwrap();
    let device = Device::plug_in(&dir.path().join("gps"));
    let mut fixes = Fixes::start(device.input(None));
    let player = thread::spawn(move || {
        device.send(fs::read(log).unwrap());
        device.send(format!("\n{}", gga("120000", 7777.0)));
        device
    });
    let mut fix = fixes.next().await;
    assert!((fix.position.lat + 45.8776).abs() < 1e-3, "{fix:?}");
    while fix.position.alt_m != Some(7777.0) {
        fix = fixes.next().await;
    }
    player.join().unwrap();
}
