//! The one place that reads users' text files, so that every file gets the same decoding, size
//! limit and style of error.

pub mod ranged;
mod text;
mod toml_file;

pub use text::read_text;
pub use toml_file::read_toml;
