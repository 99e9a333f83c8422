//! polsr, a Predictive-OLSR mesh router for drones.

mod auth;
mod cli;
mod daemon;
mod decode;
mod emulate;
mod fit;
mod flightlog;
#[cfg(any(fuzzing, test))]
pub mod fuzz;
mod geo;
mod input;
mod metric;
mod olsr;
mod recording;
mod report;
mod sim;
#[cfg(test)]
mod testing;
mod time;
mod tune;
mod wire;

pub use cli::{polsr, polsrd};
