//! ArduPilot DataFlash logs, whose FMT records describe all the others.

pub mod binary;
mod gps;
pub mod text;
