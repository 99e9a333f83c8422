//! The protocol core: OLSR (RFC 3626) with link quality and position.
//!
//! It reads no clock, opens nothing and draws only seeded randomness. A host drives a [`Router`]:
//!
//! 1. give it what happened, with [`Router::receive`] and [`Router::set_fix`];
//! 2. call [`Router::poll`], then [`Router::compute_routes`] if [`Router::routes_are_stale`];
//! 3. send each [`Router::next_packet`], and sleep until [`Router::next_deadline`].

mod addresses;
mod adverts;
mod announcements;
mod ansn;
mod counters;
mod duplicates;
mod floods;
mod hellos;
mod inbound;
mod limits;
mod link;
mod liveness;
mod loss;
mod mpr;
mod neighbour;
mod notices;
mod observer;
mod outbound;
mod outbox;
mod own_fix;
mod paths;
mod reconfigure;
mod router;
mod routes;
mod schedule;
mod settings;
mod snapshot;
#[cfg(test)]
mod tests;
mod topology;

pub use addresses::{PrefixFilter, check_prefix, is_unicast};
pub use counters::DropReason;
pub use notices::Notice;
pub use observer::Observation;
pub use router::Router;
pub use routes::Route;
pub use settings::{Interface, Settings};
