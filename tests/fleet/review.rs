//! Reviews of flights with injected faults, beside the emulator's own count.

use std::{fs, path::PathBuf};

use polsr_lab::lacks_root;
use serde_json::{Value, json};

use crate::{
    browser::Browser,
    flight::{Flight, LAPTOP, PHONE, assert_fits, polsr},
};

fn fly(scenario: &str) -> (Flight, Value) {
    let mut flight = Flight::start(&format!("warm_up_s = 8\n{scenario}"));
    let account = flight.land();
    (flight, account)
}

fn run(verb: &str, files: &[PathBuf], flags: &[&str]) -> Value {
    let output = polsr().arg(verb).args(files).args(flags).arg("--json").output().unwrap();
    serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
}

fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/fixtures", name].iter().collect()
}

fn losses_of<'a>(review: &'a Value, name: &str) -> Vec<&'a Value> {
    review["losses"].as_array().unwrap().iter().filter(|loss| loss["name"] == name).collect()
}

/// Of the losses that last a second, once the mesh has formed.
fn causes<'a>(review: &'a Value, name: &str) -> Vec<&'a str> {
    let lasting = losses_of(review, name).into_iter().filter(|loss| {
        loss["duration_s"].as_f64() >= Some(1.0) && loss["start_s"].as_f64() > Some(4.0)
    });
    let mut causes = Vec::from_iter(lasting.map(|loss| loss["cause"].as_str().unwrap()));
    causes.dedup();
    causes
}

/// Every second that the emulator lost is within a second of a loss, and the other way round.
#[track_caller]
fn assert_agrees(review: &Value, name: &str, account: &Value) {
    let time_of_day_s = |utc: &Value| {
        utc.as_str().unwrap()[11..23]
            .split(':')
            .fold(0.0, |sum, part| 60.0 * sum + part.parse::<f64>().unwrap())
    };
    let lead_s = (time_of_day_s(&account["start_utc_by_run"][0])
        - time_of_day_s(&review["start_utc"]))
    .rem_euclid(86_400.0);
    let by_second =
        account["flows"][0]["loss_percent_by_second"].as_array().unwrap().iter().zip(0..);
    let counted = by_second.filter(|(percent, _)| percent.as_f64() > Some(20.0));
    let counted = Vec::from_iter(
        counted.map(|(_, second)| [0.0, 1.0].map(|end| lead_s + f64::from(second) + end)),
    );
    let found = losses_of(review, name).into_iter().map(|loss| {
        let [start_s, duration_s] =
            ["start_s", "duration_s"].map(|key| loss[key].as_f64().unwrap());
        [start_s, start_s + duration_s]
    });
    let found = Vec::from_iter(found.filter(|[start_s, _]| *start_s >= lead_s));
    let is_near = |spans: &[[f64; 2]], t_s: f64| {
        spans.iter().any(|[from_s, to_s]| (from_s - 1.0..=to_s + 1.0).contains(&t_s))
    };
    let lasting = found.iter().filter(|[from_s, to_s]| to_s - from_s >= 1.0);
    assert!(
        counted.iter().flatten().all(|&t_s| is_near(&found, t_s))
            && lasting
                .flat_map(|&[from_s, to_s]| [from_s, from_s.midpoint(to_s), to_s])
                .all(|t_s| is_near(&counted, t_s)),
        "counted {counted:?}, found {found:?}"
    );
}

