//! Runs tokio's tasks on a thread of their own, which cannot keep the daemon from exiting.

use std::{sync::mpsc, thread, time::Duration};

use anyhow::{Context, Result};
use tokio::{
    runtime::{Builder, Runtime},
    sync::oneshot,
};

/// How long the tasks have to tidy up. One that blocks its thread is left to die with the process.
const PATIENCE: Duration = Duration::from_millis(250);

pub fn runtime() -> Result<Runtime> {
    Builder::new_current_thread().enable_all().build().context("cannot start the event loop")
}

#[must_use = "dropping this ends the tasks"]
pub struct TaskThread {
    /// The thread runs until this hangs up.
    running: Option<oneshot::Sender<()>>,
    /// Hangs up once every task has been dropped.
    ended: mpsc::Receiver<()>,
}

impl TaskThread {
    /// Runs what has been spawned on `runtime`.
    pub fn start(name: &str, runtime: Runtime) -> Result<Self> {
        let ((running, stopped), (ending, ended)) = (oneshot::channel(), mpsc::channel());
        let work = move || {
            let _ = runtime.block_on(stopped);
            drop(runtime);
            drop(ending);
        };
        thread::Builder::new().name(name.into()).spawn(work).context("cannot start a thread")?;
        Ok(Self { running: Some(running), ended })
    }
}

impl Drop for TaskThread {
    fn drop(&mut self) {
        self.running = None;
        let _ = self.ended.recv_timeout(PATIENCE);
    }
}
