//! polsr, a Predictive-OLSR mesh router for drones.

mod geo;
mod input;
mod metric;
mod olsr;
mod time;
mod wire;
