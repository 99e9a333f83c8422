//! The crew's own network, behind one ground station or two.

use nix::sys::signal::Signal;
use polsr_lab::{Lab, Namespace, wait_until};

use super::rig::{Listener, TAK, carrying, each_hears_once, sender};
use crate::daemon::Daemon;

const LAN: [&str; 2] = ["--multicast-lan", "eth0"];

/// A laptop that is also the switch to which these nodes' `eth0` are wired.
fn laptop(lab: &Lab, nodes: &[usize]) -> Namespace {
    let laptop = Namespace::create();
    laptop.sh("ip link add lan up mtu 1400 type bridge mcast_snooping 0
               ip address add 192.168.1.50/24 dev lan; ip route add default dev lan");
    for &node in nodes {
        let inside = lab.nodes[node].path();
        laptop.sh(&format!(
            "ip link add n{node} up mtu 1400 master lan type veth peer eth0 mtu 1400 netns {inside}"
        ));
        lab.nodes[node]
            .sh(&format!("ip address add 192.168.1.{}/24 dev eth0; ip link set eth0 up", node + 1));
    }
    laptop
}

fn role(daemon: &Daemon) -> String {
    daemon.status()["multicast"]["lans"]["eth0"].as_str().unwrap().into()
}

/// Each host sends a short datagram and a long one, and all get each once.
fn all_hear_all(hosts: &[&Namespace], word: &str) {
    let mut listeners = Vec::from_iter(hosts.iter().map(|host| Listener::new(host, TAK)));
    for (index, host) in hosts.iter().enumerate() {
        let socket = sender(host, TAK);
        listeners.iter_mut().for_each(|it| it.wait_to_hear(&socket));
        for repeats in [1, 500] {
            let payload = format!("{word} from {index}").repeat(repeats);
            let sources = each_hears_once(&socket, payload.as_bytes(), &mut listeners);
            assert!(sources.iter().all(|source| *source == sources[index]), "{sources:?}");
        }
    }
}

#[test]
fn a_laptop_that_is_plugged_in_later_and_the_far_node_hear_each_other() {
    let lab = Lab::chain(3);
    let daemons = [0, 1, 2].map(|node| carrying(&lab, node, if node == 0 { &LAN } else { &[] }));
    assert_eq!(role(&daemons[0]), "down");
    let laptop = laptop(&lab, &[0]);
    all_hear_all(&[&laptop, &lab.nodes[0], &lab.nodes[2]], "hello");
    assert!(daemons[0].tables().contains("LAN        eth0, gateway"), "{}", daemons[0].tables());
}

#[test]
fn two_nodes_on_one_network_make_no_loop_and_the_second_takes_over() {
    let lab = Lab::new(&[(0, 2), (1, 2), (2, 3)]);
    let laptop = laptop(&lab, &[0, 1]);
    // Waiting for a takeover sends many marks, which would use up a sender's usual share.
    let config = lab.file("roomy.toml");
    std::fs::write(&config, "multicast = { airtime_percent = 50, broadcast_mbps = 54 }").unwrap();
    let flags = [&["-c", config.to_str().unwrap()][..], &LAN].concat();
    let daemons =
        [0, 1, 2, 3].map(|node| carrying(&lab, node, &flags[..if node < 2 { 4 } else { 2 }]));
    let roles = || [role(&daemons[0]), role(&daemons[1])];
    wait_until("one gateway", || roles() == ["gateway", "standby"]);
    all_hear_all(&[&laptop, &lab.nodes[0], &lab.nodes[1], &lab.nodes[3]], "both");

    lab.silence(0);
    wait_until("a gateway for each part", || roles() == ["gateway", "gateway"]);
    all_hear_all(&[&laptop, &lab.nodes[3]], "parted");
    daemons[0].process.signal(Signal::SIGKILL);
    all_hear_all(&[&laptop, &lab.nodes[1], &lab.nodes[3]], "alone");
}
