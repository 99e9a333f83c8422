//! polsr's routing protocol, as a state machine.
//!
//! It reads no clock, opens nothing and draws only seeded randomness, so the daemon and replay run
//! the same code. A host drives a [`Router`](olsr::Router):
//!
//! 1. give it what happened, with `receive` and `set_fix`;
//! 2. call `poll`, then `compute_routes` if `routes_are_stale`;
//! 3. send each `next_packet`, and sleep until `next_deadline`.
//!
//! # Two routers meet
//!
//! ```
//! use std::{net::IpAddr, time::Duration};
//!
//! use polsr_core::{
//!     olsr::{Interface, Router, Settings},
//!     time::Time,
//! };
//!
//! let addresses = [IpAddr::from([10, 0, 0, 1]), IpAddr::from([10, 0, 0, 2])];
//! let mut now = Time::ZERO;
//! let mut routers = [0, 1].map(|node| {
//!     let address = addresses[node];
//!     let radio = Interface { name: "wlan0".into(), address, mtu: 1500, cost_multiplier: 1.0 };
//!     Router::new(&Settings::default(), vec![radio], Vec::new(), node as u64, now)
//! });
//!
//! while routers.iter().any(|router| router.routes().is_empty()) {
//!     for (node, peer) in [(0, 1), (1, 0)] {
//!         routers[node].poll(now);
//!         if routers[node].routes_are_stale() {
//!             routers[node].compute_routes(now);
//!         }
//!         while let Some(packet) = routers[node].next_packet() {
//!             routers[peer].receive(now, 0, addresses[node], &packet.bytes);
//!             routers[peer].poll(now);
//!         }
//!     }
//!     // A real host would sleep until then.
//!     now = routers[0].next_deadline().min(routers[1].next_deadline());
//!     assert!(now - Time::ZERO < Duration::from_secs(1));
//! }
//! assert_eq!(routers[0].routes()[0].next_hop, addresses[1]);
//! ```
//!
//! # Stability
//!
//! The Rust API of this crate, and of `polsr-text` and `polsr-desk`, is not yet among polsr's
//! compatibility promises. Its wire messages are.

mod airtime;
pub mod auth;
pub mod forecast;
pub mod geo;
pub mod metric;
pub mod multicast;
pub mod olsr;
#[cfg(test)]
mod testing;
pub mod time;
mod window;
pub mod wire;
