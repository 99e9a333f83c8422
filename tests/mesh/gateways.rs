//! Gateways whose uplinks come and go.

use std::net::IpAddr;

use polsr_lab::{Lab, RouteWatch, address, address6, wait_until};

use crate::daemon::Daemon;

const CABLE: &str = "ip link add up0 up type veth peer far0; ip link set far0 up";

/// A chain with a gateway at each end. The one at node 0 loses its uplink in each way in turn.
fn traffic_follows_the_uplink(lab: &Lab, node: fn(usize) -> IpAddr, [default, beyond]: [&str; 2]) {
    let route = format!("ip route replace {default} dev up0 metric 100");
    for end in [0, 3] {
        lab.nodes[end].sh(&format!("{CABLE}; {route}"));
    }
    let gateway = ["--announce", default];
    let daemons = [0, 1, 2, 3]
        .map(|index| Daemon::start(lab, index, if index % 3 == 0 { &gateway } else { &[] }));
    let way_from = |from| lab.gateway(from, beyond.parse::<IpAddr>().unwrap());
    for (damage, repair) in [
        ("ip link set far0 down", "ip link set far0 up"),
        ("ip link set up0 down", "ip link set up0 up"),
        (&format!("ip route del {default} dev up0"), "true"),
        ("ip link del up0", CABLE),
    ] {
        wait_until("the near gateway", || way_from(1) == Some(node(0)) && way_from(0).is_none());
        lab.nodes[0].sh(damage);
        wait_until(damage, || way_from(1) == Some(node(2)) && way_from(0) == Some(node(1)));
        assert!(daemons[0].faults().contains("not announcing"));
        lab.nodes[0].sh(&format!("{repair}; {route}"));
    }
}

#[test]
fn ipv4_traffic_moves_to_the_gateway_whose_uplink_works() {
    traffic_follows_the_uplink(
        &Lab::chain(4),
        |node| address(node).into(),
        ["0.0.0.0/0", "198.51.100.1"],
    );
}

#[test]
fn a_default_route_that_goes_with_its_nexthop_object_is_withdrawn() {
    let lab = Lab::chain(2);
    lab.nodes[0].sh(&format!(
        "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6; {CABLE}
         ip nexthop add id 1 dev up0; ip route add default nhid 1"
    ));
    let _daemons =
        [Daemon::start(&lab, 0, &["--announce", "0.0.0.0/0"]), Daemon::start(&lab, 1, &[])];
    let beyond: IpAddr = [198, 51, 100, 1].into();
    wait_until("the gateway", || lab.gateway(1, beyond).is_some());
    lab.nodes[0].sh("ip nexthop del id 1");
    lab.wait_for_no_route(1, beyond);
}

#[test]
fn ipv6_traffic_moves_to_the_gateway_whose_uplink_works() {
    traffic_follows_the_uplink(
        &Lab::chain(4).with_ipv6(),
        |node| address6(node).into(),
        ["::/0", "2001:db8::1"],
    );
}

#[test]
fn a_network_that_never_had_a_route_is_announced_unless_one_is_required_and_does_not_loop() {
    let lab = Lab::chain(2);
    let _gateway = Daemon::start(&lab, 0, &["--announce", "0.0.0.0/0"]);
    let mut drone = Daemon::configured(&lab, 1, "announce = ['192.168.4.0/24']");
    let has_route = |node: usize, prefix| {
        !lab.nodes[node].sh(&format!("ip route show proto 98 {prefix}")).is_empty()
    };
    wait_until("both networks", || has_route(0, "192.168.4.0/24") && has_route(1, "default"));
    wait_until("a refusal", || lab.nodes[1].try_sh("ip route get 192.168.4.9").is_err());

    drone.reconfigure("announce = ['192.168.4.0/24']\nrequire_route = true");
    wait_until("the withdrawal", || {
        !has_route(0, "192.168.4.0/24") && !has_route(1, "192.168.4.0/24")
    });
    lab.nodes[1].sh(&format!("{CABLE}; ip address add 192.168.4.1/24 dev up0"));
    wait_until("the announcement", || {
        has_route(0, "192.168.4.0/24") && has_route(1, "192.168.4.0/24")
    });
    assert!(lab.nodes[1].sh("ip route get 192.168.4.9").contains("up0"));
    let forwarding = "/proc/sys/net/ipv4/conf/up0/forwarding";
    lab.nodes[1].sh(&format!("echo 0 > {forwarding}"));
    wait_until("the uplink to forward", || lab.nodes[1].sh(&format!("cat {forwarding}")) == "1\n");
    drone.process.stop();
    assert!(!has_route(1, ""));
}

#[test]
fn a_withdrawn_route_does_not_come_back() {
    let lab = Lab::chain(2);
    let (gateway, drone) =
        (Daemon::configured(&lab, 0, "announce = ['0.0.0.0/0']"), Daemon::start(&lab, 1, &[]));
    let has_default = || !lab.nodes[1].sh("ip route show default").is_empty();
    wait_until("the route", has_default);
    gateway.reconfigure("");
    wait_until("the withdrawal", || !has_default());
    let routes = RouteWatch::start(&lab, 1);
    // Longer than the withdrawal is repeated for.
    (0..5).for_each(|_| drone.carry_on());
    assert!(
        routes.changes().iter().all(|change| !change.starts_with("default")),
        "{:?}",
        routes.changes()
    );
}
