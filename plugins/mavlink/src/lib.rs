//! Positions from a PX4 or ArduPilot autopilot, in MAVLink 1 or 2.
//!
//! [`MavlinkSource`] reads a serial or UDP port for the daemon. The tlog reader shares [`Header`].
//!
//! The mavlink crate is not used. It generates a whole dialect, hundreds of messages, where we read
//! four and write two, and its reader discards what lies between frames: in a tlog, their times.

mod autopilot;
mod frame;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod live;
mod message;
mod request;
mod source;
mod stream;
#[cfg(test)]
mod tests;

pub use frame::{BadChecksum, Frame, Header};
pub use message::{Message, Report, Role};
pub use source::MavlinkSource;
