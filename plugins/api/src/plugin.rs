//! The plugin traits, and the channels that join a plugin to the daemon.

use std::{pin::Pin, time::Instant};

use tokio::sync::{mpsc, oneshot, watch};

use crate::{Fix, Snapshot};

/// A plugin at work. It runs until the daemon drops it.
pub type Task = Pin<Box<dyn Future<Output = ()> + Send>>;

/// A source of positions. Its constructor reports what the user must mend; once it runs, it
/// recovers from faults by itself.
pub trait FixSource {
    fn run(self: Box<Self>, sink: FixSink) -> Task;
}

/// A reader of the router's state.
pub trait SnapshotConsumer {
    fn run(self: Box<Self>, source: SnapshotSource) -> Task;
}

/// A fix, and when it arrived on the monotonic clock.
#[derive(Debug, Clone, Copy)]
pub struct TimedFix {
    pub fix: Fix,
    pub received: Instant,
}

/// Takes a source's fixes. Only the newest is kept, so sending never waits.
#[derive(Debug, Clone)]
pub struct FixSink(watch::Sender<Option<TimedFix>>);

impl FixSink {
    /// A sink, and the daemon's end of it.
    pub fn channel() -> (Self, watch::Receiver<Option<TimedFix>>) {
        let (sender, receiver) = watch::channel(None);
        (Self(sender), receiver)
    }

    pub fn send(&self, fix: Fix) {
        self.0.send_replace(Some(TimedFix { fix, received: Instant::now() }));
    }
}

/// Where the daemon sends the snapshot that a consumer asked for.
pub type SnapshotRequest = oneshot::Sender<Snapshot>;

/// Gives snapshots on demand. Each is a copy, so a slow consumer cannot hold up routing.
#[derive(Debug, Clone)]
pub struct SnapshotSource(mpsc::Sender<SnapshotRequest>);

impl SnapshotSource {
    /// A source, and the daemon's end of it.
    pub fn channel() -> (Self, mpsc::Receiver<SnapshotRequest>) {
        let (sender, receiver) = mpsc::channel(1);
        (Self(sender), receiver)
    }

    /// The router's state now, or `None` once the daemon is stopping.
    pub async fn fetch(&self) -> Option<Snapshot> {
        let (request, reply) = oneshot::channel();
        self.0.send(request).await.ok()?;
        reply.await.ok()
    }
}
