//! The nodes' addresses: 10.77.0.1 for the first, and upwards from there.

use std::net::{IpAddr, Ipv4Addr};

use super::NodeIndex;

const FIRST: u32 = Ipv4Addr::new(10, 77, 0, 1).to_bits();

pub fn of(node: NodeIndex) -> Ipv4Addr {
    Ipv4Addr::from_bits(FIRST + node as u32)
}

pub fn node(address: IpAddr) -> Option<NodeIndex> {
    let IpAddr::V4(address) = address else { return None };
    address.to_bits().checked_sub(FIRST).map(|node| node as NodeIndex)
}
