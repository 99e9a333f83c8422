//! polsr, a Predictive-OLSR mesh router for drones.

mod geo;
mod input;
mod metric;
mod olsr;
#[cfg(test)]
mod testing;
mod time;
mod wire;
