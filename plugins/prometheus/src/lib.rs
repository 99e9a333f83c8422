//! Serves the router's state to Prometheus at `/metrics`. `docs/monitoring.md` lists the metrics.
//!
//! Other views of the state, such as NetJSON, can share the listener.

mod catalogue;
mod exposition;
mod http;
mod listener;

pub use listener::{BindError, Exporter};
