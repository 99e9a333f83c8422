//! The exporter as a scraper sees it, over loopback.
#![allow(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

mod metrics;
mod rig;
mod serving;
