//! Keeps the learned reach between runs. Nothing depends on the file, and routing never waits for it
//! to be written.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Write},
    path::{Path, PathBuf},
    sync::mpsc::{self, Receiver, SyncSender},
    thread,
    time::Duration,
};

use anyhow::{Result, ensure};
use polsr_core::olsr::ReachMemory;
use serde::{Deserialize, Serialize, de::IgnoredAny};
use tracing::warn;

use crate::daemon::process::Faults;

const VERSION: u32 = 1;
const MOST_BYTES: u64 = 64 * 1024;
/// How long a stop waits for the disk.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Serialize, Deserialize)]
struct Contents<T = ReachMemory> {
    polsr_reach_version: u32,
    #[serde(default)]
    interfaces: T,
}

pub struct ReachFile {
    to_writer: SyncSender<ReachMemory>,
    /// Hangs up when the writer has finished.
    finished: Receiver<()>,
}

impl ReachFile {
    pub const FAULTS: &str = "reach file";

    /// With what it holds, or else with nothing learned.
    pub fn open(path: PathBuf, faults: Faults) -> (Self, ReachMemory) {
        let found = read(&path).inspect_err(|error| {
            warn!("cannot use {}: {error:#}; learning the reach anew", path.display());
        });
        let mut writer =
            Writer { path, is_strange: found.is_err(), written: found.unwrap_or_default() };
        let memory = writer.written.clone();

        let ((to_writer, memories), (finishing, finished)) =
            (mpsc::sync_channel(2), mpsc::channel());
        let started = thread::Builder::new().name("reach file".into()).spawn(move || {
            for memory in memories {
                let fault = writer.write(memory).err().map(|error| {
                    let path = writer.path.display();
                    format!("cannot keep the learned reach in {path} ({error}); choose another --reach-file")
                });
                faults.report(Self::FAULTS, fault);
            }
            drop(finishing);
        });
        if let Err(error) = started {
            warn!("cannot start a thread to keep the learned reach: {error}");
        }
        (Self { to_writer, finished }, memory)
    }

    pub fn save(&self, memory: &ReachMemory) {
        // If the disk is behind, a later save will do.
        let _ = self.to_writer.try_send(memory.clone());
    }

    pub fn close(self, memory: &ReachMemory) {
        self.save(memory);
        drop(self.to_writer);
        let _ = self.finished.recv_timeout(PATIENCE);
    }
}

fn read(path: &Path) -> Result<ReachMemory> {
    if !is_there(path)? {
        return Ok(ReachMemory::default());
    }
    let text = polsr_text::read_text(path, MOST_BYTES)?;
    // Another version may hold anything.
    let version = serde_json::from_str::<Contents<IgnoredAny>>(&text)?.polsr_reach_version;
    ensure!(version == VERSION, "it is of version {version}, and this polsrd reads {VERSION}");
    let Contents::<ReachMemory> { interfaces, .. } = serde_json::from_str(&text)?;
    ensure!(interfaces.is_plausible(), "it holds a reach that no radio has");
    Ok(interfaces)
}

/// Opening a pipe would wait, and a device or a folder must not be replaced.
fn is_there(path: &Path) -> io::Result<bool> {
    match fs::metadata(path) {
        Ok(file) if file.is_file() => Ok(true),
        Ok(_) => Err(io::Error::other("it is not a plain file")),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        Err(error) => Err(error),
    }
}

struct Writer {
    path: PathBuf,
    /// What is there could not be read. It may be someone's, so it is moved aside and not replaced.
    is_strange: bool,
    written: ReachMemory,
}

impl Writer {
    fn write(&mut self, memory: ReachMemory) -> io::Result<()> {
        if memory == self.written {
            return Ok(());
        }
        if is_there(&self.path)? && self.is_strange {
            fs::rename(&self.path, self.path.with_added_extension("unread"))?;
        }
        self.is_strange = false;
        self.path.parent().map_or(Ok(()), fs::create_dir_all)?;

        let contents = Contents { polsr_reach_version: VERSION, interfaces: memory };
        let draft = self.path.with_added_extension("new");
        // One that a crash left, or a link that someone planted.
        let _ = fs::remove_file(&draft);
        let mut file = File::create_new(&draft)?;
        file.write_all(format!("{}\n", serde_json::to_string(&contents)?).as_bytes())?;
        file.sync_all()?;
        fs::rename(&draft, &self.path)?;
        self.written = contents.interfaces;
        Ok(())
    }
}
