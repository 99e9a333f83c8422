//! For `--check`: finds the paths that the start would refuse, and disturbs none of them. What a
//! running daemon holds is no fault, since that daemon may be about to reload these settings.

use std::{
    fs::{self, File, TryLockError},
    io::ErrorKind,
    os::unix::{fs::FileTypeExt, net::SocketAddr},
    path::Path,
};

use anyhow::{Context, Result, anyhow, ensure};

use super::{
    config::{Config, Gps},
    outputs::recorder::Files,
};

pub fn check(config: &Config) -> Result<()> {
    if let Some(Gps::Nmea(input) | Gps::Mavlink { input, .. }) = &config.gps {
        input.check()?;
    }
    if let Some(path) = &config.socket {
        check_socket(path).map_err(|cause| {
            let path = path.display();
            anyhow!(
                "cannot create the control socket {path}: {cause}; choose another with --socket"
            )
        })?;
    }
    if let Some(path) = config.record.path.as_deref().filter(|path| !is_being_recorded(path)) {
        let files = Files::new(path, u64::MAX);
        files.check_name().with_context(|| format!("cannot record to {}", path.display()))?;
        files.find_obstacle().inspect(|obstacle| tracing::warn!("{obstacle}"));
    }
    if let Some(folder) = &config.terrain
        && let Err(error) = fs::read_dir(folder)
    {
        tracing::warn!("cannot read the terrain folder {}: {error}", folder.display());
    }
    Ok(())
}

fn check_socket(path: &Path) -> Result<()> {
    SocketAddr::from_pathname(path)?;
    match fs::symlink_metadata(path) {
        Ok(file) => {
            ensure!(file.file_type().is_socket(), "a file that is not a socket is in the way")
        }
        // The folder may come later, and the daemon may have rights that we lack.
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::PermissionDenied) => {
        }
        Err(error) => return Err(error.into()),
    }
    Ok(())
}

fn is_being_recorded(path: &Path) -> bool {
    // Opening a named pipe would wait for a writer.
    path.is_file()
        && File::open(path)
            .is_ok_and(|file| matches!(file.try_lock(), Err(TryLockError::WouldBlock)))
}
