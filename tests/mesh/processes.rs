//! A daemon that is killed, paused, blocked, lied to about the date, or kept waiting by its readers.

use std::{
    fs,
    io::{self, Write},
    net::{TcpStream, UdpSocket},
    os::unix::net::UnixStream,
    time::Duration,
};

use nix::sys::signal::Signal;
use polsr_lab::{Lab, RouteWatch, address, wait_until};
use serde_json::Value;

use crate::{
    daemon::{Daemon, number},
    keys::{key_file, keygen},
};

const FAKETIME: &str = "/usr/$LIB/faketime/libfaketime.so.1";

#[test]
fn a_killed_relay_clears_its_old_routes_and_rejoins() {
    let lab = Lab::chain(4);
    let mut daemons = Daemon::along(&lab);
    daemons[1].process.signal(Signal::SIGKILL);
    daemons[1].process.wait();
    daemons[3].process.stop();
    assert_eq!(lab.gateway(1, address(3)), Some(address(2)));

    daemons[1] = Daemon::start(&lab, 1, &[]);
    daemons[1].assert_logged_once(&["removed 3 routes left by an earlier run"]);
    lab.wait_for_ping(0, address(2), 2);
    assert_eq!(lab.gateway(1, address(3)), None);
    assert!(daemons.iter().all(|daemon| daemon.logged("DUPLICATE") == 0));
}

#[test]
fn restarts_in_quick_succession_do_not_pass_for_a_shared_address() {
    let lab = Lab::chain(3);
    let mut daemons = Daemon::along(&lab);
    for _ in 0..8 {
        drop(daemons.pop());
        daemons.push(Daemon::start(&lab, 2, &[]));
        wait_until("the restarted node to learn the mesh", || {
            daemons[2].status()["routes"].as_array().unwrap().len() == 2
        });
        assert!(daemons.iter().all(|daemon| daemon.logged("DUPLICATE") == 0));
    }
    lab.wait_for_ping(0, address(2), 2);
}

#[test]
fn a_blocked_plugin_holds_up_neither_the_kernels_events_nor_a_clean_exit() {
    let lab = Lab::chain(2);
    let sysctls = || lab.nodes[0].sh("grep -r . /proc/sys/net/ipv4/conf");
    let before = sysctls();
    let mut daemons = Daemon::along(&lab);
    assert_ne!(sysctls(), before);

    let process = &mut daemons[0].process;
    process.freeze_thread("plugins", || {
        lab.nodes[0].sh(&format!("ip route delete {}", address(1)));
        wait_until("the route to be put back", || lab.gateway(0, address(1)).is_some());
        process.signal(Signal::SIGTERM);
    });
    assert!(process.wait().success());
    assert_eq!(lab.nodes[0].sh("ip route show proto 98"), "");
    assert_eq!(sysctls(), before);
}

/// The relay is stopped for `seconds`, in which one of its neighbours leaves.
fn a_paused_relay_rejoins(seconds: u32) {
    let lab = Lab::new(&[(0, 1), (1, 2), (1, 3)]);
    let mut daemons = Daemon::on_every_node(&lab);
    [2, 3].into_iter().for_each(|far| lab.wait_for_ping(0, address(far), 2));
    daemons[1].process.signal(Signal::SIGSTOP);
    lab.wait_for_no_route(0, address(2));
    daemons[3].process.signal(Signal::SIGKILL);
    daemons[3].process.wait();
    // Each round is four HELLOs.
    (0..seconds / 2).for_each(|_| daemons[0].carry_on());

    daemons[1].process.signal(Signal::SIGCONT);
    lab.wait_for_ping(0, address(2), 2);
    lab.wait_for_no_route(1, address(3));
    daemons[1].assert_logged_once(&["did not run for"]);
}

#[test]
fn a_relay_that_is_paused_until_its_links_expire_rejoins() {
    a_paused_relay_rejoins(6);
}

#[test]
#[ignore = "takes over a minute"]
fn a_relay_that_is_paused_for_a_minute_rejoins() {
    a_paused_relay_rejoins(60);
}

