//! The crate through its public interface: the decoder alone, then on real terminals and sockets.
#![allow(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

mod decoding;
mod fixes;
mod inputs;
mod real_logs;
mod rig;
