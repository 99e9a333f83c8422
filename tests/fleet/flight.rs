//! An emulated flight, with each daemon's socket and recording in a folder.

use std::{fs, path::PathBuf, process::Command};

use polsr_lab::Process;
use serde_json::Value;
use tempfile::TempDir;

use crate::browser::Browser;

pub const LAPTOP: [u32; 2] = [1366, 768];
pub const PHONE: [u32; 2] = [390, 844];

pub struct Flight {
    pub folder: TempDir,
    pub emulator: Process,
}

pub fn polsr() -> Command {
    Command::new(env!("CARGO_BIN_EXE_polsr"))
}

impl Flight {
    pub fn start(scenario: &str) -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("scenario.toml"), scenario).unwrap();
        let flags = "emulate scenario.toml --json --router lookahead --record . --sockets .";
        let emulator = Process::start(
            polsr().current_dir(&folder).args(flags.split(' ')),
            folder.path().join("log"),
        );
        Self { folder, emulator }
    }

    /// The sockets or the recordings of those nodes, by their numbers from 1, or of all.
    pub fn files(&self, kind: &str, nodes: &[usize]) -> Vec<PathBuf> {
        let all = fs::read_dir(self.folder.path().join("lookahead-1")).into_iter().flatten();
        let mut paths = Vec::from_iter(all.map(|entry| entry.unwrap().path()).filter(|path| {
            let name = path.file_name().unwrap().to_str().unwrap();
            (name.ends_with(kind) || name.contains(&format!("{kind}.old-")))
                && (nodes.is_empty() || nodes.iter().any(|it| name.starts_with(&format!("{it}-"))))
        }));
        paths.sort();
        paths
    }

    /// Waits for the landing, and gives the emulator's own account.
    pub fn land(&mut self) -> Value {
        let (status, log) = (self.emulator.wait(), self.emulator.log());
        assert!(status.success(), "{log}");
        let results: Value = log.lines().find_map(|line| serde_json::from_str(line).ok()).unwrap();
        results["results"][0].clone()
    }
}

/// The three answers and the map show without scrolling, and nothing is wider than the screen.
#[track_caller]
pub fn assert_fits(page: &mut Browser, size: [u32; 2]) {
    page.resize(size);
    page.wait_until(&format!(
        "innerWidth == {} && document.querySelector('#labels text') != null",
        size[0]
    ));
    page.eval("scrollTo(0, 0)");
    assert_eq!(page.eval("document.documentElement.scrollWidth <= innerWidth"), true, "{size:?}");
    let top =
        page.eval("document.querySelector('#map').getBoundingClientRect().top").as_f64().unwrap();
    assert!(top + 250.0 < f64::from(size[1]), "the map starts at {top} in {size:?}");
    page.wait_until(
        "[...document.querySelectorAll('#labels text')].every(e => e.getBoundingClientRect().right <= innerWidth)",
    );
}
