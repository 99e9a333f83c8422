//! The one place that reads users' text files, so that every file gets the same decoding, size
//! limit and style of error.

mod encoding;
mod lines;
pub mod ranged;
mod text;
mod toml_file;
mod window;

pub use encoding::Decoded;
pub use lines::Lines;
pub use text::{quote, read_text};
pub use toml_file::TomlFile;
pub use window::Window;
