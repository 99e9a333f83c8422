//! Finds the real logs and captures that tests read. Other people hold their copyright, so they
//! live beside the repository, in `../shared/data`.

use std::{
    env,
    io::{self, Write},
    path::{Path, PathBuf},
    thread,
};

/// The file or directory `relative` in the data set. If it is missing, says that the calling test
/// is skipped and returns `None`.
///
/// # Panics
///
/// If it is missing under `CI=true`, where a skipped test would pass unnoticed.
pub fn path(relative: &str) -> Option<PathBuf> {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let path = workspace.join("../shared/data").join(relative);
    if path.exists() {
        return Some(path);
    }
    let missing = format!("../shared/data/{relative} is missing");
    assert!(!env::var("CI").is_ok_and(|ci| ci == "true"), "{missing}, and CI=true needs it");
    // Not `eprintln!`: the test harness hides that for a test that passes.
    let _ =
        writeln!(io::stderr(), "skipped {}: {missing}", thread::current().name().unwrap_or("test"));
    None
}
