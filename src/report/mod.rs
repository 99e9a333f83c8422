//! Results laid out for people to read.

pub mod status;
pub mod table;
pub mod track;
