//! Positions from a PX4 or ArduPilot autopilot, in MAVLink 1 or 2.
//!
//! [`MavlinkSource`] reads a serial, UDP or TCP port for the daemon. The tlog reader shares [`Header`].
//!
//! The mavlink crate is not used. It generates a whole dialect, hundreds of messages, where we read
//! five and write four, and its reader discards what lies between frames: in a tlog, their times.

mod autopilot;
mod frame;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod live;
mod message;
mod roster;
mod source;
mod stream;
#[cfg(test)]
mod tests;
mod voice;

pub use frame::{BadChecksum, Frame, Header};
pub use message::{Message, Report, Role};
pub use source::MavlinkSource;
