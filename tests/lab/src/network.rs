//! Nodes on one radio channel: a bridge, with a filter that says who hears whom.

use std::{
    fmt::Display,
    net::{Ipv4Addr, Ipv6Addr},
    path::PathBuf,
    process::Command,
    str::FromStr,
};

use serde_json::Value;
use tempfile::TempDir;

use crate::{Namespace, Process, wait_until};

pub const INTERFACE: &str = "wlan0";
/// OLSR's UDP port.
pub const PORT: u16 = 698;

pub fn address(node: usize) -> Ipv4Addr {
    Ipv4Addr::new(10, 77, 0, u8::try_from(node + 1).unwrap())
}

pub fn address6(node: usize) -> Ipv6Addr {
    Ipv6Addr::new(0xfd77, 0, 0, 0, 0, 0, 0, u16::try_from(node + 1).unwrap())
}

pub struct Lab {
    pub nodes: Vec<Namespace>,
    air: Namespace,
    folder: TempDir,
}

impl Lab {
    /// As many nodes as `links` mentions. Each pair hears each other without loss.
    pub fn new(links: &[(usize, usize)]) -> Self {
        let count = links.iter().map(|&(a, b)| a.max(b) + 1).max().unwrap_or(1);
        let air = Namespace::create();
        air.sh("ip link add air up type bridge mcast_snooping 0
                nft add table bridge air
                nft add set bridge air hears '{ type ifname . ifname; }'
                nft add chain bridge air pass '{ type filter hook forward priority 0; policy drop; }'
                nft add rule bridge air pass iifname . oifname @hears accept");
        let nodes = (0..count).map(|_| Namespace::create()).collect();
        let lab = Self { nodes, air, folder: TempDir::new().unwrap() };
        (0..count).for_each(|node| lab.plug_in(node));
        links.iter().for_each(|&(a, b)| lab.link(a, b));
        lab
    }

    pub fn chain(count: usize) -> Self {
        Self::new(&(1..count).map(|node| (node - 1, node)).collect::<Vec<_>>())
    }

    /// Gives every node an IPv6 address in place of its IPv4 one.
    pub fn with_ipv6(self) -> Self {
        for (node, namespace) in self.nodes.iter().enumerate() {
            namespace.sh(&format!(
                "ip -4 address flush dev {INTERFACE}; ip address add {}/64 dev {INTERFACE} nodad",
                address6(node)
            ));
        }
        self
    }

    /// Creates a node's interface, with its address. As with a radio, the MAC is always the same.
    pub fn plug_in(&self, node: usize) {
        let inside = self.nodes[node].path();
        self.air.sh(&format!(
            "ip link add n{node} up master air type veth \
             peer {INTERFACE} address 02:00:00:00:00:{node:02x} netns {inside}"
        ));
        let address = address(node);
        self.nodes[node].sh(&format!(
            "ip address add {address}/24 brd + dev {INTERFACE}; ip link set {INTERFACE} up"
        ));
    }

    pub fn link(&self, a: usize, b: usize) {
        self.air.sh(&format!("nft add element bridge air hears '{{ n{a} . n{b}, n{b} . n{a} }}'"));
    }

    pub fn cut(&self, a: usize, b: usize) {
        self.deafen(a, b);
        self.deafen(b, a);
    }

    /// Cuts one direction of a link.
    pub fn deafen(&self, listener: usize, talker: usize) {
        self.air
            .sh(&format!("nft delete element bridge air hears '{{ n{talker} . n{listener} }}'"));
    }

    /// Joins two nodes by a second interface, `eth0`, with these addresses.
    pub fn cable(&self, ends: [(usize, &str); 2]) {
        let far = self.nodes[ends[1].0].path();
        self.nodes[ends[0].0].sh(&format!("ip link add eth0 type veth peer eth0 netns {far}"));
        for (node, address) in ends {
            self.nodes[node].sh(&format!("ip address add {address} dev eth0; ip link set eth0 up"));
        }
    }

    /// From now on nothing reaches or leaves a node, and nobody is told.
    pub fn silence(&self, node: usize) {
        self.air.sh(&format!("ip link set n{node} nomaster"));
    }

    pub fn set_carrier(&self, node: usize, has_carrier: bool) {
        self.air.sh(&format!("ip link set n{node} {}", if has_carrier { "up" } else { "down" }));
    }

    /// A path in a folder that goes away with the lab.
    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn start(&self, name: &str, command: &mut Command) -> Process {
        Process::start(command, self.file(&format!("{name}.log")))
    }

    /// The gateway that a node's kernel would send a packet for `destination` to.
    pub fn gateway<A: Display + FromStr>(&self, node: usize, destination: A) -> Option<A> {
        let answer = self.nodes[node].try_sh(&format!("ip -json route get {destination}")).ok()?;
        let route = &serde_json::from_str::<Value>(&answer).unwrap()[0];
        // polsrd's route to an IPv6 neighbour names no gateway.
        let direct = (route["protocol"] == "98").then_some(destination);
        route["gateway"].as_str().and_then(|gateway| gateway.parse().ok()).or(direct)
    }

    /// How many hops an echo reply took, if one came.
    pub fn ping(&self, node: usize, destination: impl Display) -> Option<u8> {
        const FIRST_TTL: u8 = 64;
        let report = self.nodes[node].try_sh(&format!("ping -n -c 1 -W 0.5 {destination}")).ok()?;
        let ttl: u8 = report.split_once("ttl=")?.1.split_whitespace().next()?.parse().ok()?;
        Some(FIRST_TTL - ttl + 1)
    }

    /// A neighbour answers without any daemon, so there must be a mesh route too.
    #[track_caller]
    pub fn wait_for_ping(&self, node: usize, destination: impl Display, hops: u8) {
        let what = format!("node {node} to reach {destination} in {hops} hops");
        wait_until(&what, || {
            self.gateway(node, destination.to_string()).is_some()
                && self.ping(node, &destination) == Some(hops)
        });
    }

    #[track_caller]
    pub fn wait_for_no_route(&self, node: usize, destination: impl Display + FromStr + Copy) {
        let what = format!("node {node} to drop its route to {destination}");
        wait_until(&what, || self.gateway(node, destination).is_none());
    }
}
