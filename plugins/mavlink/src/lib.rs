//! Positions from a PX4 or ArduPilot autopilot, in MAVLink 1 or 2.
//!
//! [`MavlinkSource`] reads a serial, UDP or TCP port for the daemon, and [`Screen`] speaks to a
//! ground station. The tlog reader shares [`Header`].
//!
//! The mavlink crate lays out, checks and (de)serialises each frame. Finding frames in a stream is
//! left to us: the crate's reader searches inside a message that it does not know, which may quote
//! frames, and discards what lies between frames, which in a tlog is their times.

mod autopilot;
mod enums;
mod envelope;
#[cfg(any(test, fuzzing))]
mod forge;
mod frame;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod live;
mod message;
mod mission;
mod roster;
mod screen;
mod signing;
mod source;
mod stream;
#[cfg(test)]
mod tests;
mod voice;

pub use envelope::BadChecksum;
pub use frame::{Frame, Header};
pub use message::{Message, Report, Role};
pub use screen::Screen;
pub use source::MavlinkSource;
