//! Standard error, behind a thread and a bounded queue, so that no reader can hold up routing.

use std::{
    collections::VecDeque,
    io::{self, Write},
    sync::{Condvar, LazyLock, Mutex, MutexGuard, PoisonError},
    thread,
    time::Duration,
};

const MOST_LINES: usize = 256;
/// A line is waited for this long if none is ahead of it, so that the log is seldom behind events.
const PATIENCE: Duration = Duration::from_millis(10);
const PATIENCE_AT_EXIT: Duration = Duration::from_millis(600);

struct Queue {
    /// The first is being written.
    lines: VecDeque<Vec<u8>>,
    dropped: u64,
    /// How many drops the log itself has owned up to.
    dropped_told: u64,
}

static QUEUE: Mutex<Queue> =
    Mutex::new(Queue { lines: VecDeque::new(), dropped: 0, dropped_told: 0 });
static CHANGED: Condvar = Condvar::new();
static HAS_THREAD: LazyLock<bool> =
    LazyLock::new(|| thread::Builder::new().name("log".into()).spawn(drain).is_ok());

/// Takes one line at each write.
pub struct Log;

impl Write for Log {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if !*HAS_THREAD {
            return io::stderr().write(line);
        }
        let mut queue = lock();
        if queue.lines.len() == MOST_LINES {
            queue.dropped += 1;
        } else {
            queue.lines.push_back(line.to_vec());
            CHANGED.notify_all();
            if queue.lines.len() == 1 {
                wait_until_empty(queue, PATIENCE);
            }
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        wait_until_empty(lock(), PATIENCE_AT_EXIT);
        Ok(())
    }
}

/// The lines that found the queue full, or that standard error refused.
pub fn dropped() -> u64 {
    lock().dropped
}

fn lock() -> MutexGuard<'static, Queue> {
    QUEUE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn wait_until_empty(queue: MutexGuard<Queue>, patience: Duration) {
    drop(CHANGED.wait_timeout_while(queue, patience, |queue| !queue.lines.is_empty()));
}

fn drain() {
    let mut queue = lock();
    loop {
        queue = CHANGED
            .wait_while(queue, |queue| queue.lines.is_empty())
            .unwrap_or_else(PoisonError::into_inner);
        let line = queue.lines.front_mut().map(std::mem::take).unwrap_or_default();
        drop(queue);
        let written = io::stderr().write_all(&line);
        queue = lock();
        queue.lines.pop_front();
        let untold = queue.dropped - queue.dropped_told;
        if written.is_err() {
            queue.dropped += 1;
        } else if untold > 0 && queue.lines.is_empty() {
            queue.dropped_told = queue.dropped;
            queue.lines.push_back(
                format!("dropped {untold} log lines that standard error did not take\n").into(),
            );
        }
        CHANGED.notify_all();
    }
}
