//! What the node tells of itself. The journal, the watcher and the recorder look at the router after
//! each turn. The control socket and systemd's notifier ask for snapshots, as plugins do.

pub mod control;
mod journal;
pub mod recorder;
pub mod systemd;
mod watch;

use anyhow::Result;
use polsr_api::{Notice, Snapshot, TimedFix};
use polsr_core::{
    olsr::{Interface, Router},
    time::Time,
};
use tokio::sync::watch::Receiver;

use self::{journal::Journal, recorder::Recorder, watch::Watcher};
use super::{
    config::Config,
    process::{Clock, Faults, log},
};

pub struct Outputs {
    journal: Journal,
    watcher: Option<Watcher>,
    recorder: Option<Recorder>,
    faults: Faults,
}

impl Outputs {
    /// Nothing is watched until [`Outputs::set_watch`].
    pub fn open(
        config: &Config,
        clock: Clock,
        faults: Faults,
        fixes: Receiver<Option<TimedFix>>,
    ) -> Result<Self> {
        let recorder = Recorder::open(config, clock, &faults, fixes)?;
        Ok(Self { journal: Journal::default(), watcher: None, recorder, faults })
    }

    /// Takes note of a turn, and gives what the pilot should be told.
    pub fn note(&mut self, now: Time, router: &mut Router) -> Option<Notice> {
        router.take_notices().for_each(|notice| self.journal.tell(now, notice));
        let for_pilot = self.watcher.as_mut().and_then(|watcher| watcher.update(now, router));
        if let Some(recorder) = &mut self.recorder {
            recorder.note(router, now);
        }
        for_pilot
    }

    pub fn next_deadline(&self) -> Time {
        self.watcher.as_ref().map_or(Time::NEVER, Watcher::deadline)
    }

    /// Adds the forecast, and what could not be logged or recorded.
    pub fn describe(&self, snapshot: &mut Snapshot) {
        snapshot.watch = self.watcher.as_ref().map(Watcher::status);
        snapshot.counters.drops.insert("unlogged".into(), log::dropped());
        if let Some(recorder) = &self.recorder {
            snapshot.counters.drops.insert("unrecorded".into(), recorder.dropped());
        }
    }

    pub fn set_interfaces(&mut self, config: &Config, interfaces: &[Interface]) {
        if let Some(recorder) = &mut self.recorder {
            recorder.configure(config, interfaces);
        }
    }

    pub fn set_watch(&mut self, now: Time, config: &Config) {
        Watcher::configure(&mut self.watcher, now, config, &self.faults);
    }

    pub fn close(self) {
        self.watcher.into_iter().for_each(Watcher::stop);
    }
}
