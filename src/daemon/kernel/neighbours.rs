//! What Linux knows of our traffic: how much each interface sends, and its ARP and NDISC entries.

use std::{io, net::IpAddr};

use nix::libc::{
    NDA_DST, NDA_LLADDR, NLM_F_CREATE, NTF_USE, NUD_FAILED, NUD_NONE, NUD_STALE, RTM_GETNEIGH,
    RTM_GETSTATS, RTM_NEWNEIGH,
};
use polsr_api::Mac;
use polsr_netlink::{Attributes, Socket, Writer, field, word};

use super::family;

/// Of both `ndmsg` and `if_stats_msg`. Each has the interface's index in its second word.
const FIXED_LEN: usize = 12;
const IFLA_STATS_LINK_64: u16 = 1;

#[derive(Debug, Clone, Copy)]
pub struct Entry {
    pub device_index: u32,
    pub address: IpAddr,
    pub mac: Option<Mac>,
    state: u16,
}

impl Entry {
    /// Or being resolved.
    pub fn is_resolved(&self) -> bool {
        ![NUD_NONE, NUD_FAILED].contains(&self.state)
    }

    /// An entry turns stale in about 30 s, and the next packet to it ends that.
    pub fn is_in_use(&self) -> bool {
        self.is_resolved() && self.state != NUD_STALE
    }
}

pub struct NeighbourTable(Socket);

impl NeighbourTable {
    pub fn open() -> io::Result<Self> {
        Socket::route().map(Self)
    }

    pub fn packets_sent(&mut self, device_index: u32) -> io::Result<u64> {
        let wanted = 1_u32 << (IFLA_STATS_LINK_64 - 1);
        let request = [[0; 4], device_index.to_ne_bytes(), wanted.to_ne_bytes()].concat();
        let mut sent = None;
        self.0.get(RTM_GETSTATS, &request, &mut |reply| {
            let stats = Attributes::after(FIXED_LEN, reply).nested(IFLA_STATS_LINK_64);
            sent = field(stats.0, 8).map(u64::from_ne_bytes);
        })?;
        sent.ok_or(io::ErrorKind::InvalidData.into())
    }

    /// Those of the family that `example` is of.
    pub fn entries(&mut self, example: IpAddr) -> io::Result<Vec<Entry>> {
        let mut request = [0; FIXED_LEN];
        request[0] = family(example);
        let mut entries = Vec::new();
        self.0.dump(RTM_GETNEIGH, &request, &mut |reply| entries.extend(entry(reply)))?;
        Ok(entries)
    }

    /// Has the kernel act as if a packet waited for this neighbour.
    pub fn resolve(&mut self, device_index: u32, address: IpAddr) -> io::Result<()> {
        let header = [[family(address), 0, 0, 0], device_index.to_ne_bytes(), [0, 0, NTF_USE, 0]];
        self.0.order(
            RTM_NEWNEIGH,
            NLM_F_CREATE,
            &Writer(header.concat()).address(NDA_DST, address).0,
        )
    }
}

fn entry(message: &[u8]) -> Option<Entry> {
    let attributes = Attributes::after(FIXED_LEN, message);
    Some(Entry {
        device_index: word(message, 4)?,
        address: attributes.address(NDA_DST)?,
        mac: attributes.bytes(NDA_LLADDR).map(Mac),
        state: u16::from_ne_bytes(field(message, 8)?),
    })
}
