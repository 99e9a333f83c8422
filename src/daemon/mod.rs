//! `polsrd`: hosts the router on real sockets, the real clock and the kernel's routing table.

mod announcing;
mod arrival;
mod bell;
mod clock;
pub mod config;
pub mod control;
mod event_loop;
mod faults;
mod fixes;
mod gateway;
mod instance;
mod journal;
pub mod kernel;
pub mod key_file;
mod late;
pub mod log;
mod node;
mod on_link;
mod orders;
pub mod plugins;
pub mod preflight;
mod recorder;
mod setup;
mod stations;
mod systemd;
mod traffic;
mod udp;
mod watch;

use std::{future::ready, path::PathBuf, thread};

use anyhow::{Context, Result, anyhow};
use polsr_api::{FixSink, RadioSink, SnapshotConsumer, SnapshotSource, Task};
use tokio::{sync::oneshot, task::JoinSet};
use tracing::info;

use self::{
    clock::Clock,
    config::Config,
    control::{ControlSocket, DEFAULT_SOCKET},
    faults::Faults,
    fixes::FixFeed,
    instance::InstanceLock,
    kernel::{route_table::RouteTable, route_writer::RouteWriter},
    late::Hitch,
    node::{Inputs, Node},
    recorder::Recorder,
    setup::Host,
    stations::Stations,
    traffic::TrafficWatch,
};

/// Routes until SIGTERM or SIGINT. `load` gives a checked config, at the start and on each SIGHUP.
///
/// The router has the calling thread to itself. Plugins and other tasks share one more.
pub fn run(load: impl Fn() -> Result<Config>) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.context("cannot start the event loop")?;
    let _inside = runtime.enter();
    let (config, clock) = (load()?, Clock::start());
    let (netlink, mut tasks) = (kernel::connect()?, JoinSet::new());
    let orders = orders::listen(&mut tasks, netlink.port()?)?;

    // Open everything first: a daemon that cannot start must leave the kernel as it found it.
    let traffic = TrafficWatch::open()?;
    udp::check_privileges()?;
    let _only_instance = InstanceLock::acquire()?;
    let faults = Faults::default();
    let ((fixes, latest_fix), (radio, stations)) = (FixSink::channel(), RadioSink::channel());
    let (snapshots, requests) = SnapshotSource::channel();
    let notices = fixes.notices().clone();
    let plugins = runtime.block_on(open_plugins(&config, &faults, fixes, radio, snapshots))?;
    let mut recorder = Recorder::open(&config, clock, &faults)?;
    let routes = RouteWriter::new(RouteTable::take_over(netlink, config.kernel)?, faults.clone())?;

    recorder.iter_mut().for_each(|recorder| recorder.follow(&latest_fix));
    let fixes = config.gps.clone().map(|gps| FixFeed::new(gps, latest_fix, notices));
    if config.gps.is_none() && config.position.is_none() {
        info!("no position given (--gps or --position); routing on plain ETX");
    }
    let (host, inputs) =
        (Host::open(&config)?, Inputs { traffic, fixes, stations: Stations::new(stations) });
    let mut node = Node::new(config, clock, faults, host, routes, inputs, recorder);
    node.start()?;

    for plugin in plugins {
        tasks.spawn(plugin);
    }
    thread::scope(|scope| {
        let (running, stopped) = oneshot::channel::<()>();
        let run_tasks = || {
            runtime.block_on(async move {
                let _ = stopped.await;
                tasks.shutdown().await;
            });
        };
        let thread = thread::Builder::new().name("plugins".into());
        thread.spawn_scoped(scope, run_tasks).context("cannot start a thread")?;
        let outcome = event_loop::run(&mut node, orders, requests, load);
        node.stop();
        drop(running);
        outcome.context("cannot wait for packets")
    })
}

async fn open_plugins(
    config: &Config,
    faults: &Faults,
    fixes: FixSink,
    radio: RadioSink,
    snapshots: SnapshotSource,
) -> Result<Vec<Task>> {
    let Config { gps, radio: figures, prometheus, socket, .. } = config.clone();
    let open_gps = move || {
        let source = gps.clone().map_or(Ok(None), plugins::open_fix_source);
        ready(source.map(|source| Some(source?.run(fixes.clone()))))
    };
    let open_radio = move || {
        ready(plugins::open_radio_source(figures).map(|source| Some(source?.run(radio.clone()))))
    };
    let for_exporter = snapshots.clone();
    let open_exporter = move || {
        ready(
            plugins::open_exporter(prometheus)
                .map(|exporter| Some(exporter?.run(for_exporter.clone()))),
        )
    };
    let notifier =
        systemd::Notifier::from_environment().map(|notifier| notifier.run(snapshots.clone()));
    let open_control = move || open_control_socket(socket.clone(), snapshots.clone());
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
) -> Result<Option<Task>, Hitch> {
    match ControlSocket::bind(chosen.as_deref().unwrap_or(DEFAULT_SOCKET.as_ref())).await {
        Ok(socket) => Ok(Some(Box::new(socket).run(snapshots))),
        Err(error) if chosen.is_none() => Err(Hitch::NotYet(anyhow!(
            "{error:#}; for `polsr status` to reach this daemon, give both --socket PATH"
        ))),
        Err(error) if control::may_pass(&error) => Err(Hitch::NotYet(error)),
        Err(error) => Err(Hitch::Mistake(anyhow!("{error:#}; choose another with --socket"))),
    }
}
