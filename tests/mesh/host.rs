//! The system around the daemon: sysctls that change, a log that nobody reads, and other users.

use std::{
    fs::File,
    io::{Read, Write},
    os::{
        linux::net::SocketAddrExt,
        unix::{
            fs::OpenOptionsExt,
            net::{SocketAddr, UnixDatagram},
        },
    },
};

use nix::{libc::O_NONBLOCK, sys::signal::Signal};
use polsr_lab::{Lab, address, wait_until};

use crate::{
    daemon::{Daemon, POLSRD},
    kernel::DIAMOND,
};

const SYSCTLS: &str = "cd /proc/sys/net/ipv4";

#[test]
fn sysctls_that_someone_resets_are_put_back() {
    let lab = Lab::chain(3);
    let daemons = Daemon::along(&lab);
    // Linux tells of the first three, and not of the last.
    for (key, wrong) in [
        ("ip_forward", 0),
        ("conf/wlan0/forwarding", 0),
        ("conf/all/rp_filter", 1),
        ("conf/wlan0/send_redirects", 1),
    ] {
        lab.nodes[1].sh(&format!("{SYSCTLS}; echo {wrong} > {key}"));
        wait_until(key, || {
            lab.nodes[1].sh(&format!("{SYSCTLS}; cat {key}")).trim() != wrong.to_string()
        });
        lab.wait_for_ping(0, address(2), 2);
    }
    daemons[1].assert_logged_once(&["something else changed"]);
}

#[test]
fn a_relay_that_may_not_turn_forwarding_on_is_routed_round() {
    let lab = Lab::new(&DIAMOND);
    let forward =
        |node: usize, on| lab.nodes[node].sh(&format!("{SYSCTLS}; echo {on} > ip_forward"));
    let daemons = [0, 1, 2, 3]
        .map(|node| Daemon::start(&lab, node, if node % 3 == 0 { &[] } else { &["--no-sysctls"] }));
    for (closed, open) in [(1, 2), (2, 1)] {
        forward(closed, 0);
        forward(open, 1);
        wait_until("the other relay", || lab.gateway(0, address(3)) == Some(address(open)));
        wait_until("the fault", || daemons[closed].faults().contains("forwarding is off"));
        lab.wait_for_ping(0, address(closed), 1);
    }
}

#[test]
fn a_clean_stop_after_a_crash_puts_the_sysctls_back() {
    let lab = Lab::chain(1);
    let sysctls = || lab.nodes[0].sh(&format!("{SYSCTLS}; grep -r . conf"));
    lab.nodes[0].sh(&format!("{SYSCTLS}; echo 0 > ip_forward"));
    let before = sysctls();
    for signal in [Signal::SIGKILL, Signal::SIGKILL, Signal::SIGTERM] {
        let mut daemon = Daemon::start(&lab, 0, &[]);
        daemon.status();
        daemon.process.signal(signal);
        daemon.process.wait();
        assert_eq!(sysctls() == before, signal == Signal::SIGTERM);
    }
}

#[test]
fn a_log_that_nobody_reads_costs_only_lines_which_are_counted() {
    let lab = Lab::chain(2);
    let path = lab.file("pipe");
    lab.nodes[0].sh(&format!("mkfifo {}", path.display()));
    let mut pipe =
        File::options().read(true).write(true).custom_flags(O_NONBLOCK).open(&path).unwrap();
    let fill = |pipe: &mut File| while pipe.write(b"x").is_ok() {};
    fill(&mut pipe);
    let mut shell = lab.nodes[0].command("sh");
    shell.args(["-c", r#"exec "$@" 2>"$0""#]).arg(&path).arg(POLSRD);
    let (mut daemon, _other) =
        (Daemon::start_as(&lab, 0, shell, |polsrd| polsrd), Daemon::start(&lab, 1, &[]));
    lab.wait_for_ping(0, address(1), 1);
    // Each status follows a turn of the loop, in which the signal is a reload and a line.
    let has_dropped = |_| {
        daemon.process.signal(Signal::SIGHUP);
        daemon.drops("unlogged") > 0
    };
    assert!((0..20_000).any(has_dropped));

    let mut log = Vec::new();
    wait_until("the log to own up", || {
        // It ends with the pipe empty, which is an error.
        let _ = pipe.read_to_end(&mut log);
        String::from_utf8_lossy(&log).contains("log lines that standard error did not take")
    });
    fill(&mut pipe);
    assert!(daemon.process.stop().success());
}

#[test]
fn a_name_that_any_user_can_take_does_not_block_the_start() {
    let lab = Lab::chain(2);
    let name = SocketAddr::from_abstract_name("polsrd").unwrap();
    let _squatter = lab.nodes[0].enter(|| UnixDatagram::bind_addr(&name).unwrap());
    let _daemons = Daemon::on_every_node(&lab);
    lab.wait_for_ping(0, address(1), 1);
}

#[test]
fn an_interface_with_odd_or_very_long_attributes_is_not_hidden() {
    let lab = Lab::chain(2);
    lab.nodes[0].sh(r#"ip link set wlan0 alias "$(printf 'caf\351')"
        for n in $(seq 200); do echo link property add dev wlan0 altname $(printf '%0120d' $n); done | ip -batch -"#);
    let _daemons = Daemon::on_every_node(&lab);
    lab.wait_for_ping(1, address(0), 1);
}
