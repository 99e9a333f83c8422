//! `polsr emulate`: short flights with real daemons. These need root.
#![allow(clippy::unwrap_used)]

use std::{env, fs, path::Path, process::Command, thread, time::Duration};

use nix::sys::signal::Signal;
use polsr_lab::{Process, lacks, lacks_root, wait_for, wait_until};
use serde_json::Value;
use tempfile::TempDir;

/// The aircraft starts beside the sink, and from about 18 s only the relay connects them.
const FLY_AWAY: &str = "
duration_s = 36
warm_up_s = 12
radio.channel = 'sharp'
flow = [{ from = 'aircraft', to = 'sink' }]
node = [
    { name = 'sink', at = [0, 0] },
    { name = 'relay', at = [270, 0] },
    { name = 'aircraft', waypoints = { points = [[100, 0], [520, 0]], speed_mps = 15 } },
]";

fn polsr(folder: &TempDir, verb: &str, scenario: &str, routers: &str) -> Command {
    fs::write(folder.path().join("scenario.toml"), scenario).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_polsr"));
    command.current_dir(folder).args([verb, "scenario.toml", "--json", "--router", routers]);
    command
}

fn fly(verb: &str, scenario: &str, routers: &str) -> Result<Vec<Value>, String> {
    results(&mut polsr(&TempDir::new().unwrap(), verb, scenario, routers))
}

fn results(command: &mut Command) -> Result<Vec<Value>, String> {
    let output = command.output().unwrap();
    match serde_json::from_slice::<Value>(&output.stdout) {
        Ok(comparison) if output.status.success() => {
            Ok(comparison["results"].as_array().unwrap().clone())
        }
        _ => Err(String::from_utf8(output.stderr).unwrap()),
    }
}

fn number(result: &Value, key: &str) -> f64 {
    result[key].as_f64().unwrap()
}

fn loss_percent(result: &Value, second: usize) -> f64 {
    result["flows"][0]["loss_percent_by_second"][second].as_f64().unwrap()
}

#[test]
fn polsrd_moves_to_the_relay_in_time_and_babeld_moves_late() {
    if lacks_root() {
        return;
    }
    let results = fly("emulate", FLY_AWAY, "speed,babeld").unwrap();
    for result in &results {
        assert!(loss_percent(result, 0) < 20.0 && loss_percent(result, 35) < 20.0, "{result}");
        assert!(
            number(result, "mean_hops") > 1.2 && number(result, "route_changes") >= 1.0,
            "{result}"
        );
        for measured in
            ["control_bytes_per_node_s", "cpu_ms_per_node_min", "resident_kib", "private_kib"]
        {
            assert!(number(result, measured) > 0.0, "{measured} in {result}");
        }
    }
    let [speed, babeld] =
        [0, 1].map(|index| number(&results[index]["loss_percent_by_cause"], "radio"));
    assert!(speed < 1.0 && babeld > 2.0, "{speed} % and {babeld} % lost on the radio");
}

#[test]
fn polsrd_moves_in_time_on_positions_that_trickle_in() {
    if lacks_root() {
        return;
    }
    let folder = TempDir::new().unwrap();
    let mut command = polsr(&folder, "emulate", FLY_AWAY, "speed,etx");
    let results = results(command.args(["--gps-baud", "9600"])).unwrap();
    let [speed, etx] =
        [0, 1].map(|index| number(&results[index]["loss_percent_by_cause"], "radio"));
    assert!(speed < 1.0 && speed < etx, "{speed} % and {etx} % lost on the radio");
}

/// Static routes: each node sends everything straight to its destination.
const DIRECT: &str = "
duration_s = 8
warm_up_s = 2
radio = { shadowing_db = 0, advantage_db = 20, softness_db = 1 }
flow = [{ from = 'b', to = 'a' }]
node = [{ name = 'a', at = [0, 0] }, { name = 'b', at = [380, 0] }]
routers.direct.command = ['sh', '-c', 'ip route add 10.77.0.0/16 dev {interface} src {address}; sleep 987654 & wait']
routers.broken = { command = ['sh'], stdin = 'echo no such option; exit 3' }
";

#[test]
fn any_command_can_be_a_router_and_meets_the_modelled_radio() {
    if lacks_root() {
        return;
    }
    let result = &fly("emulate", &DIRECT.replace("987654", "60"), "direct").unwrap()[0];
    // Three tries at even odds lose 12.5 %.
    assert!((number(&result["loss_percent_by_cause"], "radio") - 12.5).abs() < 5.0, "{result}");
    assert_eq!(
        (number(result, "mean_hops"), number(result, "control_bytes_per_node_s")),
        (1.0, 0.0)
    );

    let error = fly("emulate", DIRECT, "broken").unwrap_err();
    assert!(
        error.contains("node \"a\" under broken") && error.contains("no such option"),
        "{error}"
    );
}

