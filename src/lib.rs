//! polsr, a Predictive-OLSR mesh router for drones.

mod cell;
mod cli;
mod daemon;

pub use cli::{polsr, polsrd};
