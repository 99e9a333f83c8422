//! A node keeps its address, and its connections, whatever happens to any one radio.

use std::{
    io::{Read, Write},
    net::{IpAddr, TcpListener, TcpStream},
    time::Duration,
};

use nix::sys::signal::Signal;
use polsr_lab::{Lab, address, address6, wait_until};

use crate::{
    daemon::Daemon,
    keys::{key_file, keygen},
};

const FAST_CABLE: &str = "[[interface]]\nname = 'eth0'\ncost_multiplier = 0.3";

fn start_with_cable(lab: &Lab, node: usize, flags: &[&str]) -> Daemon {
    let config = lab.file(&format!("cable{node}.toml"));
    std::fs::write(&config, FAST_CABLE).unwrap();
    Daemon::start_with(lab, node, |polsrd| {
        polsrd.args(["-i", "eth0", "-c"]).arg(config).args(flags)
    })
}

/// A connection that begins over the cable outlives the cable, or else the first radio.
fn a_connection_outlives_either_radio(
    lab: impl Fn() -> Lab,
    node: fn(usize) -> IpAddr,
    cable: [&str; 2],
) {
    for damage in ["ip link set eth0 down", "ip link set wlan0 down", "ip link del wlan0"] {
        let lab = lab();
        lab.cable([(0, cable[0]), (1, cable[1])]);
        let mut daemons = [0, 1].map(|index| start_with_cable(&lab, index, &[]));
        let uses = |from: usize, device| {
            lab.nodes[from]
                .try_sh(&format!("ip route get {}", node(1 - from)))
                .is_ok_and(|route| route.contains(device))
        };
        wait_until("the cable", || uses(0, "eth0") && uses(1, "eth0"));
        let listener = lab.nodes[1].enter(|| TcpListener::bind((node(1), 5760)).unwrap());
        let mut client = lab.nodes[0].enter(|| TcpStream::connect((node(1), 5760)).unwrap());
        let (mut server, from) = listener.accept().unwrap();
        assert_eq!(from.ip(), node(0));

        lab.nodes[0].sh(damage);
        daemons[0].wait_for_log("waiting for it");
        for stream in [&client, &server] {
            stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        }
        client.write_all(b"?").and_then(|()| server.read_exact(&mut [0])).expect(damage);
        server.write_all(b"!").and_then(|()| client.read_exact(&mut [0])).expect(damage);
        assert_eq!(daemons[0].status()["address"], node(0).to_string());
        daemons[0].process.stop();
        assert!(!lab.nodes[0].sh("ip address show dev lo").contains(&node(0).to_string()));
    }
}

#[test]
fn an_ipv4_connection_outlives_either_radio() {
    a_connection_outlives_either_radio(
        || Lab::chain(2),
        |node| address(node).into(),
        ["10.78.0.1/32", "10.78.0.2/32"],
    );
}

#[test]
fn an_ipv6_connection_outlives_either_radio() {
    let cable = ["fd78::1/128 nodad", "fd78::2/128 nodad"];
    a_connection_outlives_either_radio(
        || Lab::chain(2).with_ipv6(),
        |node| address6(node).into(),
        cable,
    );
}

#[test]
fn the_main_address_leaves_loopback_when_its_radio_returns_and_after_a_crash() {
    let lab = Lab::chain(2);
    lab.cable([(0, "10.78.0.1/32"), (1, "10.78.0.2/32")]);
    let is_on_loopback = || lab.nodes[0].sh("ip address show dev lo").contains("10.77.0.1");
    let mut daemon = start_with_cable(&lab, 0, &[]);
    daemon.status();
    lab.nodes[0].sh("ip link del wlan0");
    wait_until("the address on loopback", is_on_loopback);
    lab.plug_in(0);
    wait_until("it to go", || !is_on_loopback());

    lab.nodes[0].sh("ip link del wlan0");
    wait_until("it to come again", is_on_loopback);
    daemon.process.signal(Signal::SIGKILL);
    daemon.process.wait();
    assert_eq!(start_with_cable(&lab, 0, &[]).status()["address"], "10.78.0.1");
    assert!(!is_on_loopback());
}

#[test]
fn two_radios_with_one_address_both_work_with_a_key_though_one_is_slower_or_deaf() {
    let lab = Lab::chain(2);
    lab.cable([(0, "10.77.0.1/32"), (1, "10.77.0.2/32")]);
    let key = key_file(&lab, "mesh", &[&keygen()]);
    lab.cut(0, 1);
    let daemons = [0, 1].map(|node| start_with_cable(&lab, node, &["--key-file", &key]));
    let links = || daemons[0].status()["links"].to_string().matches(r#":"symmetric""#).count();
    wait_until("the cable alone", || links() == 1);

    // The radio's packets wait in a queue, and so come after later ones of the cable's.
    lab.nodes[1].sh("tc qdisc add dev wlan0 root tbf rate 6kbit burst 400 limit 10000");
    lab.link(0, 1);
    wait_until("both links", || links() == 2);
    daemons[0].carry_on();
    assert_eq!(daemons[0].drops("replayed"), 0);
}

#[test]
fn an_address_that_the_system_gives_itself_does_not_take_over() {
    const AUTOMATIC: &str = "ip address add 169.254.7.7/16 scope link dev wlan0";
    for (lab, own) in
        [(Lab::chain(2), IpAddr::from(address(0))), (Lab::chain(2).with_ipv6(), address6(0).into())]
    {
        let mut daemons = Daemon::on_every_node(&lab);
        lab.wait_for_ping(1, own, 1);
        lab.nodes[0].sh(AUTOMATIC);
        daemons[0].carry_on();
        assert_eq!(daemons[0].logged("routing on wlan0"), 1);

        daemons[0].process.stop();
        daemons[0] = Daemon::start(&lab, 0, &[]);
        assert_eq!(daemons[0].status()["address"], own.to_string());
        let other = if own.is_ipv4() { IpAddr::from(address(1)) } else { address6(1).into() };
        lab.wait_for_ping(0, other, 1);

        lab.nodes[0]
            .sh(&format!("ip address del {own}/{} dev wlan0", if own.is_ipv4() { 24 } else { 64 }));
        daemons[0].wait_for_log("waiting for it");
    }
}
