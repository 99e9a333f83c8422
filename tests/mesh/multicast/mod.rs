//! Unchanged programs' multicast and broadcast cross the mesh, and reach the networks beside it.

mod guards;
mod lans;
mod programs;
pub mod rig;

use std::net::{Ipv4Addr, UdpSocket};

use nix::sys::signal::Signal;
use polsr_lab::{Lab, address, address6, start_olsrd, wait_until};

use self::rig::{Listener, TAK, carrying, sender};
use crate::{
    daemon::{Daemon, number},
    olsrd::has_olsrd,
};

/// From empty to the longest, and on each side of where a relay and a kernel begin to cut.
const SIZES: [usize; 7] = [0, 400, 1400, 1472, 1473, 9000, 65_000];

#[test]
fn datagrams_of_any_size_and_either_ip_version_cross_three_hops_of_either() {
    let crossings = [Lab::chain(4), Lab::chain(4).with_ipv6()].map(|lab| {
        move || {
            let groups = [TAK, "[ff05::1234]:7000", "255.255.255.255:14550"];
            lab.nodes[0].sh(&format!(
                "ip address replace {}/24 brd + dev wlan0; ip address replace {}/64 dev wlan0 nodad",
                address(0),
                address6(0)
            ));
            let version = if lab.nodes[1].sh("ip -4 a").contains("10.77") { 4 } else { 6 };
            let config = format!("ip_version = {version}\nmulticast.groups = {groups:?}");
            let _daemons = [0, 1, 2, 3].map(|node| Daemon::configured(&lab, node, &config));
            for group in groups {
                let mut listeners = [1, 3].map(|node| Listener::new(&lab.nodes[node], group));
                // It names no interface, and its TTL is 1.
                let socket = sender(&lab.nodes[0], group);
                listeners.iter_mut().for_each(|it| it.wait_to_hear(&socket));
                for size in SIZES {
                    let payload = Vec::from_iter((0..size).map(|index| (index % 251) as u8));
                    let sources = rig::each_hears_once(&socket, &payload, &mut listeners);
                    let ip = if group.starts_with('[') { address6(0).into() } else { address(0).into() };
                    let source = std::net::SocketAddr::new(ip, socket.port());
                    assert_eq!(sources, [source; 2], "{size} bytes to {group}");
                }
            }
        }
    });
    std::thread::scope(|scope| crossings.map(|cross| drop(scope.spawn(cross))));
}

