//! `polsr replay` as a user runs it: scenarios, logs and mistakes.
#![allow(clippy::unwrap_used)]

use std::{fs, path::Path, process::Command};

use serde_json::Value;
use tempfile::TempDir;

const MAPPER: &str = "flightlogs/synthetic-mapper.csv";
const PAIR: &str = "duration_s = 5
[[node]]
name = 'a'
at = [0, 0]
[[node]]
name = 'b'
at = [100, 0]
[[flow]]
from = 'b'
to = 'a'
";

/// The JSON, or the error message.
fn replay(args: &[&str]) -> Result<Value, String> {
    let mut polsr = Command::new(env!("CARGO_BIN_EXE_polsr"));
    let output = polsr.args(["replay", "--json", "--runs", "1"]).args(args).output().unwrap();
    if output.status.success() {
        Ok(serde_json::from_slice(&output.stdout).unwrap())
    } else {
        Err(String::from_utf8(output.stderr).unwrap())
    }
}

fn write(folder: &TempDir, name: &str, text: impl AsRef<[u8]>) -> String {
    let path = folder.path().join(name);
    fs::write(&path, text).unwrap();
    path.to_str().unwrap().to_owned()
}

fn outage(comparison: &Value) -> f64 {
    comparison["results"][0]["outage_percent"].as_f64().unwrap()
}

fn counted_seconds(flow: &Value) -> usize {
    flow["loss_percent_by_second"].as_array().unwrap().iter().filter(|loss| !loss.is_null()).count()
}

#[test]
fn the_shipped_scenarios_compare_the_daemons_metrics() {
    for (name, nodes) in [("two-relay", 4), ("open-area", 32), ("swarm", 20), ("survey", 4)] {
        let comparison = replay(&[&format!("configs/{name}.toml"), "--duration", "22"]).unwrap();
        assert_eq!(comparison["nodes"], nodes);
        let results = comparison["results"].as_array().unwrap();
        assert_eq!(
            results.iter().map(|result| &result["router"]).collect::<Vec<_>>(),
            ["etx", "speed", "lookahead"]
        );
        assert!(results.iter().all(|result| result["loss_percent"].as_f64().unwrap() < 30.0));
    }
}

#[test]
fn bare_logs_send_to_a_ground_station_while_they_run() {
    let comparison =
        replay(&[MAPPER, "flightlogs/synthetic-scout.nmea", "--router", "oracle"]).unwrap();
    let flows = &comparison["results"][0]["flows"];
    assert_eq!(
        (&flows[1]["from"], &flows[1]["to"]),
        (&"synthetic-scout.nmea".into(), &"ground".into())
    );
    assert_eq!((counted_seconds(&flows[0]), counted_seconds(&flows[1])), (225, 180));
    assert!(
        flows[1]["loss_percent_by_second"][19].is_null()
            && flows[1]["loss_percent_by_second"][20] == 0.0
    );
}

#[test]
fn relays_or_a_longer_range_mend_a_flight_that_leaves_coverage() {
    let with = |flags: &[&str]| {
        outage(
            &replay(&[&[MAPPER, "--router", "oracle", "--channel", "grey"], flags].concat())
                .unwrap(),
        )
    };
    assert!(with(&[]) > 60.0);
    assert_eq!(with(&["--range", "1200"]), 0.0);
    assert_eq!(with(&["--relay", "46.52,6.574,450", "--relay", "46.52,6.578,450"]), 0.0);
}

#[test]
fn logs_of_different_days_are_offered_alignment_by_start() {
    let folder = TempDir::new().unwrap();
    let later =
        write(&folder, "later.csv", fs::read_to_string(MAPPER).unwrap().replace("06-01", "06-08"));
    let error = replay(&[MAPPER, &later]).unwrap_err();
    assert!(
        error.contains("later.csv starts 7 days after") && error.contains("--align start"),
        "{error}"
    );
    assert_eq!(
        replay(&[MAPPER, &later, "--align", "start", "--router", "oracle"]).unwrap()["duration_s"],
        225
    );
}

