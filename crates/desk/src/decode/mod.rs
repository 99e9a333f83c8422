//! Reads the OLSR messages out of a packet capture.

mod capture;
mod record;
mod text;

pub use capture::{Capture, Datagram};
pub use record::Record;