#[test]
fn steps_of_the_wall_clock_change_nothing_in_a_keyed_mesh() {
    let lab = Lab::chain(3);
    let (key_file, clock) = (key_file(&lab, "mesh", &[&keygen()]), lab.file("clock"));
    let set_clock = |year: &str| {
        fs::write(lab.file("next"), format!("@{year}-06-01 12:00:00")).unwrap();
        fs::rename(lab.file("next"), &clock).unwrap();
    };
    set_clock("2020");
    let _ends = [0, 2].map(|node| Daemon::start(&lab, node, &["--key-file", &key_file]));
    let mut relay = Daemon::start_with(&lab, 1, |command| {
        command
            .args(["--key-file", &key_file])
            .env("LD_PRELOAD", FAKETIME)
            .env("FAKETIME_TIMESTAMP_FILE", &clock)
            .envs([("FAKETIME_NO_CACHE", "1"), ("FAKETIME_DONT_FAKE_MONOTONIC", "1")])
    });
    lab.wait_for_ping(0, address(2), 2);
    let watches = [0, 1].map(|node| RouteWatch::start(&lab, node));

    for year in ["2037", "1980"] {
        set_clock(year);
        relay.carry_on();
        // The log's time stamps show that the daemon's clock did step.
        relay.reload();
        relay.wait_for_log(&format!("{year}-0"));
    }
    watches.iter().for_each(RouteWatch::assert_none_deleted);
    assert!(number(&relay.status()["uptime_s"]) < 3600.0);
    assert_eq!(relay.logged("did not run"), 0);
    // libfaketime leaves shared memory behind unless it exits normally.
    relay.process.stop();
}

/// Early wake-ups would count as the daemon's own cost under `polsr emulate --slow`.
#[test]
fn a_daemon_sleeps_until_its_deadline_on_a_slowed_clock_too() {
    let lab = Lab::chain(2);
    let mut daemon = Daemon::start_with(&lab, 0, |command| {
        command.env("LD_PRELOAD", FAKETIME).env("FAKETIME", "+0 x0.25")
    });
    let peer = lab.nodes[1].enter(|| UdpSocket::bind("0.0.0.0:698").unwrap());
    peer.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let [first, .., fifth] = [(); 5].map(|()| {
        peer.recv(&mut [0; 1500]).unwrap();
        daemon.process.sleeps()
    });
    assert!(fifth - first < 4 * 6, "{} sleeps for four HELLOs", fifth - first);
    daemon.process.stop();
}

#[test]
fn stalled_scrapers_and_status_clients_hold_up_neither_routing_nor_other_readers() {
    let lab = Lab::chain(3);
    // Enough routes that an answer overfills a socket's buffer.
    let networks: Vec<_> = (0..3000).map(|n| format!("10.100.{}.{}", n / 256, n % 256)).collect();
    let _gateway = Daemon::configured(&lab, 0, &format!("announce = {networks:?}"));
    let relay = Daemon::start(&lab, 1, &["--prometheus", "127.0.0.1:9698"]);
    wait_until("the routes", || relay.status()["routes"].as_array().unwrap().len() > 3000);

    let _scrapers = lab.nodes[1].enter(|| {
        let stall = |request: &str| {
            let mut scraper = TcpStream::connect("127.0.0.1:9698").unwrap();
            scraper.write_all(request.as_bytes()).unwrap();
            scraper
        };
        // More than are served at once, and the last asks for a page that it never reads.
        let requests =
            ["", "GET /met"].repeat(9).into_iter().chain(["GET /metrics HTTP/1.1\r\n\r\n"]);
        requests.map(stall).collect::<Vec<_>>()
    });
    let clients = [(); 8].map(|()| UnixStream::connect(&relay.socket).unwrap());

    // The ninth client is served at the cost of the first, and the eighth is still waited for.
    relay.status();
    let is_whole =
        |client| serde_json::from_str::<Value>(&io::read_to_string(client).unwrap()).is_ok();
    assert!(is_whole(&clients[7]) && !is_whole(&clients[0]));
    let _newcomer = Daemon::start(&lab, 2, &[]);
    lab.wait_for_ping(2, address(0), 2);
    let page = lab.nodes[1].sh("curl -sSf --noproxy '*' http://127.0.0.1:9698/metrics");
    assert!(page.contains("10.77.0.3/32"));
}
