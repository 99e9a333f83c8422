//! Accepts scrapers, and bounds how many may stay and for how long.

use std::{
    collections::VecDeque,
    io::{self, ErrorKind},
    net::SocketAddr,
    sync::Arc,
    time::Duration,
};

use polsr_api::{Snapshot, SnapshotConsumer, SnapshotSource, Task};
use tokio::{
    net::TcpListener,
    task::{AbortHandle, JoinSet, yield_now},
    time::{sleep, timeout},
};
use tracing::warn;

use crate::{
    catalogue,
    exposition::Page,
    http::{self, Resource},
};

const MAX_CONNECTIONS: usize = 16;
/// Prometheus's default scrape timeout.
const CONNECTION_TIMEOUT: Duration = Duration::from_secs(10);
const ACCEPT_RETRY: Duration = Duration::from_millis(250);

/// A Prometheus endpoint.
#[derive(Debug)]
pub struct Exporter {
    listener: TcpListener,
    addr: SocketAddr,
    resources: Vec<Resource>,
}

/// The message is complete: it names the address, the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[error("cannot listen for Prometheus on {addr}: {cause}; {}", remedy(cause))]
pub struct BindError {
    addr: SocketAddr,
    cause: io::Error,
}

fn remedy(cause: &io::Error) -> &'static str {
    match cause.kind() {
        ErrorKind::AddrInUse => "choose another port, or stop the program that `ss -tlpn` shows",
        ErrorKind::PermissionDenied => "choose a port above 1023",
        _ => "give one of this node's own addresses, or 0.0.0.0 for all of them",
    }
}

impl Exporter {
    /// Listens on `addr`. Call it inside a tokio runtime, before routing starts: the first call
    /// can block for 0.2 s, even if it fails.
    pub fn bind(addr: SocketAddr) -> Result<Self, BindError> {
        let metrics =
            Resource { path: "/metrics", content_type: http::TEXT, render: catalogue::render };
        let bind = || {
            let listener = std::net::TcpListener::bind(addr)?;
            listener.set_nonblocking(true)?;
            Ok(Self {
                addr: listener.local_addr()?,
                listener: TcpListener::from_std(listener)?,
                resources: vec![metrics],
            })
        };
        // The first page is slow to make, and the first scrape would hold up other plugins.
        drop(Page::new());
        bind().map_err(|cause| BindError { addr, cause })
    }

    /// Also serves at `path` the JSON that `render` makes.
    pub fn with_json(mut self, path: &'static str, render: fn(&Snapshot) -> String) -> Self {
        self.resources.push(Resource { path, content_type: "application/json", render });
        self
    }

    /// The address bound, with the port that the kernel chose if it was given as 0.
    pub fn local_addr(&self) -> SocketAddr {
        self.addr
    }

    async fn accept_scrapers(self, source: SnapshotSource) {
        let resources = Arc::<[Resource]>::from(self.resources);
        // Dropping the set, as when the daemon drops this task, closes every connection.
        let mut tasks = JoinSet::new();
        let mut oldest_first = VecDeque::<AbortHandle>::new();
        let mut failing = false;
        loop {
            let stream = match self.listener.accept().await {
                Ok((stream, _)) => stream,
                Err(error) => {
                    if !failing {
                        warn!("cannot accept a scrape on {}: {error}; retrying", self.addr);
                    }
                    failing = true;
                    sleep(ACCEPT_RETRY).await;
                    continue;
                }
            };
            failing = false;
            while tasks.try_join_next().is_some() {}
            oldest_first.retain(|task| !task.is_finished());
            // The oldest makes room. Refusing the newest would let stalled peers lock out a good one.
            if oldest_first.len() >= MAX_CONNECTIONS
                && let Some(oldest) = oldest_first.pop_front()
            {
                oldest.abort();
            }
            let scrape =
                timeout(CONNECTION_TIMEOUT, http::serve(stream, resources.clone(), source.clone()));
            oldest_first.push_back(tasks.spawn(scrape));
            // Let it be served before a burst of later connections can push it out.
            yield_now().await;
        }
    }
}

impl SnapshotConsumer for Exporter {
    fn run(self: Box<Self>, source: SnapshotSource) -> Task {
        Box::pin(self.accept_scrapers(source))
    }
}
