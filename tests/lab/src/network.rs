//! Nodes on one radio channel: a bridge, with a filter that says who hears whom.

use std::{net::Ipv4Addr, path::PathBuf, process::Command};

use serde_json::Value;
use tempfile::TempDir;

use crate::{Namespace, Process};

pub const INTERFACE: &str = "wlan0";

pub fn address(node: usize) -> Ipv4Addr {
    Ipv4Addr::new(10, 77, 0, u8::try_from(node + 1).unwrap())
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

    /// Creates a node's interface, with its address.
    pub fn plug_in(&self, node: usize) {
        let inside = self.nodes[node].path();
        self.air.sh(&format!(
            "ip link add n{node} up master air type veth peer {INTERFACE} netns {inside}"
        ));
        let address = address(node);
        self.nodes[node].sh(&format!(
            "ip address add {address}/24 brd + dev {INTERFACE}; ip link set {INTERFACE} up"
        ));
    }

    pub fn link(&self, a: usize, b: usize) {
        self.air.sh(&format!("nft add element bridge air hears '{{ n{a} . n{b}, n{b} . n{a} }}'"));
    }

    /// From now on nothing reaches or leaves a node, and nobody is told.
    pub fn silence(&self, node: usize) {
        self.air.sh(&format!("ip link set n{node} nomaster"));
    }

    /// A path in a folder that goes away with the lab.
    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn start(&self, name: &str, command: &mut Command) -> Process {
        Process::start(command, self.file(&format!("{name}.log")))
    }

    /// The gateway that a node's kernel would send a packet for `destination` to.
    pub fn gateway(&self, node: usize, destination: Ipv4Addr) -> Option<Ipv4Addr> {
        let answer = self.nodes[node].try_sh(&format!("ip -json route get {destination}")).ok()?;
        serde_json::from_str::<Value>(&answer).unwrap()[0]["gateway"].as_str()?.parse().ok()
    }

    /// How many hops an echo reply took, if one came.
    pub fn ping(&self, node: usize, destination: Ipv4Addr) -> Option<u8> {
        const FIRST_TTL: u8 = 64;
        let report = self.nodes[node].try_sh(&format!("ping -n -c 1 -W 0.5 {destination}")).ok()?;
        let ttl: u8 = report.split_once("ttl=")?.1.split_whitespace().next()?.parse().ok()?;
        Some(FIRST_TTL - ttl + 1)
    }
}
