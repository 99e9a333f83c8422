//! The plugins, and the thread that they share with the control socket and systemd's notifier.

mod built_in;
mod late;

use std::{future::ready, path::PathBuf};

use anyhow::{Result, anyhow};
use polsr_api::{FixSink, RadioSink, SnapshotConsumer, SnapshotSource, Task};
use tokio::runtime::Runtime;
use tracing::warn;

pub use self::built_in::{Screen, check_built_in, open_screen};
use self::late::Hitch;
use super::{
    config::{
        Config,
        paths::{DEFAULT_SOCKET, events_socket},
    },
    outputs::{
        bulletins::Bulletins,
        control::{self, ControlSocket},
        systemd,
    },
    process::{
        Faults,
        tasks::{self, TaskThread},
    },
};

/// Open, and yet to run.
pub struct Plugins(Runtime);

impl Plugins {
    /// Fails only for a mistake in the settings. What is not ready is tried again once they run.
    pub fn open(
        config: &Config,
        faults: &Faults,
        fixes: FixSink,
        radio: RadioSink,
        snapshots: SnapshotSource,
        bulletins: Bulletins,
    ) -> Result<Self> {
        let runtime = tasks::runtime()?;
        for task in
            runtime.block_on(open_all(config, faults, fixes, radio, snapshots, bulletins))?
        {
            runtime.spawn(task);
        }
        Ok(Self(runtime))
    }

    pub fn start(self) -> Result<TaskThread> {
        TaskThread::start("plugins", self.0)
    }
}

async fn open_all(
    config: &Config,
    faults: &Faults,
    fixes: FixSink,
    radio: RadioSink,
    snapshots: SnapshotSource,
    bulletins: Bulletins,
) -> Result<Vec<Task>> {
    let Config { gps, radio: figures, prometheus, socket, mavlink_key, .. } = config.clone();
    let open_gps = move || {
        let source =
            gps.clone().map_or(Ok(None), |gps| built_in::open_fix_source(gps, mavlink_key));
        ready(source.map(|source| Some(source?.run(fixes.clone()))))
    };
    let open_radio = move || {
        ready(built_in::open_radio_source(figures).map(|source| Some(source?.run(radio.clone()))))
    };
    let for_exporter = snapshots.clone();
    let open_exporter = move || {
        ready(
            built_in::open_exporter(prometheus)
                .map(|exporter| Some(exporter?.run(for_exporter.clone()))),
        )
    };
    let notifier =
        systemd::Notifier::from_environment().map(|notifier| notifier.run(snapshots.clone()));
    let open_control =
        move || open_control_socket(socket.clone(), snapshots.clone(), bulletins.clone());
    let tasks = [
        late::start("the position source", faults, open_gps).await?,
        late::start("the radio feed", faults, open_radio).await?,
        late::start("the metrics endpoint", faults, open_exporter).await?,
        late::start("the control socket", faults, open_control).await?,
        notifier,
    ];
    Ok(tasks.into_iter().flatten().collect())
}

/// Routing matters more than status, so only a path that the user chose can be a mistake.
async fn open_control_socket(
    chosen: Option<PathBuf>,
    snapshots: SnapshotSource,
    bulletins: Bulletins,
) -> Result<Option<Task>, Hitch> {
    let path = chosen.as_deref().unwrap_or(DEFAULT_SOCKET.as_ref());
    match ControlSocket::bind(path).await {
        Ok(socket) => {
            match ControlSocket::bind(&events_socket(path)).await {
                Ok(events) => drop(tokio::spawn(bulletins.serve(events, snapshots.clone()))),
                Err(error) => warn!("{error:#}; `polsr events` cannot reach this daemon"),
            }
            Ok(Some(Box::new(socket).run(snapshots)))
        }
        Err(error) if chosen.is_none() => Err(Hitch::NotYet(anyhow!(
            "{error:#}; for `polsr status` to reach this daemon, give both --socket PATH"
        ))),
        Err(error) if control::may_pass(&error) => Err(Hitch::NotYet(error)),
        Err(error) => Err(Hitch::Mistake(anyhow!("{error:#}; choose another with --socket"))),
    }
}
