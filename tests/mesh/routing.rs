//! Packets cross the mesh on kernel routes.

use std::net::{Ipv4Addr, UdpSocket};

use polsr_lab::{Lab, Receiver, address, wait_for, wait_until};

use crate::daemon::{Daemon, number};

/// A ground station (0) that reaches an aircraft (3) over a router (1) with a direct link, or over
/// a relay (2) further east too. Everything hears perfectly throughout; only positions change.
struct Field {
    lab: Lab,
    daemons: Vec<Daemon>,
    receivers: Vec<Receiver>,
}

impl Field {
    fn with(metric: &str) -> Self {
        let lab = Lab::new(&[(0, 1), (1, 2), (1, 3), (2, 3)]);
        let receivers: Vec<_> = [0.0, 200.0, 900.0, 220.0].map(Receiver::at).into();
        let start = |(node, receiver): (usize, &Receiver)| {
            Daemon::start(
                &lab,
                node,
                &["--metric", metric, "--gps", receiver.path.to_str().unwrap()],
            )
        };
        let daemons: Vec<_> = receivers.iter().enumerate().map(start).collect();
        wait_until("the links to settle", || number(&daemons[3].link(1)["cost"]) < 1.2);
        assert_eq!(wait_for("a reply", || lab.ping(3, address(0))), 2);
        Self { lab, daemons, receivers }
    }
}

#[test]
fn the_route_moves_to_a_relay_before_any_hello_is_lost() {
    let Field { lab, daemons, receivers } = &Field::with("speed");
    assert_eq!(lab.gateway(3, address(0)), Some(address(1)));

    receivers[3].fly_east(15.0);
    wait_until("the route to move", || lab.gateway(3, address(0)) == Some(address(2)));
    wait_until("a ping over three hops", || lab.ping(3, address(0)) == Some(3));
    wait_until("the cost to double", || number(&daemons[3].link(1)["cost"]) > 2.0);
    let link = daemons[3].link(1);
    assert_eq!(link["hellos_missed"], 0, "{link}");
    assert!(number(&link["etx"]) < 1.2 && number(&link["relative_speed_mps"]) > 2.0, "{link}");
}

#[test]
fn under_etx_the_same_flight_leaves_the_route_alone() {
    let Field { lab, daemons, receivers } = &Field::with("etx");
    receivers[3].fly_east(15.0);
    // At 6 m/s the weight would be 3.3, far past where `speed` moves the route.
    wait_until("the aircraft to gather speed", || {
        assert_eq!(lab.gateway(3, address(0)), Some(address(1)));
        number(&daemons[3].link(1)["relative_speed_mps"]) > 6.0
    });
    assert_eq!(daemons[3].link(1)["weight"], 1.0);
    assert_eq!(wait_for("a reply", || lab.ping(3, address(0))), 2);
}

#[test]
fn a_chain_of_seven_carries_a_ping_from_end_to_end() {
    let lab = Lab::chain(7);
    let daemons = Daemon::on_every_node(&lab);
    assert_eq!(wait_for("a reply", || lab.ping(0, address(6))), 6);
    let tables = daemons[0].tables();
    assert!(
        tables.lines().any(|line| line.contains("10.77.0.7") && line.contains("10.77.0.2")),
        "{tables}"
    );
    assert_eq!(daemons[0].process.log().matches("plain ETX").count(), 1);
}

#[test]
fn a_gateway_leads_to_a_device_that_runs_no_daemon() {
    let lab = Lab::chain(3);
    let camera = polsr_lab::Namespace::create();
    lab.nodes[2].sh(&format!(
        "ip link add eth0 up type veth peer eth0 netns {}; ip address add 10.88.0.1/24 dev eth0",
        camera.path()
    ));
    camera.sh("ip address add 10.88.0.2/24 dev eth0; ip link set eth0 up; ip route add default via 10.88.0.1");
    let _daemons = [
        Daemon::start(&lab, 0, &["--announce", "0.0.0.0/0"]),
        Daemon::start(&lab, 1, &[]),
        Daemon::start(&lab, 2, &["--announce", "10.88.0.0/24"]),
    ];
    assert_eq!(wait_for("the camera's reply", || lab.ping(0, Ipv4Addr::new(10, 88, 0, 2))), 3);
    wait_until("a default route", || {
        lab.nodes[2].sh("ip route show default").contains("via 10.77.0.2")
    });
}

#[test]
fn a_stopped_daemon_takes_its_routes_and_settings_with_it() {
    let lab = Lab::chain(3);
    lab.nodes[1]
        .sh("ip route add 10.77.0.3/32 dev wlan0 metric 9000; ip route add 10.99.0.0/24 dev wlan0");
    let kernel = || {
        lab.nodes[1].sh(
            "ip route show table all type unicast | grep -v ::; grep -r . /proc/sys/net/ipv4/conf",
        )
    };
    let before = kernel();
    let mut daemons = Daemon::on_every_node(&lab);
    wait_for("a reply", || lab.ping(0, address(2)));
    assert_ne!(kernel(), before);

    assert!(daemons[1].process.stop().success());
    assert_eq!(kernel(), before);
    wait_until("the neighbour to drop its routes", || lab.gateway(0, address(2)).is_none());
}

#[test]
fn a_malformed_packet_is_counted_and_dropped() {
    let lab = Lab::chain(2);
    let daemons = Daemon::on_every_node(&lab);
    wait_until("a route", || lab.gateway(0, address(1)).is_some());
    let socket = lab.nodes[1].enter(|| UdpSocket::bind((address(1), 0)).unwrap());
    for junk in [
        &b""[..],
        b"\x00\x10\x00\x01\xc9\x46\xff\xff\x0a\x4d\x00\x02\x01\x00\x00\x01",
        &[0xff; 9000],
    ] {
        socket.send_to(junk, (address(0), 698)).unwrap();
    }
    wait_until("three drops", || daemons[0].status()["counters"]["drops"]["malformed"] == 3);
    assert_eq!(lab.gateway(0, address(1)), Some(address(1)));
}