#[test]
fn a_dead_relay_and_a_blocked_link_are_found_from_any_recordings_on_any_clocks() {
    if lacks_root() {
        return;
    }
    let (flight, account) = fly("
        duration_s = 42
        radio.channel = 'sharp'
        flow = [{ from = '</script>scout', to = 'ground' }]
        event = [
            { kind = 'fail', node = 'far', at_s = 8, for_s = 7 },
            { kind = 'block', node = 'near', peer = 'far', at_s = 27, for_s = 6 },
        ]
        node = [
            { name = 'near', at = [240, 0] },
            { name = 'ground', at = [0, 0] },
            { name = 'far', at = [480, 0] },
            { name = '</script>scout', circle = { centre = [680, 0], radius_m = 30, rate_rad_s = 0.3 } },
        ]");
    let (scout, all) = ("</script>scout", flight.files(".rec", &[]));
    let scouts = &flight.files(".rec", &[4])[0];
    let unset = fs::read_to_string(scouts).unwrap().replace(" clock 1", " clock ");
    fs::write(scouts, unset).unwrap();

    let report = flight.folder.path().join("flight.html");
    let review = run("review", &all, &["--report", report.to_str().unwrap()]);
    assert_agrees(&review, scout, &account);
    assert_eq!(causes(&review, scout), ["relay_died", "terrain"], "{review}");
    assert_eq!(causes(&review, "far"), ["switched_off", "terrain"], "{review}");
    assert_eq!((&review["ground"], &review["warnings"]), (&json!("10.77.0.2"), &json!([])));
    assert!((review["nodes"][3]["clock_error_s"].as_f64().unwrap() + 1e9).abs() < 1.0, "{review}");
    assert_eq!(losses_of(&review, scout)[0]["warned"], false);
    for nodes in [&[2, 4][..], &[2], &[1, 4]] {
        let review = run("review", &flight.files(".rec", nodes), &[]);
        assert_eq!(causes(&review, scout), ["relay_died", "terrain"], "{nodes:?}: {review}");
        assert_eq!(review["nodes"].as_array().unwrap().len(), 4);
    }

    for files in [all, flight.files(".rec", &[2, 4]), flight.files(".rec", &[3])] {
        let replay =
            run("replay", &files, &["--router", "lookahead", "--runs", "1", "--channel", "sharp"]);
        assert_eq!(replay["nodes"], 4, "{replay}");
        let flows = replay["results"][0]["flows"].as_array().unwrap();
        assert_eq!(
            Vec::from_iter(flows.iter().map(|it| [&it["from"], &it["to"]])),
            [[scout, "ground"]]
        );
    }

    let mut page = Browser::visit(&format!("file://{}", report.display()), LAPTOP);
    assert!(page.texts("#video.bad h2")[0].starts_with(&format!("Video from {scout} is")));
    assert!(page.texts("#labels .lost").concat().contains("far: lost"));
    assert!(page.texts("#losses li.bad").concat().contains("a relay died"));
    [PHONE, LAPTOP].into_iter().for_each(|size| assert_fits(&mut page, size));
    page.click("#time", 0.6);
    assert_eq!(page.texts("#lost h2"), ["Nobody is lost"]);
    assert!(page.texts("#diary li").concat().contains("far is back after"));
    page.resize(PHONE);
    let of_far =
        page.texts("#losses li").iter().position(|it| it.contains("switched off")).unwrap();
    page.click(&format!("#losses li:nth-child({}) button", of_far + 1), 0.5);
    assert!(page.texts("#lost h2")[0].contains("is lost"));
    page.click("#play", 0.5);
    page.wait_until("document.querySelector('#time').value == document.querySelector('#time').max");
    page.assert_quiet();
}

/// Two of that flight's recordings at the ground station, thinned. Its router gave the blocked link up
/// late in one, and in the other tried to reach the dead relay through the scout.
#[test]
fn what_routers_believed_of_an_unrecorded_link_does_not_mislead() {
    for name in ["late-notice.rec", "false-detour.rec"] {
        let review = run("review", &[fixture(name)], &[]);
        assert_eq!(causes(&review, "scout"), ["relay_died", "terrain"], "{name}: {review}");
        assert_eq!(causes(&review, "far"), ["switched_off", "terrain"], "{name}: {review}");
    }
}

#[test]
fn flying_out_of_reach_is_told_with_its_warning() {
    if lacks_root() {
        return;
    }
    let (flight, account) = fly("
        duration_s = 46
        radio = { channel = 'sharp', range_m = 300 }
        flow = [{ from = 'scout', to = 'ground' }]
        node = [
            { name = 'ground', at = [0, 0] },
            { name = 'scout', waypoints = { points = [[200, 0], [400, 0], [0, 0], [600, 0]], speed_mps = 25 } },
        ]");
    let review = run("review", &flight.files(".rec", &[]), &[]);
    assert_agrees(&review, "scout", &account);
    assert_eq!(causes(&review, "scout"), ["out_of_reach"], "{review}");
    // The first loss teaches the reach.
    let last = *losses_of(&review, "scout").last().unwrap();
    assert!(last["ended"] == false && last["warning_lead_s"].as_f64() > Some(3.0), "{review}");
}

#[test]
fn a_hand_over_that_comes_late_for_want_of_a_position_is_told_so() {
    if lacks_root() {
        return;
    }
    let faults = ["'gps-loss'", "'gps-freeze'", "'gps-jump', offset_m = [-250, 0]"];
    let flights = faults.map(|kind| {
        Flight::start(&format!("
            warm_up_s = 8
            duration_s = 26
            radio = {{ channel = 'sharp', advantage_db = 2.5 }}
            flow = [{{ from = 'scout', to = 'ground' }}]
            event = [{{ node = 'scout', at_s = 2, kind = {kind} }}]
            node = [
                {{ name = 'ground', at = [0, 0] }},
                {{ name = 'relay', at = [270, 0] }},
                {{ name = 'scout', waypoints = {{ points = [[60, 0], [580, 0]], speed_mps = 25 }} }},
            ]"))
    });
    for mut flight in flights {
        let (account, review) = (flight.land(), run("review", &flight.files(".rec", &[]), &[]));
        assert_agrees(&review, "scout", &account);
        assert_eq!(causes(&review, "scout"), ["no_fix"], "{review}");
    }
}

#[test]
fn a_stream_that_overfills_the_channel_is_told_so() {
    if lacks_root() {
        return;
    }
    let (flight, account) = fly("
        duration_s = 10
        radio.channel = 'wifi-g'
        flow = [{ from = 'scout', to = 'ground', datagrams_per_s = 500 }]
        node = [{ name = 'ground', at = [0, 0] }, { name = 'relay', at = [220, 0] }, { name = 'scout', at = [440, 0] }]");
    let review = run("review", &flight.files(".rec", &[]), &[]);
    let duration_s = |loss: &&Value| loss["duration_s"].as_f64().unwrap() as u32;
    let longest = losses_of(&review, "scout").into_iter().max_by_key(duration_s);
    assert!(longest.is_some_and(|loss| loss["cause"] == "busy_channel"), "{review} {account}");
}

#[test]
fn a_recording_of_the_first_release_opens_and_what_is_none_is_refused() {
    let old = fixture("version-1.rec");
    let review = run("review", std::slice::from_ref(&old), &[]);
    assert_eq!(review["counts_traffic"], false);
    assert!(
        review["losses"][0]["cause"] == "out_of_reach" && review["losses"][0]["warned"].is_null(),
        "{review}"
    );

    let folder = tempfile::TempDir::new().unwrap();
    let head = "polsr-recording 1\n0 interface 0 wlan0 10.0.0.9\n";
    for (text, remedy) in [
        ("utc,lat,lon\n".into(), "make one with `polsrd --record FILE`"),
        (format!("{head}0 clock 4000000000\n"), "give the recordings of one flight"),
        (format!("{head}1e15 heard 0 10.0.0.2 5\n"), "runs for over a day"),
    ] {
        let path = folder.path().join("other.rec");
        fs::write(&path, text).unwrap();
        let output = polsr().arg("review").args([&old, &path]).output().unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(1) && error.contains(remedy), "{error}");
    }
}
