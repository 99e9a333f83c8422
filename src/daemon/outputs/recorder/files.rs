//! A recording on disk: the file being written, and its older parts, all under one cap.
//!
//! Parts are deleted by size and never by count, so a daemon that restarts over and over does not
//! push out the last flight.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Read, Write},
    os::unix::fs::FileTypeExt,
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use polsr_text::recording::MAGIC;

/// A file takes this share of the cap, so that making room costs no more than that.
const PARTS: u64 = 4;
/// Between the file's name and an older part's number.
const OLD: &str = ".old-";

pub struct Files {
    path: PathBuf,
    max_bytes: u64,
    current: Option<Part>,
}

struct Part {
    file: File,
    /// What has been written whole. `None` for a named pipe, which has no size to cap.
    bytes: Option<u64>,
}

impl Files {
    pub fn new(path: &Path, max_bytes: u64) -> Self {
        Self { path: path.to_owned(), max_bytes, current: None }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Fails if the path is a mistake. A disk's own faults, and a folder that is yet to be mounted,
    /// are left for the writes to meet.
    pub fn check(&self) -> Result<()> {
        const NOT_A_FILE: &str = "it does not name a plain file; name one, such as flight.rec";
        ensure!(!self.path.to_string_lossy().ends_with('/'), NOT_A_FILE);
        match fs::metadata(&self.path) {
            Ok(found) if found.file_type().is_fifo() => {}
            Ok(found) => {
                ensure!(found.is_file(), NOT_A_FILE);
                let Ok(file) = File::open(&self.path) else { return Ok(()) };
                let taken = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
                let _ = file.unlock();
                ensure!(!taken, "another polsrd is recording to it; name another file");
                ensure!(
                    found.len() == 0 || is_recording(&self.path).unwrap_or(true),
                    "it exists and is not a recording; name a new file, such as flight.rec"
                );
            }
            Err(_) => {}
        }
        Ok(())
    }

    /// Writes whole lines and syncs them. Each file starts with a `head`, so that it stands alone.
    pub fn append(&mut self, lines: &str, head: impl Fn() -> String) -> Result<()> {
        let part_bytes = self.max_bytes / PARTS;
        let mut rest = lines;
        while !rest.is_empty() {
            let mut part = match self.current.take() {
                Some(part) => part,
                None => self.begin(&head())?,
            };
            let room = part.bytes.map_or(u64::MAX, |bytes| part_bytes.saturating_sub(bytes));
            let (now, later) = split_lines(rest, room);
            let written = part.write(now);
            // A pipe's next reader needs a head of its own.
            let stays_open = if written.is_ok() { later.is_empty() } else { part.bytes.is_some() };
            self.current = stays_open.then_some(part);
            written?;
            rest = later;
        }
        Ok(())
    }

    /// Sets aside the recording that is there, and starts another.
    fn begin(&self, head: &str) -> Result<Part> {
        self.check()?;
        ensure!(
            folder_of(&self.path).is_dir(),
            "its folder does not exist; create it, or mount it"
        );
        ensure!((head.len() as u64) < self.max_bytes / PARTS / 2, "max_mb is too small; raise it");
        // A symbolic link stays, and the file that it points to is set aside.
        let path = self.path.canonicalize().unwrap_or_else(|_| self.path.clone());
        let found = fs::metadata(&path).ok();
        if found.as_ref().is_some_and(|found| found.file_type().is_fifo()) {
            let mut pipe = Part { file: File::options().write(true).open(&path)?, bytes: None };
            pipe.write(head)?;
            return Ok(pipe);
        }

        let mut older = older_parts(&path)?;
        if found.is_some_and(|found| found.len() > 0) {
            ensure!(is_recording(&path)?, "it is not a recording; name a new file");
            let number = older.last().map_or(1, |(last, _)| u64::from(*last) + 1);
            let mut aside = path.clone().into_os_string();
            aside.push(format!("{OLD}{number:04}"));
            ensure!(!fs::exists(&aside)?, "{} is in the way; move it", aside.display());
            fs::rename(&path, aside)?;
            older = older_parts(&path)?;
        }
        self.make_room(&older)?;

        let file = File::options().append(true).create(true).open(&path)?;
        // Some file systems have no locks, and some cannot sync a folder.
        let _ = file.try_lock();
        let _ = File::open(folder_of(&path)).and_then(|folder| folder.sync_all());
        let mut part = Part { file, bytes: Some(0) };
        part.write(head)?;
        Ok(part)
    }

    /// Deletes the oldest parts until a full new one fits. The newest always stays.
    fn make_room(&self, older: &[(u32, PathBuf)]) -> io::Result<()> {
        let ours = older.iter().map(|(_, path)| path).filter(|path| {
            fs::symlink_metadata(path).is_ok_and(|found| found.is_file())
                && is_recording(path).unwrap_or(false)
        });
        let mut total_bytes = self.max_bytes / PARTS;
        for (age, path) in ours.rev().enumerate() {
            total_bytes = total_bytes.saturating_add(fs::metadata(path)?.len());
            if total_bytes > self.max_bytes && age > 0 {
                fs::remove_file(path)?;
            }
        }
        Ok(())
    }
}

impl Part {
    fn write(&mut self, lines: &str) -> io::Result<()> {
        let written = self.file.write_all(lines.as_bytes());
        let Some(bytes) = &mut self.bytes else { return written };
        if let Err(error) = written.and_then(|()| self.file.sync_data()) {
            // Half a line would run into the next write's first.
            let _ = self.file.set_len(*bytes);
            return Err(error);
        }
        *bytes += lines.len() as u64;
        Ok(())
    }
}

/// Closing is not enough: a child process shares the lock from its fork until its exec.
impl Drop for Part {
    fn drop(&mut self) {
        let _ = self.file.unlock();
    }
}

/// The whole lines that fit in `room_bytes`, and the rest.
fn split_lines(lines: &str, room_bytes: u64) -> (&str, &str) {
    let fitting = &lines.as_bytes()[..room_bytes.min(lines.len() as u64) as usize];
    lines.split_at(memchr::memrchr(b'\n', fitting).map_or(0, |end| end + 1))
}

/// Whatever is named like an older part of `path`, with its number, oldest first.
fn older_parts(path: &Path) -> io::Result<Vec<(u32, PathBuf)>> {
    let prefix = [path.file_name().unwrap_or_default().as_encoded_bytes(), OLD.as_bytes()].concat();
    let numbered = |entry: fs::DirEntry| {
        let name = entry.file_name();
        let digits = name.as_encoded_bytes().strip_prefix(prefix.as_slice())?;
        Some((str::from_utf8(digits).ok()?.parse().ok()?, entry.path()))
    };
    let mut parts: Vec<_> = fs::read_dir(folder_of(path))?.flatten().filter_map(numbered).collect();
    parts.sort();
    Ok(parts)
}

/// A power cut can leave as little as the first few bytes.
fn is_recording(path: &Path) -> io::Result<bool> {
    let mut start = Vec::new();
    File::open(path)?.take(MAGIC.len() as u64).read_to_end(&mut start)?;
    Ok(!start.is_empty() && MAGIC.as_bytes().starts_with(&start))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;

    const HEAD: &str = "polsr-recording 1\n";
    const CAP_BYTES: u64 = 4000;

    /// One run of a daemon.
    fn record(folder: &TempDir, lines: &str) -> Result<()> {
        Files::new(&folder.path().join("f.rec"), CAP_BYTES).append(lines, || HEAD.into())
    }

    /// Every file's text, with the current one last.
    fn texts(folder: &TempDir) -> Vec<String> {
        let path = folder.path().join("f.rec");
        let older = older_parts(&path).unwrap().into_iter().map(|(_, path)| path);
        older.chain([path.clone()]).map(|path| fs::read_to_string(path).unwrap()).collect()
    }

    fn numbered_lines() -> String {
        (0..2000).map(|number| format!("{number} line\n")).collect()
    }

    #[test]
    fn at_the_cap_the_newest_lines_are_kept_in_files_that_stand_alone() {
        let folder = TempDir::new().unwrap();
        record(&folder, &numbered_lines()).unwrap();
        let texts = texts(&folder);
        assert!((2900..=CAP_BYTES as usize).contains(&texts.concat().len()));
        let kept: String = texts.iter().map(|text| text.strip_prefix(HEAD).unwrap()).collect();
        assert!(numbered_lines().ends_with(&format!("\n{kept}")));
    }

    #[test]
    fn many_restarts_do_not_push_out_the_last_flight() {
        let folder = TempDir::new().unwrap();
        record(&folder, "the flight\n").unwrap();
        (0..50).for_each(|_| record(&folder, "a restart\n").unwrap());
        assert_eq!(texts(&folder)[0], format!("{HEAD}the flight\n"));
    }

    #[test]
    fn other_files_are_neither_replaced_nor_deleted() {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("f.rec.old-0001"), "notes").unwrap();
        record(&folder, &numbered_lines()).unwrap();
        assert_eq!(texts(&folder)[0], "notes");

        fs::write(folder.path().join("f.rec"), "more notes").unwrap();
        assert!(record(&folder, "a line\n").unwrap_err().to_string().contains("not a recording"));
        assert_eq!(texts(&folder).last().unwrap(), "more notes");
    }

    #[test]
    fn a_copy_of_the_descriptor_does_not_keep_a_finished_file_locked() {
        let folder = TempDir::new().unwrap();
        let mut first = Files::new(&folder.path().join("f.rec"), CAP_BYTES);
        first.append("first\n", || HEAD.into()).unwrap();
        let _inherited = first.current.as_ref().unwrap().file.try_clone().unwrap();
        drop(first);
        record(&folder, "second\n").unwrap();
    }

    #[test]
    fn two_daemons_cannot_share_a_file() {
        let folder = TempDir::new().unwrap();
        let mut first = Files::new(&folder.path().join("f.rec"), CAP_BYTES);
        first.append("first\n", || HEAD.into()).unwrap();
        assert!(record(&folder, "second\n").unwrap_err().to_string().contains("another polsrd"));
    }
}
