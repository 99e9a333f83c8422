//! What carries a replay's packets and datagrams between its routers.

mod arp;
mod ideal;
mod shared;

use anyhow::Result;
use polsr_core::time::Time;

pub use self::{ideal::Ideal, shared::Shared};
use super::{routers::Network, tally::Tally, world::World};

/// A run, as a medium sees it.
pub struct Flight<'a> {
    pub world: World<'a>,
    pub network: Box<dyn Network + 'a>,
    pub tally: Tally,
}

impl Flight<'_> {
    pub fn count_multicasts(&mut self) {
        for (now, node, number) in self.network.take_multicasts() {
            self.tally.chatter.arrived(now, node, number);
        }
    }
}

pub trait Medium {
    /// The world and the routers have moved on.
    fn begin_tick(&mut self, _flight: &mut Flight) -> Result<()> {
        Ok(())
    }

    /// Runs the routers and carries what they send, up to `end`.
    fn run_until(&mut self, end: Time, flight: &mut Flight) -> Result<()>;

    /// A flow's next datagram leaves its source.
    fn depart(&mut self, now: Time, flow: usize, flight: &mut Flight) -> Result<()>;

    /// Counts the datagrams that are still on their way when the flight ends.
    fn finish(&mut self, flight: &mut Flight) -> Result<()>;
}