#[test]
fn a_log_can_be_shifted_and_moved() {
    let folder = TempDir::new().unwrap();
    let log = Path::new(MAPPER).canonicalize().unwrap();
    let follower = |keys: &str| {
        let nodes = format!(
            "{{ name = 'a', log.path = {log:?} }}, {{ name = 'b', log = {{ path = {log:?}, {keys} }} }}"
        );
        let path = write(
            &folder,
            "s.toml",
            format!("node = [{nodes}]\nflow = [{{ from = 'b', to = 'a' }}]"),
        );
        replay(&[&path, "--router", "oracle"]).unwrap()
    };
    let shifted = follower("shift_s = 10");
    assert_eq!(
        (&shifted["duration_s"], counted_seconds(&shifted["results"][0]["flows"][0])),
        (&235.into(), 215)
    );
    assert_eq!((outage(&shifted), outage(&follower("offset_m = [0, 0, 900]"))), (0.0, 100.0));
}

#[test]
fn a_gap_in_a_log_is_reported() {
    let folder = TempDir::new().unwrap();
    let text = fs::read_to_string(MAPPER).unwrap();
    let holed: Vec<_> = text.lines().filter(|line| !line.contains("T09:01:")).collect();
    let comparison =
        replay(&[&write(&folder, "holed.csv", holed.join("\n")), "--router", "oracle"]).unwrap();
    assert!(
        comparison["warnings"][0].as_str().unwrap().contains("gap"),
        "{}",
        comparison["warnings"]
    );
}

#[test]
fn a_real_fixed_wing_flight_replays_with_relays() {
    let Some(log) = polsr_test_data::path("flightlogs/tlog/plane-sydney-v1.tlog") else { return };
    let with = |relays: &[&str]| {
        outage(
            &replay(
                &[&[log.to_str().unwrap(), "--router", "speed", "--channel", "grey"], relays]
                    .concat(),
            )
            .unwrap(),
        )
    };
    let (alone, relayed) =
        (with(&[]), with(&["--relay", "-33.822,151.0625,40", "--relay", "-33.822,151.067,40"]));
    assert!(alone > 1.0 && relayed < alone / 2.0, "{alone}, {relayed}");
}

#[test]
fn a_router_takes_settings_of_its_own() {
    let routers = "etx:alpha=0.05,speed:beta=0,speed";
    let results = &replay(&["configs/two-relay.toml", "--router", routers]).unwrap()["results"];
    assert_eq!(results[0]["flows"], results[1]["flows"]);
    assert_ne!(results[1]["flows"], results[2]["flows"]);
    for (router, hint) in
        [("speed:beta=9", "from 0 to 5"), ("speed:bta=1", "`beta`"), ("sped", "etx, speed")]
    {
        let error = replay(&["configs/two-relay.toml", "--router", router]).unwrap_err();
        assert!(error.contains(hint), "{error}");
    }
}

#[test]
fn a_retired_key_is_noted_and_changes_nothing() {
    let folder = TempDir::new().unwrap();
    let [plain, retired] = ["", "comfort = 0.2\nsteepness = 3"].map(|keys| {
        replay(&[&write(&folder, "s.toml", format!("{PAIR}\n[routing]\n{keys}"))]).unwrap()
    });
    assert_eq!(plain["results"], retired["results"]);
    assert!(retired["warnings"].to_string().contains("ignoring comfort, steepness"), "{retired}");
}

#[test]
fn commands_are_judged_apart_from_the_video_and_a_banking_antenna_costs_both() {
    let folder = TempDir::new().unwrap();
    let banking = include_str!("../configs/banking.toml");
    let [banked, even] = [banking.to_owned(), banking.replace("antenna =", "#")].map(|text| {
        let scenario = write(&folder, "s.toml", text);
        replay(&[&scenario, "--router", "etx", "--duration", "60"]).unwrap()["results"][0].take()
    });
    assert_eq!(banked["flows"][1]["kind"], "commands");
    assert_eq!(banked["command_loss_percent"], banked["flows"][1]["loss_percent"]);
    assert_eq!(banked["outage_percent"], banked["flows"][0]["outage_percent"]);
    for key in ["outage_percent", "command_loss_percent"] {
        assert!(banked[key].as_f64() > even[key].as_f64(), "{key}: {banked} against {even}");
    }
}