#[test]
fn round_a_loop_each_comes_once_and_a_true_repeat_twice() {
    let lab = Lab::new(&[(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]);
    let _daemons = [0, 1, 2, 3].map(|node| carrying(&lab, node, &[]));
    let mut listeners = [0, 1, 2, 3].map(|node| Listener::new(&lab.nodes[node], TAK));
    let socket = sender(&lab.nodes[0], TAK);
    listeners.iter_mut().for_each(|it| it.wait_to_hear(&socket));
    socket.send(b"same");
    socket.send(b"same");
    for listener in &mut listeners {
        assert_eq!(listener.all_before_mark(&socket, b"same").len(), 2);
    }
}

#[test]
fn a_subnets_broadcast_crosses_and_other_ports_stay_on_the_link() {
    let lab = Lab::chain(3);
    let (ours, other) = ("255.255.255.255:14550", "239.2.3.1:7777");
    let _daemons = [0, 1, 2].map(|node| carrying(&lab, node, &["--multicast", ours]));
    let mut far = Listener::new(&lab.nodes[2], ours);
    far.wait_to_hear(&sender(&lab.nodes[0], "10.77.0.255:14550"));

    let mut others = [1, 2].map(|node| Listener::new(&lab.nodes[node], other));
    sender(&lab.nodes[0], other).send(&[7; 4000]);
    wait_until("the fragments of another port", || others[0].heard(&[7; 4000]).len() == 1);
    far.all_before_mark(&sender(&lab.nodes[0], ours), b"");
    assert_eq!(others[1].heard(&[7; 4000]), []);
}

/// Node 1 is the short way between the ends, and takes no part.
fn gone_round<T>(start_bystander: impl FnOnce(&Lab) -> T) {
    let lab = Lab::new(&[(0, 1), (1, 4), (0, 2), (2, 3), (3, 4)]);
    let _bystander = start_bystander(&lab);
    let _daemons = [0, 2, 3, 4].map(|node| carrying(&lab, node, &[]));
    lab.nodes[1].sh("ip route add 224.0.0.0/4 dev wlan0");
    lab.wait_for_ping(0, address(1), 1);
    let mut listeners = [1, 4].map(|node| Listener::new(&lab.nodes[node], TAK));
    let socket = sender(&lab.nodes[0], TAK);
    listeners.iter_mut().for_each(|it| it.wait_to_hear(&socket));
    rig::each_hears_once(&socket, b"hello", &mut listeners);
}

#[test]
fn a_node_without_it_is_gone_round_and_still_hears_its_neighbour() {
    gone_round(|lab| Daemon::start(lab, 1, &[]));
}

#[test]
fn so_is_olsrd() {
    if has_olsrd() {
        gone_round(|lab| start_olsrd(lab, 1, "Interface \"wlan0\" { HelloInterval 0.5 }"));
    }
}

#[test]
fn a_reload_a_stop_and_the_start_after_a_crash_leave_the_kernel_as_it_was() {
    const LOOK: &str = "(tc qdisc; ip route show table all proto 98; ip -6 route show table all proto 98) \
                        | grep -v -e polsr-lost -e 10.77.0.2";
    let lab = Lab::chain(2);
    let state = || lab.nodes[0].sh(LOOK);
    let (before, on) = (state(), "multicast.groups = ['239.2.3.1', 'ff05::1']");
    let mut daemon = Daemon::configured(&lab, 0, on);
    let _other = carrying(&lab, 1, &[]);
    let mut listener = Listener::new(&lab.nodes[1], TAK);
    listener.wait_to_hear(&sender(&lab.nodes[0], TAK));
    assert_ne!(state(), before);

    daemon.reconfigure("");
    assert_eq!(
        (state(), &daemon.status()["multicast"]),
        (before.clone(), &serde_json::Value::Null)
    );
    daemon.reconfigure(on);
    lab.nodes[0].sh("ip link delete wlan0");
    lab.plug_in(0);
    listener.wait_to_hear(&sender(&lab.nodes[0], TAK));
    assert!(number(&daemon.status()["multicast"]["sent"]) > 0.0);
    assert!(daemon.process.stop().success());
    assert_eq!(state(), before);

    let mut daemon = Daemon::configured(&lab, 0, on);
    daemon.status();
    daemon.process.signal(Signal::SIGKILL);
    daemon.process.wait();
    let daemon = Daemon::configured(&lab, 0, "");
    daemon.status();
    assert_eq!(state(), before);
}

#[test]
fn without_its_port_or_its_filter_it_says_why_and_routing_goes_on() {
    let lab = Lab::chain(2);
    let squatter = lab.nodes[0].enter(|| UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 699)).unwrap());
    lab.nodes[1].sh("tc qdisc add dev wlan0 ingress");
    let daemons = [0, 1].map(|node| carrying(&lab, node, &["--multicast-lan", "eth9"]));
    lab.wait_for_ping(0, address(1), 1);
    wait_until("the port's fault", || {
        daemons[0].faults().contains("UDP port 699 on wlan0 is in use")
    });
    for fault in ["no ingress qdisc", "eth9 has no multicast: there is no such interface"] {
        wait_until(fault, || daemons[1].faults().contains(fault));
    }
    drop(squatter);
    // Another test's child may hold the socket for a moment, between its fork and its exec.
    wait_until("the port", || {
        daemons[0].reload();
        !daemons[0].faults().contains("699")
    });
}
