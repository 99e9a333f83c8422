//! Serves the router's state to Prometheus at `/metrics`. `docs/monitoring.md` lists the metrics.

mod catalogue;
mod exposition;
mod http;
mod listener;

pub use listener::{BindError, Exporter};
