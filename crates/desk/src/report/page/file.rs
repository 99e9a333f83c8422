//! The file that a report goes to. It may replace an earlier page, and nothing else.

use std::{
    fs::{self, File, Metadata, Permissions},
    io::{self, ErrorKind, Read, Write},
    os::unix::fs::{MetadataExt, PermissionsExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

#[derive(Debug)]
pub struct PageFile {
    path: PathBuf,
}

impl PageFile {
    /// Finds out whether [`Self::write`] would work. It leaves nothing on disk, so neither does
    /// an interrupted simulation.
    pub fn check(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let file = Self { path: path.to_owned() };
        let check = || {
            ensure!(
                !inputs.iter().any(|input| same_file(input, path)),
                "it is one of the inputs; name a new file, such as report.html"
            );
            file.draft().map(drop)
        };
        check().with_context(|| file.failure())?;
        Ok(file)
    }

    /// The page takes the place of an earlier one only when it is whole.
    pub fn write(&self, page: &str) -> Result<()> {
        let write = || -> Result<()> {
            let (mut draft, target) = self.draft()?;
            draft.write_all(page.as_bytes())?;
            draft.as_file().sync_all()?;
            draft.persist(target).map_err(io::Error::from)?;
            Ok(())
        };
        write().with_context(|| self.failure())
    }

    /// An empty file, and the path beside it that it is to be renamed to.
    fn draft(&self) -> Result<(NamedTempFile, PathBuf)> {
        let earlier = self.earlier_page()?;
        // A symbolic link stays, and the page that it points to is replaced.
        let target = match earlier {
            Some(_) => self.path.canonicalize()?,
            None => std::path::absolute(&self.path)?,
        };
        let folder = target.parent().filter(|folder| folder.is_dir());
        let folder = folder.context("its folder does not exist; create it first")?;
        let draft = tempfile::Builder::new()
            .prefix(".polsr-")
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder)
            // The full error names the draft, which the user has never heard of.
            .map_err(|error| io::Error::from(error.kind()))
            .context("cannot create a file in its folder")?;
        if let Some(earlier) = earlier {
            draft.as_file().set_permissions(earlier.permissions())?;
        }
        Ok((draft, target))
    }

    /// What is there now, if anything. It is an error if that may not be replaced.
    fn earlier_page(&self) -> Result<Option<Metadata>> {
        const NOT_A_FILE: &str = "it does not name a plain file; name one, such as report.html";
        ensure!(!self.path.to_string_lossy().ends_with('/'), NOT_A_FILE);
        let metadata = match fs::metadata(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            found => found?,
        };
        ensure!(metadata.is_file(), NOT_A_FILE);
        // Asking to write it too honours a read-only page, which renaming would not.
        let mut start = Vec::new();
        File::options()
            .read(true)
            .write(true)
            .open(&self.path)?
            .take(512)
            .read_to_end(&mut start)?;
        ensure!(is_html(&start), "it exists and is not HTML; name a new file, such as report.html");
        Ok(Some(metadata))
    }

    fn failure(&self) -> String {
        format!("cannot write --report {}", self.path.display())
    }
}

fn same_file(a: &Path, b: &Path) -> bool {
    let identity = |path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    identity(a).is_some_and(|a| identity(b) == Some(a))
}

/// By content, since a log can have any name.
fn is_html(start: &[u8]) -> bool {
    let start = String::from_utf8_lossy(start).to_lowercase();
    let start = start.trim_start_matches('\u{feff}').trim_start();
    start.starts_with("<!doctype html") || start.starts_with("<html")
}
