//! Checking a mission plan as an operator does: the track, the answer, and the page in a real browser.

#![allow(clippy::unwrap_used)]

mod browser;

use std::{fs, path::Path, process::Command};

use browser::Browser;
use serde_json::{Value, json};
use tempfile::TempDir;

const EXAMPLE: &str = "flightlogs/field-survey.plan";
const RELAY: &str = "--relay 46.5194,6.5705,430";
/// Flies 300 m east, 30 m up, and stays there.
const LOITER: &str = "QGC WPL 110
0 1 0 16 0 0 0 0 46.5191 6.5668 400 1
1 0 3 17 0 0 0 0 46.5194 6.5705 30 1
";

/// A folder that holds the example as `survey.plan`, and `relay.waypoints`.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        desk.write("survey.plan", &fs::read_to_string(EXAMPLE).unwrap());
        desk.write("relay.waypoints", LOITER);
        desk
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    /// What it prints, or its error.
    fn polsr(&self, arguments: &str) -> Result<String, String> {
        let mut polsr = Command::new(env!("CARGO_BIN_EXE_polsr"));
        polsr.args(arguments.split_whitespace()).current_dir(&self.0);
        // Where these plans drop is worked out for this radio.
        if arguments.starts_with("replay") {
            polsr.args(["--channel", "grey"]);
        }
        let output = polsr.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
    }

    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.polsr(&format!("{arguments} --json")).unwrap()).unwrap()
    }

    fn page(&self, arguments: &str, width: u32) -> (Value, Browser) {
        let results = self.json(&format!("replay {arguments} --report page.html"));
        (results, Browser::open(&self.0.path().join("page.html"), width))
    }
}

fn all(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().unwrap().iter()
}

fn leg<'a>(results: &'a Value, between: &str) -> &'a Value {
    all(&results["coverage"]["flows"][0]["legs"]).find(|leg| leg["between"] == between).unwrap()
}

fn sent_seconds(results: &Value, flow: usize) -> Vec<usize> {
    let losses = all(&results["results"][0]["flows"][flow]["loss_percent_by_second"]);
    losses.enumerate().filter(|(_, loss)| !loss.is_null()).map(|(second, _)| second).collect()
}

#[test]
fn track_shows_a_plan_and_flies_it_at_the_users_speed() {
    let desk = Desk::new();
    let track = desk.json("track survey.plan --speed 10");
    assert_eq!((&track["format"], &track["warnings"]), (&json!("qgc-plan"), &json!([])));
    assert_eq!(track["first"], json!({"utc": null, "lat": 46.5191, "lon": 6.5668, "alt_m": 400.0}));
    assert_eq!(track["last"], track["first"]);
    let third =
        json!({"number": 3, "role": "waypoint", "lat": 46.5203, "lon": 6.569, "alt_m": 460.0});
    assert_eq!(track["waypoints"][2], third);
    // 60 m up and down, and a loiter of 15 s.
    let expected_s = (track["path_length_m"].as_f64().unwrap() + 120.0) / 10.0 + 15.0;
    assert!((track["duration_s"].as_f64().unwrap() - expected_s).abs() < 1.0, "{track}");
    assert!(desk.polsr("track survey.plan").unwrap().ends_with("Waypoints 10\n"));
    assert!(desk.polsr("track survey.plan --speed 0").unwrap_err().contains("from 0.1 to 100"));
}

#[test]
fn the_answer_tells_a_late_handover_from_a_leg_out_of_reach() {
    let desk = Desk::new();
    let command = format!("replay survey.plan {RELAY} --router etx --runs 3");
    let results = desk.json(&command);
    let answer = |between| {
        let leg = leg(&results, between);
        json!([
            leg["routers"][0]["drop_percent"],
            leg["oracle"]["drop_percent"],
            leg["runs_avoidable"]
        ])
    };
    assert_eq!(answer("1 (take-off) to 3"), json!([0.0, 0.0, 0]));
    assert_eq!(answer("3 to 4"), json!([100.0, 0.0, 3]));
    assert_eq!(answer("at 9 (loiter)"), json!([100.0, 100.0, 0]));
    assert_eq!(all(&results["results"]).count(), 1, "the oracle joins no other table");

    let text = desk.polsr(&command).unwrap();
    let row = |start| text.lines().find(|line| line.starts_with(start)).expect(&text);
    assert!(row("3 to 4").ends_with(" yes") && row("7 to 10").ends_with(" no"), "{text}");
    assert!(text.contains("Terrain is not modelled"));
}

