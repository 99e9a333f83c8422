//! PERA's messages, from tables 3 to 5 of its paper.

use std::time::Duration;

use polsr_core::wire::Seq;

use crate::sim::{
    NodeIndex,
    routers::{ETHERNET_HEADER_BYTES, Frame},
};

pub enum Message {
    Hello(Seq),
    Request(Request),
    Reply(Reply),
    Error { unreachable: NodeIndex, seq: Option<Seq> },
}

#[derive(Clone, Copy)]
pub struct Request {
    pub hops: u8,
    pub id: Seq,
    pub destination: NodeIndex,
    /// The oldest news of the destination that will do.
    pub destination_seq: Option<Seq>,
    pub originator: NodeIndex,
    pub originator_seq: Seq,
}

#[derive(Clone, Copy)]
pub struct Reply {
    pub hops: u8,
    pub destination: NodeIndex,
    pub destination_seq: Seq,
    pub originator: NodeIndex,
    pub lifetime: Duration,
}

impl Frame for Message {
    /// A byte for the type and each end of the hop, and one for each field.
    fn bytes(&self) -> usize {
        let fields = match self {
            Self::Hello(_) => 1,
            Self::Request(_) => 6,
            Self::Reply(_) => 5,
            Self::Error { .. } => 3,
        };
        ETHERNET_HEADER_BYTES + 3 + fields
    }
}
