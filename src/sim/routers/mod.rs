//! The routers that a replay compares, and the interfaces that they sit behind.
//!
//! A protocol implements [`NodeRouter`], and sees only its own node. [`Network`] is all of a run's
//! routers together; only the oracle implements that itself, because only it may see the truth.

mod distributed;
mod olsr;
mod oracle;
mod spec;

use polsr_api::Fix;

pub use spec::{RouterKind, RouterSpec};

use super::{NodeIndex, world::World};
use crate::time::Time;

/// One node's routing protocol.
pub trait NodeRouter {
    fn set_fix(&mut self, _now: Time, _fix: Fix) {}

    fn receive(&mut self, now: Time, from: NodeIndex, packet: &[u8]);

    /// Called after every other change, and at the deadline that it last gave.
    fn poll(&mut self, now: Time, broadcast: &mut dyn FnMut(Vec<u8>)) -> Time;

    fn next_hop(&mut self, now: Time, destination: NodeIndex) -> Option<NodeIndex>;

    /// A datagram was dropped here for want of a next hop.
    fn no_route(&mut self, _now: Time, _destination: NodeIndex) {}

    /// The radio used up its tries on a datagram.
    fn delivery_failed(&mut self, _now: Time, _next_hop: NodeIndex, _destination: NodeIndex) {}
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
        destination: NodeIndex,
    ) -> Option<NodeIndex>;

    fn no_route(&mut self, _now: Time, _node: NodeIndex, _destination: NodeIndex) {}

    fn delivery_failed(
        &mut self,
        _now: Time,
        _node: NodeIndex,
        _next_hop: NodeIndex,
        _destination: NodeIndex,
    ) {
    }

    /// What has gone on the air since this was last asked.
    fn take_control_bytes(&mut self) -> u64 {
        0
    }
}
