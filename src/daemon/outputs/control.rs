//! The control socket that `polsr status` reads: each client gets one snapshot as JSON.

use std::{
    collections::VecDeque,
    fs::{self, File, TryLockError},
    io,
    os::unix::fs::{FileTypeExt, MetadataExt},
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};
use polsr_api::{SnapshotConsumer, SnapshotSource, Task};
use tokio::{
    io::AsyncWriteExt,
    net::{UnixListener, UnixStream},
    task::JoinHandle,
    time::{sleep, timeout},
};

/// Each holds a snapshot. One more closes the oldest, so stalled clients cannot lock out a good one.
const MAX_CLIENTS: usize = 8;
pub const CLIENT_TIMEOUT: Duration = Duration::from_secs(10);
/// Out of file descriptors, `accept` fails at once and would spin.
const ACCEPT_RETRY: Duration = Duration::from_secs(1);

/// Removes its file when dropped.
pub struct ControlSocket {
    listener: UnixListener,
    path: PathBuf,
    inode: u64,
}

impl ControlSocket {
    /// Replaces a dead daemon's socket, and nothing else.
    pub async fn bind(path: &Path) -> Result<Self> {
        let context = || format!("cannot create the control socket {}", path.display());
        let _turn = lock_directory_of(path).await;
        remove_if_stale(path).await.with_context(context)?;
        let listener = UnixListener::bind(path).with_context(context)?;
        let inode = fs::symlink_metadata(path).with_context(context)?.ino();
        Ok(Self { listener, path: path.to_owned(), inode })
    }

    pub async fn accept(&self) -> UnixStream {
        loop {
            match self.listener.accept().await {
                Ok((client, _)) => return client,
                Err(_) => sleep(ACCEPT_RETRY).await,
            }
        }
    }

    async fn serve(&self, source: SnapshotSource) {
        let mut replies = VecDeque::<JoinHandle<_>>::new();
        loop {
            let mut client = self.accept().await;
            let Some(snapshot) = source.fetch().await else { return };
            let Ok(json) = serde_json::to_vec(&snapshot) else { continue };
            replies.retain(|reply| !reply.is_finished());
            if replies.len() == MAX_CLIENTS
                && let Some(oldest) = replies.pop_front()
            {
                oldest.abort();
            }
            replies.push_back(tokio::spawn(async move {
                // A client that leaves or stalls harms only itself.
                let _ = timeout(CLIENT_TIMEOUT, client.write_all(&json)).await;
            }));
        }
    }
}

impl SnapshotConsumer for ControlSocket {
    fn run(self: Box<Self>, source: SnapshotSource) -> Task {
        Box::pin(async move { self.serve(source).await })
    }
}

impl Drop for ControlSocket {
    fn drop(&mut self) {
        // If someone deleted ours, the path may be another daemon's by now.
        if fs::symlink_metadata(&self.path).is_ok_and(|file| file.ino() == self.inode) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// Whether a failure to bind may be only that the path's disk is not ready.
pub fn may_pass(error: &anyhow::Error) -> bool {
    use io::ErrorKind::{NotFound, ReadOnlyFilesystem, StorageFull};
    matches!(
        error.downcast_ref().map(io::Error::kind),
        Some(NotFound | ReadOnlyFilesystem | StorageFull)
    )
}

async fn remove_if_stale(path: &Path) -> Result<()> {
    let Ok(file) = fs::symlink_metadata(path) else { return Ok(()) };
    ensure!(file.file_type().is_socket(), "a file that is not a socket is in the way");
    match UnixStream::connect(path).await {
        Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => {
            Ok(fs::remove_file(path)?)
        }
        Err(error) => Err(error.into()),
        Ok(_) => bail!("another daemon is listening there"),
    }
}

/// Daemons in different network namespaces may start together on one path, and a socket between
/// `bind` and `listen` looks stale, so they take turns. Anyone can hold a directory's lock, so the
/// wait is bounded.
async fn lock_directory_of(path: &Path) -> Option<File> {
    let directory = File::open(std::path::absolute(path).ok()?.parent()?).ok()?;
    for _ in 0..100 {
        match directory.try_lock() {
            Err(TryLockError::WouldBlock) => sleep(Duration::from_millis(2)).await,
            outcome => return outcome.ok().map(|()| directory),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    async fn refusal(path: &Path) -> String {
        format!("{:#}", ControlSocket::bind(path).await.err().unwrap())
    }

    #[tokio::test]
    async fn a_live_daemons_socket_is_left_alone() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("control");
        let _first = ControlSocket::bind(&path).await.unwrap();
        assert!(refusal(&path).await.contains("another daemon is listening"));
        assert!(UnixStream::connect(&path).await.is_ok());
    }

    #[tokio::test]
    async fn a_file_that_is_not_a_socket_is_left_alone() {
        let file = tempfile::NamedTempFile::new().unwrap();
        assert!(refusal(file.path()).await.contains("not a socket"));
        assert!(file.path().is_file());
    }

    #[tokio::test]
    async fn a_socket_that_nobody_listens_on_is_replaced_and_removed_at_exit() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("control");
        let dead =
            socket2::Socket::new(socket2::Domain::UNIX, socket2::Type::STREAM, None).unwrap();
        dead.bind(&socket2::SockAddr::unix(&path).unwrap()).unwrap();

        let socket = ControlSocket::bind(&path).await.unwrap();
        assert!(UnixStream::connect(&path).await.is_ok());
        drop(socket);
        assert!(!path.exists());
    }

    #[tokio::test]
    async fn a_successors_socket_is_not_removed_at_exit() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("control");
        let first = ControlSocket::bind(&path).await.unwrap();
        fs::remove_file(&path).unwrap();
        let _second = ControlSocket::bind(&path).await.unwrap();
        drop(first);
        assert!(path.exists());
    }
}
