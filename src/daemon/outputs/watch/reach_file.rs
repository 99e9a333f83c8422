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
        let known = found.ok();
        let memory = known.clone().unwrap_or_default();
        let mut writer = Writer { path, known, written: memory.clone() };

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
    /// What the file held when we last read or wrote it, if it could be used.
    known: Option<ReachMemory>,
    written: ReachMemory,
}

impl Writer {
    fn write(&mut self, memory: ReachMemory) -> io::Result<()> {
        let found = read(&self.path).ok();
        if memory == self.written && found == self.known {
            return Ok(());
        }
        // What we have not read may be someone's, or worth more than ours, so it is not replaced.
        if is_there(&self.path)? && (found.is_none() || found != self.known) {
            let aside = self.set_aside()?;
            warn!("kept what was in {} as {}", self.path.display(), aside.display());
        }
        self.path.parent().map_or(Ok(()), fs::create_dir_all)?;

        let contents = Contents { polsr_reach_version: VERSION, interfaces: memory };
        let draft = self.path.with_added_extension("new");
        // One that a crash left, or a link that someone planted.
        let _ = fs::remove_file(&draft);
        let mut file = File::create_new(&draft)?;
        file.write_all(format!("{}\n", serde_json::to_string(&contents)?).as_bytes())?;
        file.sync_all()?;
        fs::rename(&draft, &self.path)?;
        (self.known, self.written) = (read(&self.path).ok(), contents.interfaces);
        Ok(())
    }

    fn set_aside(&self) -> io::Result<PathBuf> {
        let mut aside = self.path.with_added_extension("unread");
        for number in 2_u64.. {
            if fs::symlink_metadata(&aside).is_err() {
                break;
            }
            aside = self.path.with_added_extension(format!("unread-{number}"));
        }
        fs::rename(&self.path, &aside).map(|()| aside)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(edge_m: u32) -> String {
        format!(r#"{{"polsr_reach_version":1,"interfaces":{{"wlan0":{{"hellos_m":[{edge_m}]}}}}}}"#)
    }

    #[test]
    fn a_file_that_is_deleted_comes_back_and_each_that_was_put_in_its_place_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("reach.json");
        fs::write(&path, text(500)).unwrap();
        let ours = read(&path).unwrap();
        let mut writer =
            Writer { path: path.clone(), known: Some(ours.clone()), written: ours.clone() };
        fs::remove_file(&path).unwrap();
        writer.write(ours.clone()).unwrap();
        assert_eq!(read(&path).unwrap(), ours);

        for other in [text(900), "\0\0".into()] {
            fs::write(&path, other).unwrap();
            writer.write(ours.clone()).unwrap();
            assert_eq!(read(&path).unwrap(), ours);
        }
        let kept = ["unread", "unread-2"].map(|end| path.with_added_extension(end));
        assert_eq!(kept.map(|it| fs::read_to_string(it).unwrap()), [text(900), "\0\0".into()]);
    }
}
