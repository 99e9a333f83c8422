//! What Linux knows of our traffic: how much each interface sends, and its ARP and NDISC entries.

use std::{io, net::IpAddr};

use anyhow::Result;
use polsr_api::Mac;
use rtnetlink::{
    packet_core::NLM_F_CREATE,
    packet_route::{
        RouteNetlinkMessage::{GetNeighbour, GetStats, NewNeighbour},
        neighbour::{
            NeighbourAddress, NeighbourAttribute, NeighbourFlags, NeighbourMessage, NeighbourState,
        },
        stats::{StatsAttribute, StatsFilterMask, StatsMessage},
    },
};

use super::netlink::{Netlink, family};

#[derive(Debug, Clone, Copy)]
pub struct Entry {
    pub device_index: u32,
    pub address: IpAddr,
    pub mac: Option<Mac>,
    state: NeighbourState,
}

impl Entry {
    /// Or being resolved.
    pub fn is_resolved(&self) -> bool {
        ![NeighbourState::None, NeighbourState::Failed].contains(&self.state)
    }

    /// An entry turns stale in about 30 s, and the next packet to it ends that.
    pub fn is_in_use(&self) -> bool {
        self.is_resolved() && self.state != NeighbourState::Stale
    }
}

pub struct NeighbourTable(Netlink);

impl NeighbourTable {
    pub fn open() -> Result<Self> {
        Netlink::connect().map(Self)
    }

    pub fn packets_sent(&mut self, device_index: u32) -> io::Result<u64> {
        let mut request = StatsMessage::default();
        request.header.ifindex = device_index;
        request.header.filter_mask = StatsFilterMask::Link64;
        match self.0.get::<StatsMessage>(GetStats(request))?.attributes.first() {
            Some(StatsAttribute::Link64(totals)) => Ok(totals.tx_packets),
            _ => Err(io::ErrorKind::InvalidData.into()),
        }
    }

    /// Those of the family that `example` is of.
    pub fn entries(&mut self, example: IpAddr) -> io::Result<Vec<Entry>> {
        let mut request = NeighbourMessage::default();
        request.header.family = family(example);
        self.0.list(GetNeighbour(request), entry)
    }

    /// Has the kernel act as if a packet waited for this neighbour.
    pub fn resolve(&mut self, device_index: u32, address: IpAddr) -> io::Result<()> {
        let mut request = NeighbourMessage::default();
        request.header.family = family(address);
        request.header.ifindex = device_index;
        request.header.flags = NeighbourFlags::Use;
        request.attributes.push(NeighbourAttribute::Destination(address.into()));
        self.0.change(NewNeighbour(request), NLM_F_CREATE)
    }
}

fn entry(NeighbourMessage { header, attributes, .. }: NeighbourMessage) -> Option<Entry> {
    let (mut address, mut mac) = (None, None);
    for attribute in attributes {
        match attribute {
            NeighbourAttribute::Destination(NeighbourAddress::Inet(v4)) => {
                address = Some(v4.into())
            }
            NeighbourAttribute::Destination(NeighbourAddress::Inet6(v6)) => {
                address = Some(v6.into());
            }
            NeighbourAttribute::LinkLayerAddress(bytes) => mac = bytes.try_into().ok().map(Mac),
            _ => {}
        }
    }
    Some(Entry { device_index: header.ifindex, address: address?, mac, state: header.state })
}
