//! A recording on disk: the file being written, and its older parts, all under one cap.
//!
//! Parts are deleted by size and never by count, so a daemon that restarts over and over does not
//! push out the last flight.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Read, Write},
    os::unix::fs::{FileTypeExt, MetadataExt},
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use polsr_text::recording::MAGIC;
use tracing::warn;

/// A file takes this share of the cap, so that making room costs no more than that.
const PARTS: u64 = 4;
/// Between the file's name and an older part's number.
const OLD: &str = ".old-";
/// Added to the name, while something else is in the recording's place.
const SPARE: &str = "spare";
const NOT_A_FILE: &str = "it does not name a plain file; name one, such as flight.rec";

pub struct Files {
    path: PathBuf,
    max_bytes: u64,
    current: Option<Part>,
    /// Why the spare name is in use, if it is.
    detour: Option<String>,
}

struct Part {
    file: File,
    path: PathBuf,
    /// What has been written whole. `None` for a named pipe, which has no size to cap.
    bytes: Option<u64>,
}

impl Files {
    pub fn new(path: &Path, max_bytes: u64) -> Self {
        Self { path: path.to_owned(), max_bytes, current: None, detour: None }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A fault, though nothing is being lost.
    pub fn detour(&self) -> Option<String> {
        self.detour.clone()
    }

    /// Fails if no file could ever have the name.
    pub fn check_name(&self) -> Result<()> {
        let name = self.path.to_string_lossy();
        ensure!(
            self.path.file_name().is_some() && !name.ends_with('/') && !name.ends_with("/."),
            NOT_A_FILE
        );
        Ok(())
    }

    /// Says so if something else is in the recording's place.
    pub fn find_obstacle(&self) -> Option<String> {
        let cause = check_place(&self.path).err()?;
        let path = self.path.display();
        Some(format!("recording to {path}.{SPARE}, and not to {path} ({cause})"))
    }

    /// Writes whole lines and syncs them. Each file starts with a `head`, so that it stands alone.
    pub fn append(&mut self, lines: &str, head: impl Fn() -> String) -> Result<()> {
        let part_bytes = self.max_bytes / PARTS;
        if let Some(part) = self.current.take_if(|part| !part.is_in_place()) {
            warn!(
                "{} was moved, deleted or changed; starting a new recording",
                part.path.display()
            );
        }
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
    fn begin(&mut self, head: &str) -> Result<Part> {
        let spare = self.path.with_added_extension(SPARE);
        self.detour = self.find_obstacle();
        let path =
            if self.detour.is_some() { check_place(&spare).map(|()| &spare)? } else { &self.path };
        ensure!(folder_of(path).is_dir(), "its folder does not exist; create it, or mount it");
        ensure!((head.len() as u64) < self.max_bytes / PARTS / 2, "max_mb is too small; raise it");
        // A symbolic link stays, and the file that it points to is set aside.
        let path = path.canonicalize().unwrap_or_else(|_| path.clone());
        let found = fs::metadata(&path).ok();
        if found.as_ref().is_some_and(|found| found.file_type().is_fifo()) {
            let mut pipe =
                Part { file: File::options().write(true).open(&path)?, path, bytes: None };
            pipe.write(head)?;
            return Ok(pipe);
        }

        let mut older = older_parts(&path)?;
        if found.is_some_and(|found| found.len() > 0) {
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
        let mut part = Part { file, path, bytes: Some(0) };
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
    /// Whether its name still leads to it, and it is as long as we left it.
    fn is_in_place(&self) -> bool {
        let identity = |file: fs::Metadata| (file.dev(), file.ino(), file.len());
        let (Some(bytes), Ok(ours)) = (self.bytes, self.file.metadata()) else { return true };
        fs::metadata(&self.path).map(identity).ok() == Some((ours.dev(), ours.ino(), bytes))
    }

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

/// Fails if what is there is not ours to replace. A disk's own faults, and a folder that is yet to
/// be mounted, are left for the writes to meet.
fn check_place(path: &Path) -> Result<()> {
    let Ok(found) = fs::metadata(path) else { return Ok(()) };
    if found.file_type().is_fifo() {
        return Ok(());
    }
    ensure!(found.is_file(), NOT_A_FILE);
    let file = File::open(path)?;
    let taken = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
    let _ = file.unlock();
    ensure!(!taken, "another polsrd is recording to it; name another file");
    ensure!(
        found.len() == 0 || is_recording(path)?,
        "it exists and is not a recording; name a new file, such as flight.rec"
    );
    Ok(())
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

/// A power cut can leave as little as the first few bytes, and zeros in place of the rest.
fn is_recording(path: &Path) -> io::Result<bool> {
    let mut start = Vec::new();
    File::open(path)?.take(MAGIC.len() as u64).read_to_end(&mut start)?;
    let written = start.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    Ok(!start.is_empty() && MAGIC.as_bytes().starts_with(&start[..written]))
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

    fn spare(folder: &TempDir) -> String {
        fs::read_to_string(folder.path().join("f.rec.spare")).unwrap()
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
        record(&folder, "a line\n").unwrap();
        assert_eq!(texts(&folder).last().unwrap(), "more notes");
        assert_eq!(spare(&folder), format!("{HEAD}a line\n"));
    }

    #[test]
    fn what_a_power_cut_left_is_set_aside() {
        for left in ["pol", "polsr-\0\0\0", &"\0".repeat(500)] {
            let folder = TempDir::new().unwrap();
            fs::write(folder.path().join("f.rec"), left).unwrap();
            record(&folder, "a line\n").unwrap();
            assert_eq!(texts(&folder), [left, &format!("{HEAD}a line\n")]);
        }
    }

    #[test]
    fn a_recording_that_is_deleted_moved_emptied_or_replaced_goes_on_in_one_that_stands_alone() {
        let harms: [fn(&Path) -> io::Result<()>; 4] = [
            |path| fs::remove_file(path),
            |path| fs::rename(path, path.with_extension("kept")),
            |path| fs::write(path, ""),
            |path| fs::remove_file(path).and_then(|()| fs::write(path, HEAD)),
        ];
        for harm in harms {
            let folder = TempDir::new().unwrap();
            let mut files = Files::new(&folder.path().join("f.rec"), CAP_BYTES);
            files.append("first\n", || HEAD.into()).unwrap();
            harm(files.path()).unwrap();
            files.append("second\n", || HEAD.into()).unwrap();
            assert_eq!(texts(&folder).pop().unwrap(), format!("{HEAD}second\n"));
        }
    }

    #[test]
    fn a_copy_of_the_descriptor_does_not_keep_a_finished_file_locked() {
        let folder = TempDir::new().unwrap();
        let mut first = Files::new(&folder.path().join("f.rec"), CAP_BYTES);
        first.append("first\n", || HEAD.into()).unwrap();
        let _inherited = first.current.as_ref().unwrap().file.try_clone().unwrap();
        drop(first);
        record(&folder, "second\n").unwrap();
        assert_eq!(texts(&folder).len(), 2);
    }

    #[test]
    fn two_daemons_cannot_share_a_file() {
        let folder = TempDir::new().unwrap();
        let mut first = Files::new(&folder.path().join("f.rec"), CAP_BYTES);
        first.append("first\n", || HEAD.into()).unwrap();
        record(&folder, "second\n").unwrap();
        assert_eq!(texts(&folder), [format!("{HEAD}first\n")]);
        assert_eq!(spare(&folder), format!("{HEAD}second\n"));
    }
}