#[test]
fn nothing_is_left_after_an_interrupt_or_a_crash() {
    if lacks_root() {
        return;
    }
    let marker = format!("{}.5", std::process::id());
    let sleepers = || {
        let commands = fs::read_dir("/proc")
            .unwrap()
            .filter_map(|entry| fs::read(entry.ok()?.path().join("cmdline")).ok());
        commands.filter(|command| *command == format!("sleep\0{marker}\0").as_bytes()).count()
    };
    for signal in [Signal::SIGINT, Signal::SIGKILL] {
        let folder = TempDir::new().unwrap();
        let mut command =
            polsr(&folder, "emulate", &DIRECT.replace("987654", &marker), "direct,speed");
        command.env("TMPDIR", folder.path()).args(["--duration", "600", "--report", "report.html"]);
        let mut emulation = Process::start(&mut command, folder.path().join("log"));
        wait_until("the daemons' own children", || sleepers() == 2);

        emulation.signal(signal);
        assert!(!emulation.wait().success());
        wait_for("them to go", || (sleepers() == 0).then_some(()));
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 2, "only the scenario and the log");
    }
}

#[test]
fn routers_can_be_mixed_by_node_and_a_failed_node_reboots() {
    if lacks_root() {
        return;
    }
    let scenario = "
        duration_s = 14
        warm_up_s = 4
        radio.channel = 'sharp'
        flow = [{ from = 'c', to = 'a' }]
        event = [{ kind = 'fail', node = 'b', at_s = 3, for_s = 4 }]
        node = [{ name = 'a', at = [0, 0] }, { name = 'b', at = [280, 0], router = 'etx' }, { name = 'c', at = [560, 0] }]";
    for verb in ["replay", "emulate"] {
        let result = &fly(verb, scenario, "speed").unwrap()[0];
        assert_eq!(
            [1, 5, 13].map(|second| loss_percent(result, second) > 50.0),
            [false, true, false],
            "{verb}: {result}"
        );
    }
}

