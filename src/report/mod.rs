//! Results laid out for people to read.

pub mod comparison;
pub mod fit;
pub mod names;
pub mod page;
pub mod spreadsheet;
pub mod status;
pub mod table;
pub mod track;
pub mod tuning;
