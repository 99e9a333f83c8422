//! The routers that a replay compares, and the interfaces that they sit behind.
//!
//! A protocol implements [`NodeRouter`], and sees only its own node. [`Network`] is all of a run's
//! routers together; only the oracle implements that itself, because only it may see the truth.

mod distributed;
mod families;
mod olsr;
mod oracle;
mod spec;

use polsr_api::Fix;
use polsr_core::time::Time;

pub use spec::{RouterKind, RouterSpec};

use super::{NodeIndex, world::World};

const ETHERNET_HEADER_BYTES: usize = 14;
/// With IPv4 and Ethernet beneath it.
const UDP_HEADER_BYTES: usize = ETHERNET_HEADER_BYTES + 20 + 8;

/// A control message.
pub trait Frame {
    /// Its length on the air, with every header that its protocol needs.
    fn bytes(&self) -> usize;
}

#[derive(Debug, Clone, Copy)]
pub enum To {
    /// Sent once, to whoever hears it.
    All,
    /// Sent like a datagram, with the radio's tries.
    One(NodeIndex),
}

pub type Outbox<M> = Vec<(To, M)>;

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

/// One node's routing protocol.
pub trait NodeRouter {
    type Message: Frame;

    fn set_fix(&mut self, _now: Time, _fix: Fix) {}

    fn receive(&mut self, now: Time, from: NodeIndex, message: &Self::Message);

    /// Called after every message and every failure, and at the deadline that it last gave.
    fn poll(&mut self, now: Time, outbox: &mut Outbox<Self::Message>) -> Time;

    fn next_hop(&mut self, now: Time, datagram: Datagram) -> Option<NodeIndex>;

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

    /// Runs the protocol up to `end`, which is within the world's tick.
    fn run_until(&mut self, _end: Time, _world: &World) {}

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

    /// What has gone on the air since this was last asked.
    fn take_control_bytes(&mut self) -> u64 {
        0
    }
}