#[test]
fn a_router_that_cannot_run_is_refused_before_the_flight() {
    for (verb, scenario, router, message) in [
        ("emulate", FLY_AWAY, "oracle", "polsr replay"),
        ("emulate", FLY_AWAY, "pera", "only in simulation"),
        ("replay", FLY_AWAY, "babeld", "polsr emulate"),
        (
            "emulate",
            &format!("programs.olsrd = 'bin/olsrd'{FLY_AWAY}"),
            "olsrd",
            "bin/olsrd is not a program",
        ),
        (
            "emulate",
            &format!("routers.x.command = ['no-such-daemon']{FLY_AWAY}"),
            "x",
            "cannot find no-such-daemon",
        ),
    ] {
        let error = fly(verb, scenario, router).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_flight_among_olsrd_nodes_has_no_lasting_loop() {
    if lacks_root() || lacks("olsrd on the PATH", polsr_lab::is_installed("olsrd")) {
        return;
    }
    let mixed = FLY_AWAY.replace("name = 'sink'", "router = 'olsrd', name = 'sink'");
    let result = &fly("emulate", &mixed, "speed").unwrap()[0];
    assert!(loss_percent(result, 0) < 20.0 && loss_percent(result, 35) < 20.0, "{result}");
    assert!(number(&result["loss_percent_by_cause"], "loop") < 3.0, "{result}");
}

#[test]
fn fit_recovers_the_radio_from_an_emulated_flights_recordings() {
    const CROSSING_THE_EDGE: &str = "
        duration_s = 25
        warm_up_s = 0
        radio.range_m = 150
        flow = [{ from = '../../out', to = 'a/b' }]
        node = [
            { name = '../../out', at = [0, 0] },
            { name = 'a/b', circle = { centre = [160, 0], radius_m = 50, rate_rad_s = 0.5 } },
            { name = 'a:b', circle = { centre = [0, 160], radius_m = 50, rate_rad_s = 0.4 } },
            { name = 'c', circle = { centre = [-160, 0], radius_m = 50, rate_rad_s = 0.6 } },
        ]";
    if lacks_root() {
        return;
    }
    let folder = TempDir::new().unwrap();
    let mut emulate = polsr(&folder, "emulate", CROSSING_THE_EDGE, "speed");
    assert!(emulate.args(["--record", "flight"]).output().unwrap().status.success());

    let recordings = ["1-.._.._out.rec", "2-a_b.rec", "3-a_b.rec", "4-c.rec"];
    let mut fit = Command::new(env!("CARGO_BIN_EXE_polsr"));
    fit.current_dir(folder.path().join("flight/speed-1")).args(["fit", "--json"]).args(recordings);
    let fit: Value = serde_json::from_slice(&fit.output().unwrap().stdout).unwrap();
    assert!((number(&fit["radio"], "range_m") - 150.0).abs() < 20.0, "{fit}");
}

/// Two hops of 802.11g, with a key.
const ON_WIFI: &str = "
duration_s = 6
warm_up_s = 4
keyed = true
radio.channel = 'wifi-g'
event = [{ kind = 'block', node = 'a', peer = 'c' }]
flow = [{ from = 'c', to = 'a', datagram_bytes = 500 }]
node = [{ name = 'a', at = [0, 0] }, { name = 'b', at = [200, 0] }, { name = 'c', at = [400, 0] }]";

#[test]
fn real_daemons_fly_on_ns3_and_on_our_model_with_every_clock_slowed() {
    if lacks_root() {
        return;
    }
    for medium in ["ns3", "model"] {
        let folder = TempDir::new().unwrap();
        let mut command = polsr(&folder, "emulate", ON_WIFI, "etx");
        let result = &results(command.args(["--medium", medium, "--slow", "4"])).unwrap()[0];
        assert!(number(result, "loss_percent") < 20.0 && result["mean_hops"] == 2.0, "{result}");
        // Daemons in real time would send eight.
        assert!((1.8..4.5).contains(&number(result, "control_packets_per_node_s")), "{result}");
        assert!((2.0..40.0).contains(&number(result, "channel_busy_percent")), "{result}");
    }
}

#[test]
fn a_run_on_a_shared_channel_that_falls_behind_is_refused() {
    if lacks_root() {
        return;
    }
    let folder = TempDir::new().unwrap();
    let mut command =
        polsr(&folder, "emulate", &ON_WIFI.replace("warm_up_s = 4", "warm_up_s = 0"), "etx");
    command.args(["--duration", "600", "--record", "."]);
    let emulation = Process::start(&mut command, folder.path().join("log"));
    let recordings = || fs::read_dir(folder.path().join("etx-1")).map_or(0, Iterator::count);
    wait_until("the daemons", || recordings() == 3);
    wait_until("a refusal", || {
        // The pause is the fault under test.
        emulation.signal(Signal::SIGSTOP);
        thread::sleep(Duration::from_millis(1500));
        emulation.signal(Signal::SIGCONT);
        emulation.log().contains("the run is void; fly it again with --slow 2")
    });
}

#[test]
fn a_slowed_flight_refuses_to_record_rather_than_write_nothing() {
    let folder = TempDir::new().unwrap();
    let mut command = polsr(&folder, "emulate", ON_WIFI, "etx");
    let error = results(command.args(["--slow", "2", "--record", "."])).unwrap_err();
    assert!(error.contains("leave out --slow or --record"), "{error}");
}

#[test]
fn without_ns3_the_error_says_what_to_install() {
    let folder = TempDir::new().unwrap();
    let mut command = polsr(&folder, "replay", ON_WIFI, "etx");
    let error = results(command.args(["--medium", "ns3"]).env("PATH", "")).unwrap_err();
    assert!(error.contains("apt install g++ libns3-dev"), "{error}");

    let error = results(command.args(["--channel", "grey"])).unwrap_err();
    assert!(error.contains("--channel wifi-g"), "{error}");
}

#[test]
fn a_real_encoder_that_follows_the_advice_gets_its_video_past_a_slow_relay() {
    if lacks_root() {
        return;
    }
    let folder = TempDir::new().unwrap();
    let (camera, frames) =
        (concat!(env!("CARGO_MANIFEST_DIR"), "/configs/camera.py"), folder.path().join("frames"));
    let programs = Path::new(env!("CARGO_BIN_EXE_polsr")).parent().unwrap().display();
    let router = |name: &str, beside: &str| {
        let script =
            format!("PATH={programs}:$PATH:/usr/sbin:/sbin; {beside} & exec polsrd -i wlan0");
        format!("routers.{name}.command = ['sh', '-c', {script:?}]\n")
    };
    let screen = "gst-launch-1.0 -v udpsrc port=5600 caps=application/x-rtp,clock-rate=90000 \
        ! rtph264depay wait-for-keyframe=false ! video/x-h264,alignment=au ! fakesink silent=false";
    let scenario = [
        "duration_s = 40\nwarm_up_s = 0\nradio.channel = 'sharp'
        flow = [{ from = 'aircraft', to = 'sink', datagrams_per_s = 10, datagram_bytes = 60 }]
        node = [
            { name = 'sink', at = [0, 0], router = 'screen' },
            { name = 'relay', at = [270, 0], router = 'slow' },
            { name = 'aircraft', at = [540, 0] },
        ]\n",
        &router("camera", &format!("{camera} 10.77.0.1")),
        &router("slow", "tc qdisc add dev wlan0 root tbf rate 800kbit burst 4k latency 300ms"),
        &router("screen", &format!("{screen} > {}", frames.display())),
    ];
    results(&mut polsr(&folder, "emulate", &scenario.concat(), "camera")).unwrap();

    // At a fixed 2 Mbit/s, nearly every frame would lose a part.
    let log = fs::read_to_string(frames).unwrap();
    let frames = Vec::from_iter(log.lines().filter(|line| line.contains("chain   ***")));
    let last_ten_s = &frames[frames.len() - 300..];
    let bytes =
        |frame: &&str| frame.split_once(" bytes")?.0.rsplit_once('(')?.1.parse::<usize>().ok();
    let kbps = last_ten_s.iter().filter_map(bytes).sum::<usize>() / 1250;
    let damaged = last_ten_s.iter().filter(|frame| frame.contains("discont")).count();
    assert!((300..800).contains(&kbps) && damaged < 15, "{kbps} kbit/s, {damaged} damaged");
}
