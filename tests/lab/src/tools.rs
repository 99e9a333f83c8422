//! The Python and npm packages that `tests/run` installs.

use std::path::{Path, PathBuf};

#[track_caller]
pub fn tool_folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../target/test-tools").join(name);
    assert!(folder.is_dir(), "target/test-tools/{name} is missing; tests/run installs it");
    folder
}
