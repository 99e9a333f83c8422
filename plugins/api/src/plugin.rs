//! The plugin traits, and the channels that join a plugin to the daemon.

use std::{pin::Pin, time::Instant};

use tokio::sync::{mpsc, oneshot, watch};

use crate::{Cockpit, Fix, Notices, Snapshot, Station, Survey};

/// A plugin at work. It runs until the daemon drops it.
pub type Task = Pin<Box<dyn Future<Output = ()> + Send>>;

/// A source of positions. Its constructor reports a failure to open, and is tried again; once it runs, it
/// recovers from faults by itself.
pub trait FixSource {
    fn run(self: Box<Self>, sink: FixSink) -> Task;
}

/// A source of the radios' figures, under the same terms as a [`FixSource`]. It should report each
/// station about five times a second, for as long as that is heard or sent to.
pub trait RadioSource {
    fn run(self: Box<Self>, sink: RadioSink) -> Task;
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
pub struct FixSink {
    fixes: watch::Sender<Option<TimedFix>>,
    notices: Notices,
    cockpit: Cockpit,
}

impl FixSink {
    /// A sink, and the daemon's end of it.
    pub fn channel() -> (Self, watch::Receiver<Option<TimedFix>>) {
        let (fixes, receiver) = watch::channel(None);
        (Self { fixes, notices: Notices::default(), cockpit: Cockpit::default() }, receiver)
    }

    pub fn send(&self, fix: Fix) {
        self.fixes.send_replace(Some(TimedFix { fix, received: Instant::now() }));
    }

    /// What the daemon has to tell the pilot, for a source that can pass it on.
    pub fn notices(&self) -> &Notices {
        &self.notices
    }

    pub fn cockpit(&self) -> &Cockpit {
        &self.cockpit
    }
}

/// An interface that the daemon routes on.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RadioInterface {
    pub name: String,
    pub index: u32,
}

/// Takes a source's stations. Sending never waits: what the daemon has no room for is dropped.
#[derive(Debug, Clone)]
pub struct RadioSink {
    stations: mpsc::Sender<Station>,
    surveys: mpsc::Sender<Survey>,
    interfaces: watch::Receiver<Vec<RadioInterface>>,
}

/// The daemon's end of a [`RadioSink`].
#[derive(Debug)]
pub struct RadioReceiver {
    pub stations: mpsc::Receiver<Station>,
    pub surveys: mpsc::Receiver<Survey>,
    pub interfaces: watch::Sender<Vec<RadioInterface>>,
}

impl RadioSink {
    const ROOM: usize = 1024;

    pub fn channel() -> (Self, RadioReceiver) {
        let (stations, interfaces) = (mpsc::channel(Self::ROOM), watch::channel(Vec::new()));
        let surveys = mpsc::channel(Self::ROOM / 32);
        (
            Self { stations: stations.0, surveys: surveys.0, interfaces: interfaces.1 },
            RadioReceiver { stations: stations.1, surveys: surveys.1, interfaces: interfaces.0 },
        )
    }

    pub fn send(&self, station: Station) {
        let _ = self.stations.try_send(station);
    }

    /// Send one for each interface as often as its stations, if its driver has any.
    pub fn send_survey(&self, survey: Survey) {
        let _ = self.surveys.try_send(survey);
    }

    /// The interfaces whose stations are wanted, which come and go.
    pub fn interfaces(&self) -> watch::Receiver<Vec<RadioInterface>> {
        self.interfaces.clone()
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
