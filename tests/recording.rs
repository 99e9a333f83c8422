//! Recordings as users bring them to `track`, `replay` and `fit`.
#![allow(clippy::unwrap_used)]

use std::{fs, process::Command};

use serde_json::Value;
use tempfile::TempDir;

/// An emulated aircraft that flies in and out of range. Never regenerate it: users keep their
/// recordings, so every later release must read this one.
const VERSION_1: &str = include_str!("fixtures/version-1.rec");

/// Runs `polsr` among `files`. Gives the JSON, or the error message.
fn polsr_in(folder: &TempDir, files: &[(&str, &str)], args: &[&str]) -> Result<Value, String> {
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let mut polsr = Command::new(env!("CARGO_BIN_EXE_polsr"));
    let output = polsr.current_dir(folder).args(args).arg("--json").output().unwrap();
    serde_json::from_slice(&output.stdout).map_err(|_| String::from_utf8(output.stderr).unwrap())
}

fn polsr(verb: &str, recording: &str) -> Result<Value, String> {
    polsr_in(&TempDir::new().unwrap(), &[("a.rec", recording)], &[verb, "a.rec"])
}

/// A node that stands still for 10 s, from `boot_s` on its own clock and `utc_s` on the wall's.
fn standing(boot_s: u32, utc_s: u32) -> String {
    let fixes = (boot_s..=boot_s + 10).map(|t_s| format!("{t_s} fix 46 7 400 - - -\n"));
    format!("polsr-recording 1\n{boot_s} clock {utc_s}\n{}", fixes.collect::<String>())
}

#[test]
fn a_version_1_recording_opens() {
    let track = polsr("track", VERSION_1).unwrap();
    assert_eq!(track["format"], "polsr-recording");
    assert_eq!(track["fixes"], VERSION_1.matches(" fix ").count());
    assert_eq!(track["warnings"], Value::Array(Vec::new()));
    assert!(polsr("fit", VERSION_1).unwrap()["edge_seen"] == true);
}

#[test]
fn a_power_cut_costs_only_the_lines_that_it_touched() {
    let whole = standing(0, 1_800_000_000);
    let cut = polsr("track", &format!("{whole}11 fix 46 7 400 - - 1")).unwrap();
    assert!(cut["fixes"] == 11 && cut["warnings"].to_string().contains("cut off"), "{cut}");
    let holed = polsr("track", &whole.replace("4 fix 46 7 4", "4 fix 46 7 4\0\0\0")).unwrap();
    assert!(holed["fixes"] == 10 && holed["warnings"].to_string().contains("line 7"), "{holed}");
}

#[test]
fn files_joined_end_to_end_are_one_flight_even_after_a_cut_and_a_restart() {
    let joined = format!("{}11 fi{}", standing(0, 1_800_000_000), standing(0, 1_800_000_012));
    let track = polsr("track", &joined).unwrap();
    assert!(track["fixes"] == 22 && track["duration_s"] == 22.0, "{track}");
}

#[test]
fn replay_lines_nodes_up_by_the_last_reading_of_their_wall_clocks() {
    let set_in_flight = standing(500, 60) + "510 clock 1800000015\n";
    let files = [("a.rec", &*standing(0, 1_800_000_000)), ("b.rec", &set_in_flight)];
    let args = ["replay", "a.rec", "b.rec", "--router", "etx", "--runs", "1"];
    assert_eq!(polsr_in(&TempDir::new().unwrap(), &files, &args).unwrap()["duration_s"], 15);
}

#[test]
fn replay_takes_the_section_that_fit_prints() {
    let fit = polsr("fit", VERSION_1).unwrap();
    let scenario = include_str!("../configs/two-relay.toml").to_owned();
    let files = [("s.toml", &*(scenario + fit["section"].as_str().unwrap()))];
    let args = ["replay", "s.toml", "--router", "oracle", "--runs", "1", "--duration", "1"];
    assert_eq!(polsr_in(&TempDir::new().unwrap(), &files, &args).unwrap()["radio"], fit["radio"]);
    let undetermined = fit["undetermined"].as_array().unwrap();
    assert!(undetermined.ends_with(&["advantage_db".into(), "tries".into()]));
}

#[test]
fn the_page_plots_each_bin_and_keeps_a_files_name_as_text() {
    let (folder, name) = (TempDir::new().unwrap(), "<script>{plot}.rec");
    let files = [(name, &*format!("{VERSION_1}99 hea"))];
    let fit = polsr_in(&folder, &files, &["fit", name, "--report", "fit.html"]).unwrap();
    let page = fs::read_to_string(folder.path().join("fit.html")).unwrap();
    assert_eq!(page.matches("<circle").count(), fit["bins"].as_array().unwrap().len());
    assert!(page.contains("&lt;script&gt;{plot}.rec") && !page.contains("<script"));
}

#[test]
fn what_cannot_be_fitted_is_refused_with_a_remedy() {
    for (text, remedy) in [
        ("", "make one with `polsrd --record FILE`"),
        ("utc,lat,lon\n", "a.rec: this is not a recording"),
        ("polsr-recording 2\n", "upgrade"),
        (&standing(0, 0), "at both ends of a link"),
    ] {
        let error = polsr("fit", text).unwrap_err();
        assert!(error.contains(remedy), "{error}");
    }
}

#[test]
fn absurd_hellos_leave_the_radio_undetermined() {
    for (kind, distance_m) in [("heard", 0), ("missed", 0), ("heard", 200_000), ("missed", 200_000)]
    {
        let hellos = format!("1e15 {kind} 0 10.0.0.2 {distance_m}\n").repeat(30);
        let fit = polsr("fit", &format!("polsr-recording 1\n{hellos}")).unwrap();
        assert!(fit["edge_seen"] == false && fit["radio"]["range_m"].is_number(), "{fit}");
    }
}
