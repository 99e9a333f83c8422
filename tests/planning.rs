//! Planning a flight over hills as a team does: the verdict, the relays, their missions and the page.

#![allow(clippy::unwrap_used)]

mod browser;

use std::{fs, process::Command};

use browser::Browser;
use serde_json::{Value, json};
use tempfile::TempDir;

const QUICK: &str = "--router lookahead --runs 1 --speed 20";

/// A folder with a tile in which a wall, 60 m high, runs north at 0.005° east of a plain at 100 m.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        let row =
            (0..1201).flat_map(|column| if column == 6 { 160_i16 } else { 100 }.to_be_bytes());
        fs::create_dir(desk.0.path().join("srtm")).unwrap();
        fs::write(desk.0.path().join("srtm/N46E007.hgt"), Vec::from_iter(row).repeat(1201))
            .unwrap();
        desk
    }

    /// To 230 m beyond the wall, 30 m up in that frame, where it holds for so long.
    fn with_plan(frame: u8, hold_s: f64) -> Self {
        let desk = Self::new();
        let plan = format!(
            "QGC WPL 110\n0 1 0 16 0 0 0 0 46.5 7.002 100 1\n1 0 {frame} 22 0 0 0 0 0 0 30 1
             2 0 {frame} 16 {hold_s} 0 0 0 46.5 7.008 30 1\n3 0 {frame} 16 0 0 0 0 46.5005 7.008 30 1"
        );
        fs::write(desk.0.path().join("a.waypoints"), plan).unwrap();
        desk
    }

    /// Its exit status, and all that it prints.
    fn polsr(&self, arguments: &str) -> (i32, String) {
        let mut polsr = Command::new(env!("CARGO_BIN_EXE_polsr"));
        let output =
            polsr.args(arguments.split_whitespace()).current_dir(&self.0).output().unwrap();
        let text = [output.stdout, output.stderr].concat();
        (output.status.code().unwrap(), String::from_utf8(text).unwrap())
    }

    fn json(&self, arguments: &str) -> Value {
        let (_, text) = self.polsr(&format!("{arguments} --json"));
        serde_json::Deserializer::from_str(&text).into_iter().next().unwrap().expect(&text)
    }
}

#[test]
fn the_verdict_names_its_radio_rate_and_terrain_and_gives_a_script_its_answer() {
    let desk = Desk::with_plan(10, 10.0);
    let replay = |flags| desk.polsr(&format!("replay a.waypoints {QUICK} --max-outage 20 {flags}"));
    let (status, flat) = replay("--stream-kbps 300");
    for words in ["300 kbit/s", "wifi-field-n", "Terrain is not modelled", "Can carry kbit/s"] {
        assert!(status == 0 && flat.contains(words), "{flat}");
    }
    let (status, hilly) = replay("--terrain srtm");
    assert!(status == 3 && hilly.contains("the terrain in srtm, at 2437 MHz"), "{hilly}");
    assert!(!hilly.contains("THE GROUND"), "it follows the ground: {hilly}");
    assert_eq!(replay("--terrain nowhere").0, 1);

    let results = desk.json(&format!("replay a.waypoints {QUICK} --terrain srtm"));
    let legs = results["coverage"]["flows"][0]["legs"].as_array().unwrap();
    assert!(
        legs[0]["carries_kbps"].as_u64() > Some(10_000)
            && legs.last().unwrap()["carries_kbps"] == 0
    );
}

#[test]
fn a_plan_that_hits_the_ground_or_is_cut_short_never_holds() {
    let flags = "--router oracle --runs 1 --channel grey --range 100000 --max-outage 100";
    let (status, said) =
        Desk::with_plan(3, 1.0).polsr(&format!("replay a.waypoints {flags} --terrain srtm"));
    assert!(said.contains("HITS THE GROUND, at waypoints 1 (take-off) to 2."), "{said}");
    assert!(status == 3 && !said.contains("holds"), "{said}");

    let (status, said) =
        Desk::with_plan(3, 1e9).polsr(&format!("replay a.waypoints {flags} --stream-kbps 1"));
    assert!(status == 3 && said.contains("does not clear") && !said.contains("holds"), "{said}");
}

#[test]
fn a_placed_relay_saves_the_stream_and_its_missions_fly_it_there_over_the_ground() {
    let desk = Desk::with_plan(10, 10.0);
    let command =
        format!("place a.waypoints {QUICK} --terrain srtm --relays 1 --ceiling 40 --write out");
    let placement = desk.json(&command);
    let Value::Object(relay) = &placement["relays"][0] else { panic!("{placement}") };
    let [lat, lon, alt_m] = ["lat", "lon", "alt_m"].map(|key| relay[key].as_f64().unwrap());
    let profile = desk.json(&format!("profile {lat},{lon},{alt_m} 46.5,7.002,+2 --terrain srtm"));
    assert!((alt_m - profile["ground_m"][0].as_f64().unwrap() - 40.0).abs() < 0.5, "{profile}");

    let replay =
        |more: &str| desk.json(&format!("replay a.waypoints {QUICK} --terrain srtm {more}"));
    let [alone, relayed] = [String::new(), format!("--relay {lat},{lon},{alt_m}")]
        .map(|more| replay(&more)["results"][0]["outage_percent"].as_f64().unwrap());
    assert!(relayed < 10.0 && alone > 30.0, "{relayed} {alone}");

    for file in ["out/relay-1.plan", "out/relay-1.waypoints"] {
        let last = &desk.json(&format!("track {file}"))["last"];
        let off = |key: &str, value: f64| (last[key].as_f64().unwrap() - value).abs();
        assert!(off("lat", lat).max(off("lon", lon)) < 2e-6 && off("alt_m", alt_m) < 0.3, "{last}");
        let flown = desk.json(&format!("replay {file} {QUICK} --terrain srtm"));
        assert_eq!(flown["coverage"]["flows"][0]["legs_through_ground"], json!([]));
    }
    assert!(desk.polsr(&command).1.contains("already; name another folder"));
}

#[test]
fn the_page_shades_the_wall_and_draws_the_link_that_it_blocks() {
    let desk = Desk::with_plan(10, 10.0);
    desk.polsr(&format!("replay a.waypoints {QUICK} --terrain srtm --report page.html"));
    let mut page = Browser::open(&desk.0.path().join("page.html"), 1200);
    let shades = "(canvas => new Set(new Uint32Array(canvas.getContext('2d')
        .getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size)(document.querySelector('#relief canvas'))";
    assert!(page.eval(shades).as_u64() > Some(10));
    page.click("#time", 0.2);
    assert!(page.texts("#profile-note")[0].contains("clear by"));
    page.click("#time", 0.9);
    assert!(page.texts("#profile-note")[0].contains("blocked by"));
    page.select("router", 0);
    assert_eq!(page.texts("#profile .blocked").len(), 1);
    page.assert_quiet();
}
