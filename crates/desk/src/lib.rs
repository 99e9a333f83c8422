//! What polsr does on the desk: replay, emulation, fitting, tuning and reports.
//!
//! It knows the protocol core, and knows the daemon only as a program to start. This crate is
//! internal: its Rust API is not among polsr's compatibility promises.

pub mod decode;
pub mod emulate;
pub mod fit;
#[cfg(any(fuzzing, test))]
pub mod fuzz;
pub mod map;
pub mod place;
pub mod recorded;
pub mod report;
pub mod review;
pub mod sim;
pub mod tune;

pub use polsr_flightlog as flightlog;
