//! The daemon as configs/polsrd.service runs it, with a socket of ours in systemd's place.

use std::{
    fs,
    os::{
        linux::net::SocketAddrExt,
        unix::net::{SocketAddr, UnixDatagram},
    },
    process::Command,
    time::Duration,
};

use nix::sys::signal::Signal;
use polsr_lab::{Lab, Receiver, address, wait_until};

use crate::{
    daemon::{Daemon, POLSR, POLSRD},
    multicast::rig::{Listener, TAK, carrying, sender},
};

fn setting(key: &str) -> &'static str {
    let mut lines = include_str!("../../configs/polsrd.service").lines();
    lines.find_map(|line| line.strip_prefix(key)?.strip_prefix('=')).unwrap()
}

fn next_message(systemd: &UnixDatagram) -> String {
    systemd.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let mut buffer = [0; 64];
    let length = systemd.recv(&mut buffer).unwrap();
    String::from_utf8_lossy(&buffer[..length]).into_owned()
}

fn start_notifying(lab: &Lab, socket: &str) -> Daemon {
    Daemon::start_with(lab, 0, |command| {
        command.env("NOTIFY_SOCKET", socket).env("WATCHDOG_USEC", "3000")
    })
}

/// Runs `script` on node 1, where the lab's folder takes the place of /run.
fn with_own_run(lab: &Lab, script: &str) -> Command {
    let mut command = lab.nodes[1].command("unshare");
    command.args(["--mount", "sh", "-ec", &format!("mount --bind . /run; {script}")]);
    command.current_dir(lab.file(""));
    command
}

#[test]
fn with_only_the_units_capabilities_a_late_interface_relays_and_status_finds_the_daemon() {
    let lab = Lab::chain(3);
    let (node, receiver) = (&lab.nodes[1], Receiver::at(0.0));
    node.sh("ip link delete wlan0");
    let config = include_str!("../../packaging/debian/polsrd.toml");
    let config = format!(
        "gps = {:?}\nmulticast.groups = '{TAK}'\n{config}path = '/run/polsr/flight.rec'\n",
        receiver.path
    );
    fs::write(lab.file("polsrd.toml"), config).unwrap();
    let systemd = UnixDatagram::bind(lab.file("notify")).unwrap();

    // The user namespace that tests/run makes without root has no second user.
    let has_users = fs::read_to_string("/proc/self/uid_map").unwrap().contains("4294967295");
    let user = if has_users {
        "--reuid 65534 --regid 65534 --clear-groups"
    } else {
        "--securebits +noroot"
    };
    let caps = |key| setting(key).replace("CAP_", ",+").replace(' ', "").to_lowercase();
    let (ambient, bounding) = (caps("AmbientCapabilities"), caps("CapabilityBoundingSet"));
    let start = setting("ExecStart").replace("/usr/bin/", "/run/").replace("/etc/polsr/", "/run/");
    let script = format!(
        "cp {POLSRD} .; mkdir {}; chmod -R a+rwX . {}
         exec setpriv {user} --no-new-privs --pdeathsig keep --bounding-set -all{bounding} \
             --inh-caps -all{ambient} --ambient-caps -all{ambient} {start}",
        setting("RuntimeDirectory"),
        receiver.path.display(),
    );
    let mut command = with_own_run(&lab, &script);
    let mut relay = lab.start("relay", command.env("NOTIFY_SOCKET", "/run/notify"));
    assert_eq!(next_message(&systemd), "READY=1");

    lab.plug_in(1);
    let _ends = [0, 2].map(|node| carrying(&lab, node, &[]));
    wait_until("a ping through the relay", || lab.ping(0, address(2)) == Some(2));
    for (from, to) in [(0, 2), (1, 2), (0, 1)] {
        Listener::new(&lab.nodes[to], TAK).wait_to_hear(&sender(&lab.nodes[from], TAK));
    }
    let redirects = || node.sh("cat /proc/sys/net/ipv4/conf/wlan0/send_redirects");
    assert_eq!(redirects(), "0\n");
    let status = with_own_run(&lab, &format!("{POLSR} status")).output().unwrap();
    assert!(String::from_utf8_lossy(&status.stdout).contains("10.77.0.3"), "{status:?}");
    wait_until("a recorded fix", || {
        fs::read_to_string(lab.file("polsr/flight.rec")).is_ok_and(|text| text.contains(" fix 45"))
    });
    relay.signal(Signal::SIGHUP);
    wait_until("the reload", || relay.log().contains("reloaded"));

    assert!(relay.stop().success());
    assert_eq!(redirects(), "1\n");
}

#[test]
fn readiness_comes_once_the_daemon_can_be_asked_and_then_the_watchdog_is_fed() {
    let lab = Lab::chain(1);
    let name = SocketAddr::from_abstract_name("notify").unwrap();
    let systemd = lab.nodes[0].enter(|| UnixDatagram::bind_addr(&name).unwrap());
    let _daemon = start_notifying(&lab, "@notify");
    assert_eq!(next_message(&systemd), "READY=1");
    assert!(lab.file("polsrd0.sock").exists());
    (0..20).for_each(|_| assert_eq!(next_message(&systemd), "WATCHDOG=1"));
}

#[test]
fn a_service_manager_that_reads_nothing_or_has_gone_does_not_hold_up_routing() {
    let lab = Lab::chain(2);
    let path = lab.file("notify");
    let systemd = UnixDatagram::bind(&path).unwrap();
    let filler = UnixDatagram::unbound().unwrap();
    filler.set_nonblocking(true).unwrap();
    while filler.send_to(b"from another service", &path).is_ok() {}

    let daemon = start_notifying(&lab, path.to_str().unwrap());
    let _neighbour = Daemon::start(&lab, 1, &[]);
    wait_until("a link", || daemon.link(1)["state"] == "symmetric");
    wait_until("the readiness that waited", || next_message(&systemd) == "READY=1");

    drop(systemd);
    let warnings = || daemon.process.log().matches("cannot notify systemd").count();
    wait_until("a warning", || warnings() > 0);
    let heard = daemon.link(1)["hellos_heard"].as_u64();
    wait_until("another HELLO", || daemon.link(1)["hellos_heard"].as_u64() > heard);
    assert_eq!(warnings(), 1);
}
