//! What polsr does on the desk: flight logs, replay, emulation, fitting, tuning and reports.
//!
//! It knows the protocol core, and knows the daemon only as a program to start. This crate is
//! internal: its Rust API is not among polsr's compatibility promises.

pub mod decode;
pub mod emulate;
pub mod fit;
pub mod flightlog;
#[cfg(any(fuzzing, test))]
pub mod fuzz;
pub mod report;
pub mod sim;
pub mod tune;
