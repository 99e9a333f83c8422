//! Positions from an NMEA 0183 receiver.
//!
//! [`NmeaSource`] reads a serial port, a pseudo-terminal or a UDP port for the daemon. The
//! [`Decoder`] beneath it does no I/O, and [`decode_log`] runs it over a recording.

mod decode;
mod live;
mod source;

pub use decode::{Cause, Decoder, Epoch, Skipped, decode_log, sentence};
pub use polsr_port::Input;
pub use source::NmeaSource;
