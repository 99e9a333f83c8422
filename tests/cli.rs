//! The real programs as a user meets them: `--check`, start-up errors, one daemon's life. These
//! need root, or `tests/run`.

#![allow(clippy::unwrap_used)]

use std::{fs, path::Path, process::Command};

use nix::sys::signal::Signal;
use polsr_lab::{Namespace, Process, wait_until};
use tempfile::TempDir;

/// A network namespace with one interface up, `mesh0`, and a working directory. Commands run in it
/// as root, with the programs under test on the PATH.
struct Host {
    namespace: Namespace,
    directory: TempDir,
}

impl Host {
    fn new() -> Self {
        let host = Self { namespace: Namespace::create(), directory: TempDir::new().unwrap() };
        host.run("ip link add mesh0 up type veth peer name air0");
        host.run("ip link set air0 up && ip address add 10.0.0.1/32 dev mesh0");
        host
    }

    fn command(&self, script: &str) -> Command {
        let programs = Path::new(env!("CARGO_BIN_EXE_polsrd")).parent().unwrap().display();
        let mut command = self.namespace.command("sh");
        command
            .args(["-c", script])
            .env("PATH", format!("{programs}:{}", std::env::var("PATH").unwrap()))
            .env("CONFIGS", concat!(env!("CARGO_MANIFEST_DIR"), "/configs"))
            .current_dir(&self.directory);
        command
    }

    /// Returns the standard output of a script that must succeed.
    #[track_caller]
    fn run(&self, script: &str) -> String {
        let output = self.command(script).output().unwrap();
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// The command must fail, with each of the phrases on standard error.
    #[track_caller]
    fn refuses(&self, command: &str, phrases: &[&str]) {
        let output = self.command(&format!("timeout 20 {command}")).output().unwrap();
        let complaint = String::from_utf8(output.stderr).unwrap();
        assert!(matches!(output.status.code(), Some(1 | 2)), "{command}: {complaint}");
        assert!(output.stdout.is_empty(), "{command}");
        assert_mentions(&complaint, phrases);
    }

    #[track_caller]
    fn wait_until(&self, script: &str) {
        wait_until(script, || self.command(script).output().unwrap().status.success());
    }

    /// Starts a daemon on `mesh0` that listens on `control` and logs to `log`.
    fn start(&self, flags: &str) -> Process {
        self.start_under("", flags)
    }

    fn start_under(&self, wrapper: &str, flags: &str) -> Process {
        let script = format!("exec {wrapper} polsrd -i mesh0 --socket control {flags}");
        let daemon = Process::start(&mut self.command(&script), self.directory.path().join("log"));
        self.wait_until("polsr status --socket control");
        daemon
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.directory.path().join(name), contents).unwrap();
    }
}

#[track_caller]
fn assert_mentions(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no {phrase:?} in:\n{text}");
    }
}

const WITHOUT_PRIVILEGES: &str = "setpriv --bounding-set -all";
/// As in a container. Only the wrapped program sees the mount.
const WITH_READ_ONLY_SYSCTLS: &str =
    r#"unshare --mount sh -c 'mount --bind -o ro /proc/sys /proc/sys && exec "$@"' -"#;
const READ_SYSCTLS: &str = "grep -r . /proc/sys/net/ipv4/conf";

#[test]
#[cfg(all(feature = "nmea", feature = "prometheus"))]
fn the_examples_check_without_privileges_interface_or_receiver() {
    let host = Host::new();
    let check =
        |name| host.run(&format!("{WITHOUT_PRIVILEGES} polsrd --check -c \"$CONFIGS/{name}\""));
    assert_mentions(&check("drone.toml"), &["valid", "wlan0", "/dev/ttyS0", "lookahead"]);
    assert_mentions(&check("ground-station.toml"), &["valid", "46.5191, 6.5668", "lookahead"]);
}

