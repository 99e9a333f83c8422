//! What tests run on: seeded cases, and real logs and captures. Other people hold the copyright of
//! those, so they live beside the repository, in `../shared/data`.

use std::{
    env,
    io::{self, Write},
    path::{Path, PathBuf},
    thread,
};

use proptest::test_runner::{Config, RngSeed};

/// Property tests draw the same cases on every run. `PROPTEST_CASES` asks for more of them.
pub fn seeded(cases: u32) -> Config {
    let cases = count("PROPTEST_CASES", cases);
    Config { cases, rng_seed: RngSeed::Fixed(698), failure_persistence: None, ..Config::default() }
}

/// How many cases the environment's `variable` asks for.
pub fn count(variable: &str, usual: u32) -> u32 {
    env::var(variable).ok().and_then(|count| count.parse().ok()).unwrap_or(usual)
}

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
