//! Replay: the daemon's own core, flown in virtual time over a modelled radio.
//!
//! A [`Scenario`] and a seed make a [`world::World`], which is the truth: where each node is and how well
//! each pair hears each other. Routers get only what a real node would, packets and noisy fixes.

pub mod addresses;
#[cfg(test)]
mod advice_tests;
mod antenna;
mod batch;
pub mod capacity;
pub(crate) mod chatter;
#[cfg(test)]
mod chatter_tests;
mod delays;
pub(crate) mod departures;
mod faults;
mod gps;
mod land;
#[cfg(test)]
mod land_tests;
pub mod ledger;
mod medium;
mod mobility;
mod radio;
pub mod random;
mod relief;
pub mod results;
mod routers;
mod run;
mod scenario;
#[cfg(test)]
mod shared_channel_tests;
pub mod tally;
#[cfg(test)]
pub(crate) mod tests;
mod tick;
pub mod warnings;
pub mod wifi;
pub mod world;

pub use batch::{Batch, Job};
pub use land::{Land, Station};
pub use radio::{Channel, Radio};
pub use relief::Relief;
pub use routers::{RouterKind, RouterSpec};
pub use run::{run, run_on, run_watched};
pub use scenario::{Adjustments, Alignment, FlowKind, Scenario};
pub use tally::OUTAGE_LOSS;

/// A place in a scenario's list of nodes.
pub type NodeIndex = usize;

/// Metres east, north and up from a scenario's origin, or their rates.
pub type Vector = nalgebra::Vector3<f64>;
