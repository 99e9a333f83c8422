//! Results laid out for people to read.

pub mod comparison;
mod coverage;
pub mod fit;
pub mod page;
mod placement;
pub mod spreadsheet;
pub mod track;
pub mod tuning;