#[test]
fn a_mistake_in_a_scenario_is_named_with_its_line() {
    let folder = TempDir::new().unwrap();
    for (right, wrong, message) in [
        ("to = 'a'", "to = 'c'", "s.toml:8: no node is called \"c\""),
        ("to = 'a'", "to = 'b'", "s.toml:8: `from` and `to` are the same"),
        ("name = 'b'", "name = 'a'", "s.toml:5: two nodes are called"),
        ("at = [100, 0]", "", "s.toml:5: give node \"b\" exactly one of"),
        ("at = [100, 0]", "at = [100]", "s.toml:7: write metres as"),
        ("at = [100, 0]", "at = [nan, 0]", "s.toml:7: NaN m is out of range"),
        ("at = [100, 0]", "at = { lat = 91, lon = 0 }", "s.toml:7: latitude 91"),
        ("at = [100, 0]", "at = [100, 0]\nantenna = 'dish'", "s.toml:8: unknown variant `dish`"),
        (
            "at = [100, 0]",
            "waypoints = { points = [[0, 0], [9, 0]], speed_mps = [0, 5] }",
            "s.toml:7: 0 is out of range",
        ),
        ("at = [100, 0]", "log.path = 'gone.ulg'", "gone.ulg"),
        ("at = [100, 0]", "place = [100, 0]", "s.toml:7: unknown field `place`"),
        ("duration_s = 5", "duration_s = 0", "s.toml:1: 0 is out of range"),
        ("duration_s = 5", "", "duration_s"),
        (
            "duration_s = 5",
            "duration_s = 5\nevent = [{ kind = 'gps-jump', node = 'a' }]",
            "s.toml:2: `offset_m`",
        ),
    ] {
        let error = replay(&[&write(&folder, "s.toml", PAIR.replace(right, wrong))]).unwrap_err();
        assert!(error.contains(message), "{wrong}: {error}");
    }
}

#[test]
fn a_scenario_saved_by_notepad_gives_the_same_result() {
    let folder = TempDir::new().unwrap();
    let clean = replay(&[&write(&folder, "s.toml", PAIR)]).unwrap();
    let saved = format!("\u{feff}{}", PAIR.replace('\n', "\r\n"));
    let utf16: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(replay(&[&write(&folder, "s.toml", utf16)]).unwrap(), clean);
}

#[test]
fn the_aircraft_of_one_table_fly_by_its_clock_and_by_what_the_scenario_assumes() {
    let folder = TempDir::new().unwrap();
    let row = |drone, t_s| format!("{t_s}00,{drone},46.5,6.5,450\n");
    let rows = (0..=20).map(|t_s| row("a", t_s * 10)).chain((5..=15).map(|t_s| row("b", t_s * 10)));
    let log =
        write(&folder, "two.csv", format!("time,drone,lat,lon,alt\n{}", String::from_iter(rows)));
    assert!(replay(&[&log]).unwrap_err().contains("--clock, or assume.clock"));

    let comparison = replay(&[&log, "--clock", "ms", "--router", "oracle"]).unwrap();
    let flows = &comparison["results"][0]["flows"];
    assert_eq!([&flows[0]["from"], &flows[1]["from"]], ["two.csv #a", "two.csv #b"]);
    assert_eq!((counted_seconds(&flows[0]), counted_seconds(&flows[1])), (20, 10));
    assert!(flows[1]["loss_percent_by_second"][4].is_null());
    assert!(comparison["warnings"].to_string().contains("share one clock"));

    let scenario = |assume: &str| {
        let node = |name| {
            format!(
                "[[node]]\nname = '{name}'\nlog = {{ path = 'two.csv', vehicle = '{name}', assume = {assume} }}\n"
            )
        };
        write(
            &folder,
            "two.toml",
            format!("{}{}[[flow]]\nfrom = 'b'\nto = 'a'\n", node("a"), node("b")),
        )
    };
    let all = "{ clock = 'ms', utc_offset = '+02:00', date_order = 'dmy', degrees = 'decimal', \
               pair = 'lat-lon', alt_unit = 'ft', datum = 'take-off', column = { alt = 'alt' } }";
    for (assume, flags) in [(all, &[][..]), ("{ clock = 's' }", &["--clock", "ms"])] {
        let comparison = replay(&[&[&*scenario(assume), "--router", "oracle"], flags].concat());
        assert_eq!(counted_seconds(&comparison.unwrap()["results"][0]["flows"][0]), 10);
    }
    assert!(replay(&[&scenario("{ clok = 'ms' }")]).unwrap_err().contains("`clock`"));
}
