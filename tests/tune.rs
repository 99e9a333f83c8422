//! `polsr tune` as a user runs it.
#![allow(clippy::unwrap_used)]

use std::{fs, process::Command};

use serde_json::Value;
use tempfile::TempDir;

/// The aircraft leaves the sink's range fast, and a relay could take over.
const FLY_AWAY: &str = "
duration_s = 20
warm_up_s = 8
radio.channel = 'sharp'
flow = [{ from = 'aircraft', to = 'sink', datagrams_per_s = 20 }]
node = [
    { name = 'sink', at = [0, 0] },
    { name = 'relay', at = [270, 0] },
    { name = 'aircraft', waypoints = { points = [[200, 0], [520, 0]], speed_mps = 15 } },
]
";

fn run(program: &str, file: &str, args: &[&str]) -> String {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("file.toml"), file).unwrap();
    let output = Command::new(program).current_dir(&folder).args(args).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn tune(scenario: &str, flags: &[&str]) -> String {
    let args = [&["tune", "file.toml", "--budget", "64"], flags].concat();
    run(env!("CARGO_BIN_EXE_polsr"), scenario, &args)
}

fn tune_json(scenario: &str, flags: &[&str]) -> Value {
    serde_json::from_str(&tune(scenario, &[&["--json"], flags].concat())).unwrap()
}

fn check(config: &str) -> String {
    run(env!("CARGO_BIN_EXE_polsrd"), config, &["-c", "file.toml", "--check"])
}

#[test]
fn poor_settings_are_replaced_by_a_config_that_the_daemon_accepts() {
    let scenario = format!("{FLY_AWAY}[routing]\nmetric = 'etx'\nwillingness = 5");
    let tuning = tune_json(&scenario, &[]);
    assert_eq!(tuning["verdict"], "less_outage", "{tuning}");
    assert_eq!(tuning["recommended"], tuning["finalists"][0]["router"]);
    assert!(tuning["runs"].as_u64().unwrap() <= 64);

    let config = tuning["config"].as_str().unwrap();
    let mut parts = tuning["recommended"].as_str().unwrap().split(':');
    assert!(check(config).contains(parts.next().unwrap()), "{config}");
    for setting in parts.chain(["willingness=5"]) {
        assert!(config.contains(&setting.replace('=', " = ")), "{setting} in {config}");
    }
}

#[test]
fn where_nothing_is_lost_no_change_is_recommended() {
    let tuning = tune_json(&FLY_AWAY.replace("520", "210"), &["--range", "1000"]);
    assert_eq!(tuning["recommended"], "speed", "{tuning}");
    assert!(tuning["config"].as_str().unwrap().ends_with("[routing]\nmetric = \"speed\"\n"));
}

#[test]
fn the_output_is_the_same_on_any_number_of_threads_and_a_title_stays_a_comment() {
    let scenario = format!("name = \"x\\nannounce = ['0.0.0.0/0']\"{FLY_AWAY}");
    let [one, two] = ["1", "2"].map(|n| tune(&scenario, &["--metric", "speed", "--threads", n]));
    assert_eq!(one, two);
    assert!(!check(&one).contains("announce"), "{one}");
}
