//! The thread that empties the queue onto the disk. It alone may block there.

use std::{
    path::{Path, PathBuf},
    sync::{
        Arc, Once,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    thread,
    time::Duration,
};

use anyhow::{Context, Result};
use polsr_text::recording::{MAGIC, Record, VERSION};
use tracing::warn;

use super::{files::Files, queue::Queue};
use crate::daemon::{
    config::RecordConfig,
    process::{Clock, Faults},
};

/// How often records are written and synced, and so how much a power cut loses.
const WRITE_INTERVAL: Duration = Duration::from_secs(1);
/// The longest that stopping waits for the disk.
const PATIENCE: Duration = Duration::from_millis(250);

pub struct Writer {
    path: PathBuf,
    queue: Arc<Queue>,
    overflowed: Once,
    stop: Sender<()>,
    /// Hangs up when the thread ends.
    finished: Receiver<()>,
}

impl Writer {
    /// Nothing that is on the disk can make it fail.
    pub fn start(path: &Path, config: &RecordConfig, clock: Clock, faults: Faults) -> Result<Self> {
        let queue = Arc::new(Queue::new(config.queue_records));
        let files = Files::new(path, (config.max_mb * 1e6) as u64);
        files.check_name().with_context(|| format!("cannot record to {}", path.display()))?;
        let mut scribe = Scribe { files, queue: queue.clone(), clock, faults, drops_noted: 0 };
        let ((stop, stopped), (finishing, finished)) = (mpsc::channel(), mpsc::channel());
        let work = move || {
            scribe.run(&stopped);
            drop(finishing);
        };
        thread::Builder::new()
            .name("recorder".into())
            .spawn(work)
            .context("cannot start a thread")?;
        Ok(Self { path: path.to_owned(), queue, overflowed: Once::new(), stop, finished })
    }

    pub fn push(&self, record: Record) {
        if !self.queue.push(record) {
            self.overflowed.call_once(|| {
                let path = self.path.display();
                warn!("{path} is not keeping up; dropping records, and routing on");
            });
        }
    }

    pub fn dropped(&self) -> u64 {
        self.queue.dropped()
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // The thread may have ended.
        let _ = self.stop.send(());
        let _ = self.finished.recv_timeout(PATIENCE);
    }
}

struct Scribe {
    files: Files,
    queue: Arc<Queue>,
    clock: Clock,
    faults: Faults,
    /// How many drops the recording itself owns up to.
    drops_noted: u64,
}

impl Scribe {
    fn run(&mut self, stop: &Receiver<()>) {
        let failed = Once::new();
        loop {
            let is_last = stop.recv_timeout(WRITE_INTERVAL) != Err(RecvTimeoutError::Timeout);
            let records = self.queue.take();
            let path = self.files.path().display().to_string();
            let fault = self
                .write(&records)
                .err()
                .map(|error| format!("cannot record to {path}: {error:#}"));
            if let Some(fault) = &fault {
                self.queue.count_dropped(records.len());
                failed.call_once(|| warn!("{fault}; dropping records, and routing on"));
            }
            if !records.is_empty() {
                self.faults.report(
                    "the recorder's place",
                    self.files.detour().filter(|_| fault.is_none()),
                );
                self.faults.show("the recorder", fault);
            }
            if is_last {
                return;
            }
        }
    }

    fn write(&mut self, records: &[Record]) -> Result<()> {
        if records.is_empty() {
            return Ok(());
        }
        let count = self.queue.dropped() - self.drops_noted;
        let dropped = (count > 0).then(|| Record::Dropped { at: self.clock.now(), count });
        let head = || {
            let records = lines([&wall_clock(self.clock)]);
            format!("{MAGIC}{VERSION}\n{records}")
        };
        self.files.append(&lines(records.iter().chain(&dropped)), head)?;
        self.drops_noted += count;
        Ok(())
    }
}

fn lines<'a>(records: impl IntoIterator<Item = &'a Record>) -> String {
    records.into_iter().map(|record| format!("{record}\n")).collect()
}

pub fn wall_clock(clock: Clock) -> Record {
    Record::Clock { at: clock.now(), utc: std::time::UNIX_EPOCH.elapsed().unwrap_or_default() }
}
