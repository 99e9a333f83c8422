//! Tells systemd that the daemon is ready, and feeds its watchdog, as in sd_notify(3). The
//! sd-notify crate blocks while systemd's queue is full, which would hold up the plugins.

use std::{
    env,
    ffi::OsString,
    io,
    os::{
        linux::net::SocketAddrExt,
        unix::{
            ffi::OsStrExt,
            net::{self, SocketAddr},
        },
    },
    process,
    time::Duration,
};

use polsr_api::{SnapshotConsumer, SnapshotSource, Task};
use tokio::{net::UnixDatagram, time::sleep};
use tracing::warn;

/// Leaves time for a ping that is late or lost.
const PINGS_PER_TIMEOUT: u32 = 3;

pub struct Notifier {
    socket: OsString,
    watchdog: Option<Duration>,
    failing: bool,
}

impl Notifier {
    /// `None` unless a service manager asks to be told.
    pub fn from_environment() -> Option<Box<dyn SnapshotConsumer>> {
        let socket = env::var_os("NOTIFY_SOCKET").filter(|socket| !socket.is_empty())?;
        let number = |name| env::var(name).ok()?.parse::<u64>().ok();
        let is_ours = number("WATCHDOG_PID").is_none_or(|pid| pid == u64::from(process::id()));
        let watchdog = number("WATCHDOG_USEC").filter(|&micros| is_ours && micros > 0);
        Some(Box::new(Self {
            socket,
            watchdog: watchdog.map(Duration::from_micros),
            failing: false,
        }))
    }

    /// Only the event loop can give a snapshot, so each message proves that it still turns.
    async fn serve(&mut self, source: SnapshotSource) {
        let mut message = "READY=1";
        while source.fetch().await.is_some() {
            self.tell(message).await;
            let Some(timeout) = self.watchdog else { return };
            sleep(timeout / PINGS_PER_TIMEOUT).await;
            message = "WATCHDOG=1";
        }
    }

    async fn tell(&mut self, message: &str) {
        let outcome = self.send(message).await;
        if let (Err(error), false) = (&outcome, self.failing) {
            let socket = self.socket.display();
            warn!("cannot notify systemd on {socket}: {error}; without it, unset NOTIFY_SOCKET");
        }
        self.failing = outcome.is_err();
    }

    /// Only a connected socket can wait for room, and a new one survives systemd's re-execution.
    async fn send(&self, message: &str) -> io::Result<()> {
        let address = match self.socket.as_bytes().strip_prefix(b"@") {
            Some(name) => SocketAddr::from_abstract_name(name),
            None => SocketAddr::from_pathname(&self.socket),
        };
        let socket = net::UnixDatagram::unbound()?;
        socket.connect_addr(&address?)?;
        socket.set_nonblocking(true)?;
        UnixDatagram::from_std(socket)?.send(message.as_bytes()).await.map(drop)
    }
}

impl SnapshotConsumer for Notifier {
    fn run(mut self: Box<Self>, source: SnapshotSource) -> Task {
        Box::pin(async move { self.serve(source).await })
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::timeout;

    use super::*;

    const SNAPSHOT: &str = r#"{"address": "10.0.0.1", "metric": "speed", "uptime_s": 1,
        "links": [], "routes": [], "topology": [], "counters": {}}"#;

    #[tokio::test]
    async fn nothing_is_said_while_the_event_loop_does_not_answer() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("notify");
        let systemd = UnixDatagram::bind(&path).unwrap();
        let watchdog = Some(Duration::from_millis(3));
        let notifier = Box::new(Notifier { socket: path.into(), watchdog, failing: false });
        let (source, mut requests) = SnapshotSource::channel();
        tokio::spawn(notifier.run(source));

        let mut buffer = [0; 64];
        for expected in ["READY=1", "WATCHDOG=1", "WATCHDOG=1"] {
            let request = requests.recv().await.unwrap();
            assert!(timeout(Duration::from_millis(30), systemd.recv(&mut buffer)).await.is_err());
            request.send(serde_json::from_str(SNAPSHOT).unwrap()).unwrap();
            let length = systemd.recv(&mut buffer).await.unwrap();
            assert_eq!(&buffer[..length], expected.as_bytes());
        }
    }
}