#[test]
fn the_shares_are_those_of_the_runs_and_the_oracle_flies_the_same_ones() {
    let desk = Desk::new();
    // The far end is at the edge of reach, so only some runs drop.
    let command = "replay survey.plan --range 800 --speed 40 --runs 12";
    let named = desk.json(&format!("{command} --router oracle --threads 1"));
    let unnamed = desk.json(&format!("{command} --router etx --threads 3"));
    let dropped =
        all(&named["results"][0]["outage_percent_by_run"]).filter(|&outage| outage != 0.0);
    let dropped = dropped.count();
    assert!((1..12).contains(&dropped), "{dropped}");

    let oracle =
        |results: &Value| results["coverage"]["flows"][0]["whole_flight"]["oracle"].clone();
    assert_eq!(oracle(&named), oracle(&unnamed));
    assert!(
        (oracle(&named)["drop_percent"].as_f64().unwrap() - dropped as f64 / 0.12).abs() < 0.01
    );
}

#[test]
fn luck_at_the_edge_of_reach_is_not_taken_for_a_better_router() {
    // With one link there is nothing to choose, yet each router loses other datagrams.
    let results =
        Desk::new().json("replay survey.plan --range 810 --speed 40 --runs 30 --router etx");
    let verdicts =
        all(&results["coverage"]["flows"][0]["drops"]).map(|drop| &drop["could_be_held"]);
    let verdicts: Vec<_> = verdicts.collect();
    assert!(
        verdicts.contains(&&json!("barely")) && !verdicts.contains(&&json!("yes")),
        "{verdicts:?}"
    );
}

#[test]
fn a_clean_answer_says_so_and_says_if_part_of_the_plan_went_unchecked() {
    let desk = Desk::new();
    let replay =
        |flags| desk.polsr(&format!("replay survey.plan --router oracle --runs 2 {flags}"));
    let whole = replay("--range 5000").unwrap();
    assert!(whole.contains("holds on every leg, in 2 of 2 runs.\n") && whole.contains("Terrain"));
    let part = replay("--duration 30").unwrap();
    assert!(part.contains("Only 30 s of the plan were checked: home to 3."), "{part}");
}

#[test]
fn a_plan_that_ends_in_the_air_relays_for_as_long_as_the_others_fly() {
    let results =
        Desk::new().json("replay survey.plan relay.waypoints --speed 10 --router oracle --runs 1");
    assert_eq!(sent_seconds(&results, 1), sent_seconds(&results, 0));
    assert_eq!(leg(&results, "4 to 5")["runs_with_drop"], 0);
    assert_eq!(results["coverage"]["flows"][1]["whole_flight"]["between"], "home to 1 (loiter)");
}

#[test]
fn an_endless_patrol_drops_at_its_far_end_on_every_lap() {
    let desk = Desk::new();
    // To 1000 m north and back, in 40 s.
    let patrol = "QGC WPL 110
        0 1 0 16 0 0 0 0 46.5 6.5 400 1
        1 0 1 16 0 0 0 0 1000 0 0 1
        2 0 1 16 0 0 0 0 0 0 0 1
        3 0 2 177 1 -1 0 0 0 0 0 1";
    desk.write("patrol.waypoints", patrol);
    let results =
        desk.json("replay patrol.waypoints --speed 50 --duration 200 --router oracle --runs 2");
    let shares = &results["coverage"]["flows"][0]["drop_percent_by_second"][0];
    assert_eq!([140, 160, 180, 199].map(|second| &shares[second]), [100.0, 0.0, 100.0, 0.0]);
    assert_eq!(leg(&results, "1 to 2")["duration_s"], 100);
}

#[test]
fn a_plan_starts_with_the_earliest_of_the_logs_beside_it() {
    let desk = Desk::new();
    for name in ["synthetic-scout.nmea", "synthetic-mapper.csv"] {
        desk.write(name, &fs::read_to_string(Path::new("flightlogs").join(name)).unwrap());
    }
    let logs = "synthetic-scout.nmea synthetic-mapper.csv --router oracle --runs 1 --duration 40";
    let results = desk.json(&format!("replay survey.plan {logs}"));
    assert_eq!([0, 1, 2].map(|flow| sent_seconds(&results, flow)[0]), [0, 20, 0]);
    assert_eq!(all(&results["coverage"]["flows"]).count(), 1);

    let without = desk.json(&format!("replay {logs} --speed 9"));
    assert!(without.get("coverage").is_none());
    assert!(without["warnings"][0].as_str().unwrap().contains("--speed is ignored"));
}

