//! An outage fails no sender, leaks nothing, and ends when the link returns.

use std::net::{IpAddr, UdpSocket};

use polsr_lab::{Lab, address, address6, wait_until};

use crate::daemon::Daemon;

const UPLINK: &str = "ip link add up0 up type veth peer far0; ip link set far0 up
    ip route add default dev up0; ip -6 route add default dev up0";
const SINK: &str = "dev polsr-lost";

/// With no subnet, as the manual has them.
fn chain(node: fn(usize) -> IpAddr) -> Lab {
    let lab = Lab::chain(3);
    for (index, namespace) in lab.nodes.iter().enumerate() {
        let (own, flag) = (node(index), if node(index).is_ipv6() { "nodad" } else { "" });
        namespace
            .sh(&format!("ip -4 address flush dev wlan0; ip address add {own} dev wlan0 {flag}"));
    }
    lab
}

fn way(lab: &Lab, node: usize, to: IpAddr) -> String {
    lab.nodes[node].try_sh(&format!("ip route get {to}")).unwrap_or_else(|complaint| complaint)
}

/// Node 0 streams to `to`, which is at node 2, while the last link fails and returns.
fn a_stream_outlives_an_outage(lab: &Lab, to: IpAddr) {
    lab.wait_for_ping(0, to, 2);
    let any = if to.is_ipv4() { "0.0.0.0:0" } else { "[::]:0" };
    let receiver = lab.nodes[2].enter(|| UdpSocket::bind((to, 5004)).unwrap());
    receiver.set_nonblocking(true).unwrap();
    let open = || lab.nodes[0].enter(|| UdpSocket::bind(any).unwrap());
    let (loose, tied, late) = (open(), open(), open());
    tied.connect((to, 5004)).unwrap();
    let send = || {
        loose.send_to(b"frame", (to, 5004)).unwrap();
        tied.send(b"frame").unwrap();
    };

    lab.cut(1, 2);
    wait_until("the loss", || {
        send();
        [0, 1].into_iter().all(|node| way(lab, node, to).contains(SINK))
    });
    lab.nodes[0].sh(UPLINK);
    assert!(way(lab, 0, to).contains(SINK));
    send();
    late.connect((to, 5004)).unwrap();
    assert_eq!(late.local_addr().unwrap().ip(), tied.local_addr().unwrap().ip());

    while receiver.recv(&mut [0]).is_ok() {}
    lab.link(1, 2);
    wait_until("the stream", || {
        send();
        receiver.recv(&mut [0]).is_ok()
    });
}

#[test]
fn a_stream_to_a_lost_node_neither_fails_nor_leaks_in_either_ip_version() {
    let families: [fn(usize) -> IpAddr; 2] = [|it| address(it).into(), |it| address6(it).into()];
    for node in families {
        let lab = chain(node);
        let mut daemons = Daemon::on_every_node(&lab);
        a_stream_outlives_an_outage(&lab, node(2));
        assert!(daemons[0].process.stop().success());
        assert!(lab.nodes[0].try_sh("ip link show polsr-lost").is_err());
    }
}

#[test]
fn nor_does_one_to_a_host_behind_it() {
    let lab = chain(|node| address(node).into());
    lab.nodes[2].sh("ip address add 192.168.4.7/24 dev lo");
    let flags: [&[_]; 3] = [&[], &[], &["--announce", "192.168.4.0/24"]];
    let _daemons = [0, 1, 2].map(|node| Daemon::start(&lab, node, flags[node]));
    a_stream_outlives_an_outage(&lab, [192, 168, 4, 7].into());
}

#[test]
fn the_mesh_is_held_while_our_own_radio_is_unplugged() {
    let lab = Lab::chain(3);
    let _daemons = Daemon::along(&lab);
    let socket = lab.nodes[0].enter(|| UdpSocket::bind("0.0.0.0:0").unwrap());
    socket.connect((address(2), 5004)).unwrap();
    lab.nodes[0].sh(&format!("{UPLINK}; ip link del wlan0"));
    wait_until("the loss", || way(&lab, 0, address(2).into()).contains(SINK));
    socket.send(b"frame").unwrap();
    lab.plug_in(0);
    lab.wait_for_ping(0, address(2), 2);
}

#[test]
fn a_neighbour_in_our_subnet_still_answers_without_its_daemon() {
    let lab = Lab::chain(2);
    let mut daemons = Daemon::along(&lab);
    daemons[1].process.stop();
    lab.wait_for_no_route(0, address(1));
    assert_eq!(lab.ping(0, address(1)), Some(1));
}

#[test]
fn a_node_that_is_not_held_is_left_to_the_default_route() {
    let lab = chain(|node| address(node).into());
    lab.nodes[0].sh(UPLINK);
    let _daemon = Daemon::configured(&lab, 0, "kernel.hold_lost_s = 0");
    let mut neighbour = Daemon::start(&lab, 1, &[]);
    lab.wait_for_ping(0, address(1), 1);
    neighbour.process.stop();
    wait_until("the default route", || way(&lab, 0, address(1).into()).contains("dev up0"));
}
