//! What Linux knows of our traffic: how much each interface sends and queues, and its ARP and NDISC entries.

use std::{io, net::IpAddr};

use anyhow::Result;
use polsr_api::Mac;
use rtnetlink::{
    packet_core::NLM_F_CREATE,
    packet_route::{
        RouteNetlinkMessage::{GetNeighbour, GetQueueDiscipline, GetStats, NewNeighbour},
        neighbour::{
            NeighbourAddress, NeighbourAttribute, NeighbourFlags, NeighbourMessage, NeighbourState,
        },
        stats::{StatsAttribute, StatsFilterMask, StatsMessage},
        tc::{TcAttribute, TcHandle, TcMessage},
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

#[derive(Debug, Clone, Copy, Default)]
pub struct Totals {
    pub packets_sent: u64,
    pub bytes_sent: u64,
    pub bytes_received: u64,
}

pub struct NeighbourTable(Netlink);

impl NeighbourTable {
    pub fn open() -> Result<Self> {
        Netlink::connect().map(Self)
    }

    pub fn totals(&mut self, device_index: u32) -> io::Result<Totals> {
        let mut request = StatsMessage::default();
        request.header.ifindex = device_index;
        request.header.filter_mask = StatsFilterMask::Link64;
        match self.0.get::<StatsMessage>(GetStats(request))?.attributes.first() {
            Some(StatsAttribute::Link64(totals)) => Ok(Totals {
                packets_sent: totals.tx_packets,
                bytes_sent: totals.tx_bytes,
                bytes_received: totals.rx_bytes,
            }),
            _ => Err(io::ErrorKind::InvalidData.into()),
        }
    }

    /// The bytes that wait in its root queueing discipline, and the packets that this has dropped.
    pub fn queue(&mut self, device_index: u32) -> io::Result<(u64, u64)> {
        let of_root = |TcMessage { header, attributes, .. }| {
            let is_root =
                header.index == device_index.cast_signed() && header.parent == TcHandle::ROOT;
            attributes.into_iter().filter(|_| is_root).find_map(|attribute| match attribute {
                TcAttribute::Stats(stats) => Some((stats.backlog.into(), stats.drops.into())),
                _ => None,
            })
        };
        let roots = self.0.list(GetQueueDiscipline(TcMessage::default()), of_root)?;
        Ok(roots.first().copied().unwrap_or_default())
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