#[test]
fn flags_override_the_file() {
    let host = Host::new();
    host.write(
        "a.toml",
        "gps = '/dev/ttyS0'\nannounce = ['0.0.0.0/0']\n[routing]\nmetric = 'speed'\n\
         [[interface]]\nname = 'wlan0'\n[[interface]]\nname = 'eth0'\ncost_multiplier = 2",
    );
    let merged = host.run(
        "polsrd --check -c a.toml -i eth0 -i wlan1 --position -33.9,-70.7,520 --metric etx \
         --announce 192.168.4.0/24",
    );
    let flags = ["eth0, cost x 2", "wlan1", "-33.9, -70.7, 520 m", "etx", "192.168.4.0/24"];
    assert_mentions(&merged, &flags);
    for overridden in ["wlan0", "ttyS0", "0.0.0.0/0"] {
        assert!(!merged.contains(overridden), "{merged}");
    }
}

#[test]
fn a_file_saved_on_windows_is_read() {
    let host = Host::new();
    let text = "\u{FEFF}[[interface]]\r\nname = \"wlan7\"\r\n";
    host.write("a.toml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_mentions(&host.run("polsrd --check -c a.toml"), &["wlan7"]);
}

#[test]
fn a_bad_setting_is_reported_with_its_file_line_and_remedy() {
    let host = Host::new();
    for (text, phrases) in [
        ("\ngsp = '/dev/ttyS0'", ["`gsp`", "`gps`"]),
        ("[routing]\nalpha = 7", ["alpha = 7", "use a value from"]),
        ("[routing]\nmetric = 'fast'", ["`fast`", "`speed`"]),
        ("[kernel]\nprotocol = 4", ["protocol 4", "free number"]),
        ("[kernel]\ntable = 0", ["table = 0", "use a value from"]),
        ("[[interface]]\ncost_multiplier = nan", ["nan", "use a value from"]),
        ("\nposition = { lat = 96.5, lon = 6.5 }", ["96.5", "between -90 and 90"]),
        ("\nannounce = ['192.168.4.1/24']", ["host bits", "write 192.168.4.0/24"]),
        ("\nprometheus = 'localhost'", ["localhost", "127.0.0.1:PORT"]),
    ] {
        host.write("a.toml", text);
        host.refuses("polsrd --check -i wlan0 -c a.toml", &["a.toml:2: ", phrases[0], phrases[1]]);
    }
}

const CELL: &str = "[[interface]]\nname = 'mesh0'\n[interface.cell]\n";

#[test]
fn the_examples_cells_check_once_their_comment_marks_are_gone() {
    let host = Host::new();
    for name in ["drone.toml", "ground-station.toml", "../packaging/debian/polsrd.toml"] {
        let summary = host.run(&format!(
            r#"sed '/^# .interface.cell/,/^$/s/^# //; /^prometheus/d' "$CONFIGS/{name}" >a.toml
            polsrd --check -c a.toml --position 1,2"#
        ));
        assert_mentions(&summary, &["802.11s \"drones\" on 2437 MHz", "6 Mbit/s, as 10.77.0."]);
    }
}

#[test]
fn a_bad_cell_is_reported_alike_by_the_check_and_by_the_command_that_joins() {
    let host = Host::new();
    let sound = "mode = '802.11s'\nname = 'a'\nfrequency_mhz = 2437";
    let second = format!("{}{sound}", CELL.replace("mesh0", "mesh1"));
    for (keys, phrases) in [
        ("mode = 'adhoc'".into(), ["a.toml:4: ", "`ibss` or `802.11s`"]),
        ("mode = 'ibss'".into(), ["a.toml:3: ", "missing field `name`"]),
        ("name = ''".into(), ["a.toml:4: ", "1 to 32 bytes"]),
        ("frequency_mhz = 6".into(), ["a.toml:4: ", "channel 6 is 2437"]),
        ("width_mhz = 30".into(), ["a.toml:4: ", "20, 40 or 80"]),
        ("country = 'Peru'".into(), ["a.toml:4: ", "two letters"]),
        ("broadcast_mbps = 7".into(), ["a.toml:4: ", "use 6, 9"]),
        ("address = '224.0.0.1'".into(), ["a.toml:4: ", "such as 10.77.0.1"]),
        ("bssid = 'ff:ff:ff:ff:ff:ff'".into(), ["a.toml:4: ", "start it with 02"]),
        (format!("{sound}\nwidth_mhz = 80"), ["cell of mesh0", "lower width_mhz"]),
        (format!("{sound}\nbssid = '02:00:00:00:00:01'"), ["cell of mesh0", "has no bssid"]),
        (format!("{sound}\ncountry = 'ch'\n{second}\ncountry = 'FR'"), ["in CH", "in FR"]),
    ] {
        host.write("a.toml", format!("{CELL}{keys}"));
        host.refuses("polsrd --check -c a.toml", &phrases);
        host.refuses("polsr cell -c a.toml", &phrases);
    }
}

#[test]
fn joining_needs_a_cell_and_leaves_an_interface_that_is_not_wifi_alone() {
    let host = Host::new();
    host.write("a.toml", "[[interface]]\nname = 'mesh0'");
    host.refuses("polsr cell -c a.toml", &["a.toml names no cell", "[interface.cell]"]);

    let cell = "mode = 'ibss'\nname = 'a'\nfrequency_mhz = 2437\naddress = '10.0.0.9'\n";
    host.write("a.toml", [CELL, cell, &CELL.replace("mesh0", "wlan7"), cell].concat());
    let faults = ["mesh0 cannot join its cell: it is not a Wi-Fi", "wlan7 cannot", "no such"];
    host.refuses("polsr cell -c a.toml", &faults);
    assert_mentions(&host.run("ip address show mesh0 up"), &["10.0.0.1/32"]);
}

#[test]
#[cfg(feature = "nl80211")]
fn an_interface_that_is_not_wifi_costs_no_polling_and_no_warning() {
    let host = Host::new();
    let daemon = host.start_under(r#"sh -c 'echo $$ >pid; exec "$@"' -"#, "");
    let uptime_s = || {
        let status = host.run("polsr status --socket control --json");
        serde_json::from_str::<serde_json::Value>(&status).unwrap()["uptime_s"].as_f64().unwrap()
    };
    let thread = "$(grep -lx Name:.nl80211 /proc/$(cat pid)/task/*/status)";
    wait_until("two seconds without a wake-up", || {
        let sleeps =
            || host.run(&format!("grep ^voluntary_ctxt_switches {thread} </dev/null || :"));
        let (before, since_s) = (sleeps(), uptime_s());
        wait_until("two seconds", || uptime_s() > since_s + 2.0);
        !before.is_empty() && sleeps() == before
    });
    assert!(!daemon.log().contains("WARN"), "{}", daemon.log());
}

#[test]
fn only_a_log_that_goes_to_the_journal_has_no_timestamps() {
    let host = Host::new();
    let starts_with_the_time = |stream: &str| {
        let _daemon = host.start_under(&format!("env JOURNAL_STREAM={stream}"), "");
        host.run("cat log").starts_with(|first: char| first.is_ascii_digit())
    };
    assert!(starts_with_the_time("1:2"));
    assert!(!starts_with_the_time("$(stat -c %d:%i log)"));
}

#[test]
fn bad_flags_are_reported_with_their_remedy() {
    let host = Host::new();
    host.write("both.toml", "gps = '/dev/ttyS0'\nposition = { lat = 1, lon = 2 }");
    for (flags, phrases) in [
        ("", ["no interface", "-i wlan0"]),
        ("-i wlan0 -i wlan0", ["wlan0", "twice"]),
        ("-i wlan0 --position 46N,6E", ["--position", "decimal degrees"]),
        ("-i wlan0 --gps http://gps", ["--gps", "udp://ADDR:PORT"]),
        ("-i wlan0 --announce 127.0.0.0/8", ["--announce", "cannot announce"]),
        ("-i wlan0 -c both.toml", ["both.toml", "both gps and position"]),
        ("-c missing.toml", ["cannot read missing.toml", "No such file"]),
    ] {
        host.refuses(&format!("polsrd --check {flags}"), &phrases);
    }
}

#[test]
fn an_unusable_interface_is_reported_with_its_remedy_and_waited_for() {
    let host = Host::new();
    host.run("ip link set mesh0 down && ip link add bare0 up type veth peer name bare1");
    host.run("ip link set bare1 up && ip address add 10.0.1.1/32 dev air0");
    let _daemon = host.start("-i wlan0 -i air0 -i bare0");
    let remedies = [
        "no interface named wlan0",
        "choose from: lo",
        "air0 has no carrier",
        "bare0 has no IPv4 address",
        "ip address add",
        "ip link set mesh0 up",
    ];
    host.wait_until("grep 'air0 has no carrier' log");
    assert_mentions(&host.run("cat log"), &remedies);

    host.run("ip link set mesh0 up");
    host.wait_until("grep 'routing on mesh0 as 10.0.0.1' log");
    assert_eq!(host.run("grep -c wlan0 log"), "1\n");
}

#[test]
fn missing_privileges_are_reported_with_their_remedy() {
    let host = Host::new();
    let polsrd = "polsrd -i mesh0 --socket control";
    host.refuses(&format!("{WITHOUT_PRIVILEGES} {polsrd}"), &["port 698", "sudo"]);
    let without_net_admin = format!("setpriv --bounding-set -net_admin {polsrd}");
    host.refuses(&without_net_admin, &["change routes", "cap_net_admin"]);
}

#[test]
#[cfg(feature = "nmea")]
fn a_receiver_that_is_no_serial_port_stops_the_start_before_anything_changes() {
    let host = Host::new();
    let before = host.run(READ_SYSCTLS);
    host.write("flight.nmea", "");
    host.refuses("polsrd -i mesh0 --socket control --gps flight.nmea", &["not a serial port"]);
    assert_eq!(host.run(READ_SYSCTLS), before);
}

#[test]
#[cfg(not(feature = "nmea"))]
fn a_build_without_a_plugin_says_so() {
    Host::new().refuses("polsrd --check -i wlan0 --gps /dev/ttyS0", &["--features nmea"]);
}

#[test]
#[cfg(not(any(feature = "gpsd", feature = "mavlink")))]
fn a_build_without_a_position_plugin_names_the_one_that_is_needed() {
    let host = Host::new();
    host.refuses("polsrd --check -i wlan0 --gps gpsd://localhost", &["--features gpsd"]);
    host.refuses("polsrd --check -i wlan0 --gps mavlink:/dev/ttyS0", &["--features mavlink"]);
}

#[test]
fn a_chosen_socket_path_that_is_taken_stops_the_start() {
    let host = Host::new();
    host.write("notes", "keep me");
    host.refuses("polsrd -i mesh0 --socket notes", &["not a socket", "--socket"]);
    assert_eq!(host.run("cat notes"), "keep me");
}

#[test]
fn status_without_a_daemon_says_to_start_one() {
    Host::new().refuses("polsr status --socket control", &["control", "start polsrd"]);
}

#[test]
fn status_shows_the_node_as_tables_and_as_json() {
    let host = Host::new();
    let _daemon = host.start("--position -33.9,18.4,12");
    let tables = host.run("polsr status --socket control");
    assert_mentions(&tables, &["10.0.0.1", "-33.900000, 18.400000", "Links: none"]);
    let json = host.run("polsr status --socket control --json");
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!(json["fix"]["lat"], -33.9);
    assert_eq!(json["counters"]["drops"]["send_failed"], 0);
}

#[test]
fn a_closed_pipe_ends_the_output_quietly() {
    let host = Host::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = host.command("polsrd --check -i wlan0").stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn a_stop_signal_leaves_the_host_as_it_was() {
    for signal in [Signal::SIGTERM, Signal::SIGINT] {
        let host = Host::new();
        let before = host.run(READ_SYSCTLS);
        let mut daemon = host.start("");
        assert_ne!(host.run(READ_SYSCTLS), before);

        daemon.signal(signal);
        assert!(daemon.wait().success());
        assert_eq!(host.run(READ_SYSCTLS), before);
        assert_eq!(host.run("ls"), "log\n");
        assert_eq!(host.run("grep -c 'plain ETX' log"), "1\n");
    }
}

#[test]
fn sysctls_are_left_alone_on_request() {
    let host = Host::new();
    let before = host.run(READ_SYSCTLS);
    let _daemon = host.start("--no-sysctls");
    assert_eq!(host.run(READ_SYSCTLS), before);
}

#[test]
fn read_only_sysctls_stop_the_start_only_if_they_are_wrong_and_ours_to_set() {
    let host = Host::new();
    host.run("echo 0 > /proc/sys/net/ipv4/ip_forward");
    let polsrd = format!("{WITH_READ_ONLY_SYSCTLS} polsrd -i mesh0 --socket control");
    host.refuses(&polsrd, &["all/forwarding", "Read-only", "--no-sysctls"]);
    assert!(host.start_under(WITH_READ_ONLY_SYSCTLS, "--no-sysctls").stop().success());

    host.run(
        "cd /proc/sys/net/ipv4/conf && echo 1 > all/forwarding && \
         echo 0 | tee all/*_redirects all/rp_filter mesh0/*_redirects mesh0/rp_filter",
    );
    let mut daemon = host.start_under(WITH_READ_ONLY_SYSCTLS, "");
    assert!(daemon.stop().success());
    assert!(!daemon.log().contains("WARN"));
}

#[test]
fn read_only_sysctls_on_a_late_interface_are_logged_once_and_routing_starts() {
    let host = Host::new();
    host.run("ip link set mesh0 down");
    let _daemon = host.start_under(WITH_READ_ONLY_SYSCTLS, "-i air0");
    host.run("ip link set mesh0 up");
    host.wait_until("grep 'routing on mesh0' log");
    host.run("ip address add 10.0.1.1/32 dev air0 && ip link set air0 up");
    host.wait_until(
        "grep 'routing on air0' log && grep Read-only log && polsr status --socket control",
    );
    assert_eq!(host.run("grep -c Read-only log"), "1\n");
}

#[test]
fn keygen_makes_new_keys_that_check_counts_and_never_shows() {
    let host = Host::new();
    let keys = host.run("umask 077; (polsr keygen; polsr keygen) | tee mesh.key");
    let keys: Vec<_> = keys.lines().collect();
    assert_ne!(keys[0], keys[1]);
    let check = || host.run("polsrd --check -i wlan0 --key-file mesh.key 2>&1");
    let summary = check();
    assert_mentions(&summary, &["2 in mesh.key"]);
    assert!(!summary.contains("chmod") && keys.iter().all(|key| !summary.contains(key)));

    host.run("chmod 640 mesh.key");
    assert_mentions(&check(), &["WARN", "chmod 600 mesh.key"]);
}

#[test]
fn a_key_file_given_as_the_config_is_not_quoted() {
    let host = Host::new();
    let key = host.run("polsr keygen | tee mesh.key");
    host.write("a.toml", format!("key_file = '{}'", key.trim()));
    for flags in ["-c mesh.key", "-c a.toml"] {
        let complaint = host.run(&format!("! polsrd --check -i wlan0 {flags} 2>&1"));
        assert!(complaint.contains("error") && !complaint.contains(&key[..32]), "{complaint}");
    }
}

#[test]
fn a_second_daemon_spares_the_routes_that_a_restart_cleans() {
    let host = Host::new();
    let first = host.start("");
    host.run("ip route add 10.0.0.9 via 10.0.0.2 dev mesh0 proto 98 onlink");
    host.refuses("polsrd -i mesh0 --socket second", &["another polsrd"]);
    assert_mentions(&host.run("ip route"), &["10.0.0.9"]);

    drop(first);
    let _restarted = host.start("");
    assert_eq!(host.run("ip route"), "");
}

#[test]
#[cfg(feature = "nmea")]
fn the_log_says_once_that_the_fix_went_stale_and_once_that_it_returned() {
    let host = Host::new();
    let _daemon = host.start("--gps udp://127.0.0.1:10110");
    host.write("gga", "$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n");
    host.write("later", "$GPGGA,123529,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*44\r\n");
    let send = |file| format!("bash -c 'cat {file} > /dev/udp/127.0.0.1/10110'");

    host.run(&send("gga"));
    host.wait_until("grep stale log");
    host.run(&send("later"));
    host.wait_until("test $(grep -c 'got a fix' log) = 2");
    assert_eq!(host.run("grep -c stale log"), "1\n");
}