const SCENARIO: &str = r#"
node = [
    { name = "ground", at = [0, 0] },
    { name = "mast", at = [0, 50] },
    { name = "<img src=x>", log = { path = "survey.plan", speed_mps = 40 } },
]
flow = [{ from = "mast", to = "ground" }, { from = "ground", to = "<img src=x>" }]
"#;

#[test]
fn a_scenario_sets_a_plans_speed_and_the_flag_overrides_it() {
    let desk = Desk::new();
    desk.write("s.toml", SCENARIO);
    let duration = |flags| {
        desk.json(&format!("replay s.toml --router oracle --runs 1 {flags}"))["duration_s"].clone()
    };
    assert_eq!([duration(""), duration("--speed 20")], [80, 145]);

    desk.write("survey.plan", &fs::read_to_string("flightlogs/synthetic-mapper.csv").unwrap());
    assert!(desk.polsr("replay s.toml").unwrap_err().contains("leave `speed_mps` out"));
}

#[test]
fn a_relay_whose_height_looks_mistaken_is_warned_of() {
    let desk = Desk::new();
    let warnings = |input, alt_m| {
        let flags = "--router oracle --runs 1 --duration 2";
        desk.json(&format!("replay {input} --relay 46.52,6.57,{alt_m} {flags}"))["warnings"]
            .to_string()
    };
    assert_eq!(warnings("survey.plan", 430), "[]");
    assert!(warnings("survey.plan", 30).contains("relay-1 is 370 m below home"));
    desk.write("low.waypoints", &LOITER.replace(" 400 ", " 0 "));
    assert!(warnings("low.waypoints", 430).contains("relay-1 is put 430 m above home"));
}

/// For each colour of the legend, how many seconds of the track have it.
const COLOURED: &str = "[...document.querySelectorAll('#risk-legend i')].map(swatch =>
    [...document.querySelectorAll('#risk path')]
        .find(path => getComputedStyle(path).stroke == getComputedStyle(swatch).borderTopColor)
        .getAttribute('d').split('L').length - 1)";

#[test]
fn the_map_colours_the_track_by_all_runs_of_the_chosen_router() {
    let (results, mut page) =
        Desk::new().page(&format!("survey.plan {RELAY} --router etx,speed --runs 5"), 1200);
    for router in [0, 1] {
        page.select("router", router);
        let shares = &results["coverage"]["flows"][0]["drop_percent_by_second"][router];
        let seconds =
            [(-1.0, 0.0), (0.0, 20.0), (20.0, 60.0), (60.0, 100.0)].map(|(over, most)| {
                all(shares)
                    .filter_map(Value::as_f64)
                    .filter(|&share| over < share && share <= most)
                    .count()
            });
        assert!(!seconds.contains(&0), "{seconds:?}");
        assert_eq!(page.eval(COLOURED), json!(seconds));
    }
    let worst_at = "[...document.querySelectorAll('#waypoints path')].filter(mark => {
        const {x, y, width} = mark.getBBox();
        return document.querySelector('#risk :last-child').isPointInStroke(new DOMPoint(x + width / 2, y + width / 2))
    }).map(mark => mark.textContent).sort()";
    assert_eq!(page.eval(worst_at), json!(["Waypoint 8", "Waypoint 9"]));
    assert_eq!(page.texts("#waypoints text").len(), 10);
    assert!(page.texts("#terrain")[0].contains("Terrain is not modelled"));

    let first = &results["coverage"]["flows"][0]["drops"][0];
    assert_eq!(page.texts("#drops td")[0], first["between"]);
    page.click("#drops button", 0.5);
    assert_eq!(page.eval("document.getElementById('time').valueAsNumber"), first["first_drop_s"]);
    page.assert_quiet();
}

#[test]
fn the_page_opens_on_a_planned_flow_and_fits_a_narrow_window() {
    let desk = Desk::new();
    desk.write("s.toml", SCENARIO);
    let (_, mut page) = desk.page("s.toml --runs 2", 360);
    let shown = "['#coverage', '#risk-legend', '#waypoints path'].map(part => !!document.querySelector(part)?.checkVisibility())";
    assert_eq!(page.eval(shown), json!([true, true, true]));
    assert_eq!(page.texts("#coverage-note"), ["ground → <img src=x>"]);
    assert_eq!(page.eval("document.documentElement.scrollWidth <= innerWidth"), true);
    page.select("flow", 0);
    assert_eq!(page.eval(shown), json!([false, false, false]));
    page.assert_quiet();
}
