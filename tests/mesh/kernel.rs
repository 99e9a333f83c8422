//! The kernel's routes stay ours and right, whatever else touches them.

use std::{fmt::Display, str::FromStr};

use nix::sys::signal::Signal;
use polsr_lab::{Lab, RouteWatch, address, wait_until};

use crate::daemon::Daemon;

/// Node 0 reaches node 3 through 1 or 2.
pub const DIAMOND: [(usize, usize); 4] = [(0, 1), (0, 2), (1, 3), (2, 3)];

/// Cuts the far link of the path that node 0 uses, and waits for the other.
pub fn fail_over<A>(lab: &Lab, daemons: &[Daemon], address: fn(usize) -> A)
where
    A: Display + FromStr + PartialEq,
{
    lab.wait_for_ping(0, address(3), 2);
    wait_until("both paths", || {
        let status = daemons[0].status();
        let edges = status["topology"].as_array().unwrap().iter();
        edges
            .filter(|edge| {
                edge["to"] == address(3).to_string() && edge["cost"].as_f64() < Some(1.2)
            })
            .count()
            == 2
    });
    let (old, new) = if lab.gateway(0, address(3)) == Some(address(1)) { (1, 2) } else { (2, 1) };
    let routes = RouteWatch::start(lab, 0);
    lab.cut(old, 3);
    wait_until("the other path", || lab.gateway(0, address(3)) == Some(address(new)));
    lab.wait_for_ping(0, address(3), 2);
    routes.assert_none_deleted();
    let moved = format!("{} via {} ", address(3), address(new));
    assert!(routes.changes().iter().any(|change| change.starts_with(&moved)));
}

#[test]
fn a_change_of_next_hop_deletes_nothing() {
    let lab = Lab::new(&DIAMOND);
    fail_over(&lab, &Daemon::on_every_node(&lab), address);
    assert_eq!(lab.nodes[0].sh("ip route show 10.77.0.4").lines().count(), 1);
}

#[test]
fn an_operators_route_at_our_priority_outlives_a_change_of_next_hop_and_the_daemon() {
    let lab = Lab::chain(3);
    let mut daemons = Daemon::along(&lab);
    let theirs = "10.77.0.3 via 10.77.0.9 dev wlan0 proto static metric 6980";
    lab.nodes[0].sh(&format!("ip route prepend {theirs}"));
    let routes = || -> Vec<String> {
        lab.nodes[0].sh("ip route show 10.77.0.3").lines().map(|line| line.trim().into()).collect()
    };
    lab.link(0, 2);
    let ours = "10.77.0.3 via 10.77.0.3 dev wlan0 proto 98 metric 6980 onlink";
    wait_until("our new route behind theirs", || routes() == [theirs, ours]);
    daemons[0].process.stop();
    assert_eq!(routes(), [theirs]);
}

#[test]
fn routes_that_someone_deletes_or_flushes_are_put_back() {
    let lab = Lab::chain(3);
    let daemons = Daemon::along(&lab);
    for damage in ["ip route del 10.77.0.3", "ip route flush proto 98", "ip route flush table main"]
    {
        lab.nodes[0].sh(damage);
        lab.wait_for_ping(0, address(2), 2);
    }
    daemons[0].assert_logged_once(&["removed from the kernel"]);
}

#[test]
fn changes_that_were_lost_to_a_netlink_overrun_are_made_good() {
    let lab = Lab::chain(3);
    let daemons = Daemon::along_at_leisure(&lab);
    daemons[0].process.signal(Signal::SIGSTOP);
    lab.nodes[0].sh(
        "for n in $(seq 2000); do echo address add 10.99.$((n / 250)).$((n % 250))/32 dev lo; done | ip -batch -
         ip route del 10.77.0.3; ip link set wlan0 mtu 1400",
    );
    let overrun = lab.nodes[0].sh("awk 'NR > 1 && $9 > 0' /proc/net/netlink");
    assert_eq!(overrun.lines().count(), 3, "all of the daemon's listeners");
    daemons[0].process.signal(Signal::SIGCONT);

    lab.wait_for_ping(0, address(2), 2);
    wait_until("the new MTU to be noticed", || daemons[0].logged("routing on wlan0") == 2);
    daemons[0].wait_for_log("removed from the kernel");
    assert_eq!(daemons[0].logged("removed from the kernel"), 1);
}

#[test]
fn routes_that_the_kernel_refuses_are_logged_once_and_go_in_when_it_relents() {
    let lab = Lab::chain(3);
    // The kernel takes no gateway that is an address of its own.
    lab.nodes[0].sh("ip route add local 10.77.0.2 dev lo");
    let daemons = Daemon::on_every_node(&lab);
    daemons[0].wait_for_log("the kernel refused");
    daemons[0].carry_on();
    lab.nodes[0].sh("ip route del local 10.77.0.2 dev lo");
    lab.wait_for_ping(0, address(2), 2);
    daemons[0].assert_logged_once(&["the kernel refused", "accepts our routes again"]);
}
