//! The `gps` setting: host names in it, and what `--check` makes of it and of the other paths.

use std::{fs, io::Write, net::TcpListener, os::unix::fs::PermissionsExt, path::PathBuf};

use polsr_lab::{INTERFACE, Lab, Pty, address, wait_for, wait_until};

use crate::{
    autopilots::pymavlink,
    daemon::{Daemon, POLSRD},
};

/// Node 0's daemon, for which the returned file is /etc/hosts, and the only source of names.
fn with_own_hosts(lab: &Lab, gps: &str) -> (Daemon, PathBuf) {
    let [hosts, switch] = ["hosts", "nsswitch.conf"].map(|name| lab.file(name));
    fs::write(&hosts, "").unwrap();
    fs::write(&switch, "hosts: files\n").unwrap();
    let script =
        r#"mount --bind "$1" /etc/hosts; mount --bind "$2" /etc/nsswitch.conf; shift 2; exec "$@""#;
    let mut command = lab.nodes[0].command("unshare");
    command.args(["--mount", "sh", "-ec", script, "-"]).args([&hosts, &switch]).arg(POLSRD);
    (Daemon::start_as(lab, 0, command, |command| command.args(["--gps", gps])), hosts)
}

#[test]
fn an_autopilots_name_is_looked_up_until_it_is_known() {
    for (scheme, kind) in [("tcp", "tcpin"), ("udpout", "udpin"), ("udp", "udpout")] {
        let lab = Lab::new(&[]);
        let _autopilot = lab.start("autopilot", &mut pymavlink(&lab, &["2", "120", kind, "5760"]));
        let (daemon, hosts) = with_own_hosts(&lab, &format!("mavlink+{scheme}://fc:5760?system=7"));
        daemon.wait_for_log("fc:5760: the name is not known");
        fs::write(hosts, "127.0.0.1 fc\n").unwrap();
        wait_until(scheme, || daemon.status()["fix"]["alt_m"] == 120.0);
    }
}

#[test]
fn each_address_of_gpsds_name_is_tried() {
    let lab = Lab::new(&[]);
    let gpsd = lab.nodes[0].enter(|| TcpListener::bind("127.0.0.3:2947").unwrap());
    gpsd.set_nonblocking(true).unwrap();
    let (daemon, hosts) = with_own_hosts(&lab, "gpsd://mast");
    fs::write(hosts, "::1 mast\n127.0.0.3 mast\n").unwrap();
    let (mut client, _) = wait_for("a connection", || gpsd.accept().ok());
    client.write_all(b"{\"class\":\"TPV\",\"mode\":2,\"lat\":46,\"lon\":6}\n").unwrap();
    wait_until("the fix", || daemon.status()["fix"]["lat"] == 46.0);
}

#[test]
fn a_lookup_that_hangs_holds_up_neither_routing_nor_the_exit() {
    let lab = Lab::chain(2);
    let getent = lab.file("getent");
    let script = "#!/bin/sh\n: >\"$0.began\"\nwhile kill -0 $PPID; do /bin/sleep 0.2; done\n";
    fs::write(&getent, script).unwrap();
    fs::set_permissions(&getent, PermissionsExt::from_mode(0o755)).unwrap();
    let mut daemon = Daemon::start_with(&lab, 0, |command| {
        command.args(["--gps", "gpsd://mast"]).env("PATH", lab.file(""))
    });
    wait_until("the lookup", || lab.file("getent.began").exists());
    let _other = Daemon::start(&lab, 1, &[]);
    lab.wait_for_ping(0, address(1), 1);
    assert!(daemon.process.stop().success());
}

#[test]
fn the_check_refuses_what_the_start_refuses_in_the_same_words() {
    let (lab, pty) = (Lab::new(&[]), Pty::open());
    fs::write(lab.file("notes"), "keep me").unwrap();
    let odd_baud = format!("mavlink:{}:250000", pty.path.display());
    for flags in [
        ["--gps", &odd_baud],
        ["--gps", "/dev/absent:9601"],
        ["--gps", "notes"],
        ["--gps", "mavlink:."],
        ["--gps", "/dev/null"],
        ["--socket", "notes"],
        ["--socket", "notes/control"],
        ["--socket", &"long".repeat(30)],
        ["--record", "."],
    ] {
        let [start, check] = [&[][..], &["--check"]].map(|check| {
            let mut polsrd = lab.nodes[0].command(POLSRD);
            polsrd.current_dir(lab.file("")).args(["-i", INTERFACE]).args(flags).args(check);
            if flags[0] != "--socket" {
                polsrd.args(["--socket", "control"]);
            }
            let mut polsrd = lab.start("polsrd", &mut polsrd);
            assert_eq!(polsrd.wait().code(), Some(1), "{flags:?}");
            polsrd.log()
        });
        assert_eq!(start, check);
    }
}

#[test]
fn the_check_passes_what_a_running_daemon_holds_and_leaves_its_port_alone() {
    let (lab, pty) = (Lab::new(&[]), Pty::open());
    let (port, recording) = (pty.path.display(), lab.file("flight.rec"));
    let record = recording.to_str().unwrap();
    let daemon = Daemon::start(&lab, 0, &["--gps", &format!("{port}:3000000"), "--record", record]);
    wait_until("the recording", || fs::metadata(&recording).is_ok_and(|file| file.len() > 0));
    let socket = daemon.socket.display();
    lab.nodes[0].sh(&format!(
        "{POLSRD} --check -i {INTERFACE} --gps {port}:1500000 --record {record} --socket {socket}"
    ));
    assert_eq!(lab.nodes[0].sh(&format!("stty -F {port} speed")), "3000000\n");
}
