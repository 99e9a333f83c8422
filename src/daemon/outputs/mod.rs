//! What the node tells of itself. The journal, the watcher, the outlook and the recorder look at the
//! router after each turn. The control socket and systemd's notifier ask for snapshots, as plugins do.

pub mod bulletins;
pub mod control;
mod journal;
mod outlook;
pub mod recorder;
pub mod systemd;
mod watch;

use anyhow::Result;
use polsr_api::{Notice, Snapshot, TimedFix, WatchStatus};
use polsr_core::{
    olsr::{Interface, ReachMemory, Router},
    time::Time,
};
use tokio::sync::watch::Receiver;

use self::{
    bulletins::Bulletins, journal::Journal, outlook::Outlook, recorder::Recorder, watch::Watcher,
};
use super::{
    config::Config,
    process::{Clock, Faults, log},
};

pub struct Outputs {
    journal: Journal,
    watcher: Option<Watcher>,
    outlook: Outlook,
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
        bulletins: Bulletins,
    ) -> Result<Self> {
        let recorder = Recorder::open(config, clock, &faults, fixes)?;
        let outlook = Outlook::new(bulletins, faults.clone());
        Ok(Self { journal: Journal::default(), watcher: None, outlook, recorder, faults })
    }

    /// Takes note of a turn, and gives what the autopilot should tell the pilot.
    pub fn note(&mut self, now: Time, router: &mut Router) -> Vec<Notice> {
        router.take_notices().for_each(|notice| self.journal.tell(now, notice));
        let for_pilot = self.watcher.as_mut().map(|watcher| watcher.update(now, router));
        self.outlook.review_overloads(now, router);
        if self.outlook.deadline() <= now {
            let (unlearned, watches) = (ReachMemory::default(), self.watches());
            let memory = self.watcher.as_ref().map_or(&unlearned, Watcher::memory);
            self.outlook.publish(now, router, memory, watches);
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.note(router, now);
        }
        if self.recorder.as_ref().is_some_and(|recorder| recorder.wants_snapshot(now)) {
            let mut snapshot = router.snapshot(now);
            self.describe(now, router, &mut snapshot);
            self.recorder.iter_mut().for_each(|it| it.note_snapshot(now, router, &snapshot));
        }
        for_pilot.unwrap_or_default()
    }

    fn watches(&self) -> Vec<WatchStatus> {
        self.watcher.iter().flat_map(Watcher::statuses).collect()
    }

    pub fn next_deadline(&self) -> Time {
        self.watcher.as_ref().map_or(Time::NEVER, Watcher::deadline).min(self.outlook.deadline())
    }

    /// Adds the forecast, and what could not be logged or recorded.
    pub fn describe(&mut self, now: Time, router: &Router, snapshot: &mut Snapshot) {
        let unlearned = ReachMemory::default();
        let memory = self.watcher.as_ref().map_or(&unlearned, Watcher::memory);
        self.outlook.describe(now, router, memory, snapshot);
        let mut watches = self.watches().into_iter();
        (snapshot.watch, snapshot.further_watches) = (watches.next(), watches.collect());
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
        self.outlook.stream_kbps = config.stream_kbps();
        Watcher::configure(&mut self.watcher, now, config, &self.faults);
    }

    pub fn close(self) {
        self.watcher.into_iter().for_each(Watcher::stop);
    }
}
