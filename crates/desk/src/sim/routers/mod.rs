//! The routers that a replay compares, and the interfaces that they sit behind.
//!
//! A protocol implements [`NodeRouter`], and sees only its own node. [`Network`] is all of a run's
//! routers together; only the oracle implements that itself, because only it may see the truth.

mod distributed;
mod families;
mod kind;
mod olsr;
mod oracle;
mod reassembly;
mod spec;

use std::{any::Any, rc::Rc};

use polsr_api::{Fix, RadioFigures};
use polsr_core::{
    olsr::{ChannelTime, Usage},
    time::Time,
};

pub use kind::{CommandTemplate, RouterKind};
pub use spec::RouterSpec;

use super::{NodeIndex, world::World};

const ETHERNET_HEADER_BYTES: usize = 14;
/// With IPv4 and Ethernet beneath it.
pub const UDP_HEADER_BYTES: usize = ETHERNET_HEADER_BYTES + 20 + 8;
/// Linux's initial TTL.
pub const MAX_HOPS: usize = 64;

/// A control message.
pub trait Frame {
    /// Its length on the air, with every header that its protocol needs.
    fn bytes(&self) -> usize;

    /// If not, it carries multicast, and is queued and counted as data.
    fn is_routing(&self) -> bool {
        true
    }
}

#[derive(Debug, Clone, Copy)]
pub enum To {
    /// Sent once, to whoever hears it.
    All,
    /// Sent like a datagram, with the radio's tries.
    One(NodeIndex),
}

pub type Outbox<M> = Vec<(To, M)>;

/// A control message of any protocol, on its way.
#[derive(Clone)]
pub struct Control {
    pub sent: Time,
    pub from: NodeIndex,
    pub to: To,
    pub bytes: usize,
    pub is_routing: bool,
    message: Rc<dyn Any>,
}

/// What a node can read from a datagram's headers.
#[derive(Debug, Clone, Copy)]
pub struct Datagram {
    pub source: NodeIndex,
    pub destination: NodeIndex,
    /// `None` at the source.
    pub previous_hop: Option<NodeIndex>,
}

impl Datagram {
    pub fn new(source: NodeIndex, destination: NodeIndex) -> Self {
        Self { source, destination, previous_hop: None }
    }
}

/// What a host on a shared channel has counted.
#[derive(Debug, Clone, Copy)]
pub enum NodeLoad {
    Usage(Usage),
    Survey(ChannelTime),
}

/// One node's routing protocol.
pub trait NodeRouter {
    type Message: Frame + 'static;

    /// Whether its unicasts go over IP, and so wait for the peer's address to be resolved.
    const NEEDS_ARP: bool = true;
    /// Whether it spreads its broadcasts out itself. If not, a shared channel's hosts do.
    const JITTERS: bool = false;
    /// Whether it asks its driver for figures.
    const READS_FIGURES: bool = false;

    fn set_fix(&mut self, _now: Time, _fix: Fix) {}

    fn set_figures(&mut self, _now: Time, _station: NodeIndex, _figures: RadioFigures) {}

    fn set_load(&mut self, _now: Time, _load: NodeLoad) {}

    /// What it advises sending to a node, if it knows.
    fn send_kbps(&mut self, _now: Time, _to: NodeIndex) -> Option<u32> {
        None
    }

    fn receive(&mut self, now: Time, from: NodeIndex, message: &Self::Message);

    /// A program on the node sends to the group.
    fn multicast(&mut self, _now: Time, _payload: &[u8]) {}

    /// The number of a datagram that has come for the group.
    fn next_multicast(&mut self) -> Option<u64> {
        None
    }

    /// Called after every message and every failure, and at the deadline that it last gave.
    fn poll(&mut self, now: Time, outbox: &mut Outbox<Self::Message>) -> Time;

    fn next_hop(&mut self, now: Time, datagram: Datagram) -> Option<NodeIndex>;

    /// A neighbour whose address should be resolved before it is needed. Asked twice a second.
    fn next_lookup(
        &mut self,
        _now: Time,
        _is_resolved: &dyn Fn(NodeIndex) -> bool,
    ) -> Option<NodeIndex> {
        None
    }

    /// A datagram was dropped here for want of a next hop.
    fn no_route(&mut self, _now: Time, _datagram: Datagram) {}

    /// The radio used up its tries on a datagram.
    fn delivery_failed(&mut self, _now: Time, _next_hop: NodeIndex, _datagram: Datagram) {}

    /// The radio used up its tries on a control message.
    fn unicast_failed(&mut self, _now: Time, _neighbour: NodeIndex, _message: &Self::Message) {}
}

pub trait Network {
    /// The world has moved on.
    fn begin_tick(&mut self, world: &World);

    fn needs_jitter(&self) -> bool {
        false
    }

    fn needs_arp(&self) -> bool {
        false
    }

    fn next_lookup(
        &mut self,
        _now: Time,
        _node: NodeIndex,
        _is_resolved: &dyn Fn(NodeIndex) -> bool,
    ) -> Option<NodeIndex> {
        None
    }

    /// What a node's driver reports of its stations.
    fn set_figures(
        &mut self,
        _now: Time,
        _node: NodeIndex,
        _stations: &[(NodeIndex, RadioFigures)],
    ) {
    }

    fn set_load(&mut self, _now: Time, _node: NodeIndex, _load: NodeLoad) {}

    fn send_kbps(&mut self, _now: Time, _from: NodeIndex, _to: NodeIndex) -> Option<u32> {
        None
    }

    fn multicast(&mut self, _now: Time, _from: NodeIndex, _payload: &[u8]) {}

    /// When each datagram for the group has come since the last call, where, and its number.
    fn take_multicasts(&mut self) -> Vec<(Time, NodeIndex, u64)> {
        Vec::new()
    }

    /// When the next of the routers' timers is due.
    fn next_timer(&self) -> Time {
        Time::NEVER
    }

    fn ring_timer(&mut self) {}

    /// What the routers have sent, in order.
    fn next_sent(&mut self) -> Option<Control> {
        None
    }

    fn receive(&mut self, _now: Time, _node: NodeIndex, _control: &Control) {}

    fn unicast_failed(&mut self, _now: Time, _control: &Control) {}

    fn next_hop(
        &mut self,
        now: Time,
        world: &World,
        node: NodeIndex,
        datagram: Datagram,
    ) -> Option<NodeIndex>;

    fn no_route(&mut self, _now: Time, _node: NodeIndex, _datagram: Datagram) {}

    fn delivery_failed(
        &mut self,
        _now: Time,
        _node: NodeIndex,
        _next_hop: NodeIndex,
        _datagram: Datagram,
    ) {
    }
}
