//! GLUE's messages. The excerpt gives no formats, so these are the least that would serve.

use polsr_core::wire::Seq;

use crate::sim::{
    NodeIndex,
    routers::{ETHERNET_HEADER_BYTES, Frame},
};

const MAC_BYTES: usize = 6;
/// A type, a sequence number and a count.
const HEADER_BYTES: usize = 4;
const ARP_BYTES: usize = 28;

pub enum Message {
    /// Names the sender's parent in the control tree, which then knows not to answer it.
    Tr {
        seq: Seq,
        depth: u8,
        parent: NodeIndex,
    },
    /// Without reports it answers a duplicate TR, and only proves the link.
    Ack {
        seq: Seq,
        reports: Vec<Report>,
    },
    Config {
        version: Seq,
        tuples: Vec<Tuple>,
    },
    ConfigAck,
    /// The paper's empty Config.
    Flush,
    Arp(Arp),
}

#[derive(Clone, Copy)]
pub struct Arp {
    pub sender: NodeIndex,
    pub target: NodeIndex,
    /// Not on the wire. It ends a storm, should two versions of the tree briefly close a loop.
    pub id: Seq,
    pub is_reply: bool,
}

#[derive(Clone)]
pub struct Report {
    pub slave: NodeIndex,
    /// Of the tree that it holds, so that the master can tell who missed a Config or has rebooted.
    pub version: Option<Seq>,
    /// Those whose Ack it has received.
    pub neighbours: Vec<NodeIndex>,
}

#[derive(Clone)]
pub struct Tuple {
    pub slave: NodeIndex,
    pub ports: Vec<NodeIndex>,
}

impl Frame for Message {
    fn bytes(&self) -> usize {
        let node_with = |others: &[NodeIndex]| MAC_BYTES + 1 + MAC_BYTES * others.len();
        let body: usize = match self {
            Self::Arp(_) => return ETHERNET_HEADER_BYTES + ARP_BYTES,
            Self::Tr { .. } => MAC_BYTES,
            Self::Ack { reports, .. } => {
                reports.iter().map(|report| 2 + node_with(&report.neighbours)).sum()
            }
            Self::Config { tuples, .. } => tuples.iter().map(|tuple| node_with(&tuple.ports)).sum(),
            Self::ConfigAck | Self::Flush => 0,
        };
        ETHERNET_HEADER_BYTES + HEADER_BYTES + body
    }
}
