//! The text that the daemon and the desk both handle. Every file that a user gives is read here,
//! and so gets the same decoding, size limit and style of error.
//!
//! This crate is internal: its Rust API is not among polsr's compatibility promises.

mod encoding;
mod file;
mod lines;
pub mod names;
mod position;
pub mod ranged;
pub mod recording;
pub mod routing;
pub mod table;
mod toml_file;
mod window;

pub use encoding::Decoded;
pub use file::{quote, read_text};
pub use lines::Lines;
pub use position::FixedPosition;
pub use toml_file::TomlFile;
pub use window::Window;
