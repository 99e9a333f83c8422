//! `polsrd`: hosts the router on real sockets, the real clock and the kernel's routing table.

mod alarm;
mod clock;
pub mod config;
pub mod control;
mod event_loop;
mod fixes;
mod instance;
mod journal;
mod kernel;
pub mod key_file;
mod node;
mod orders;
pub mod plugins;
mod readiness;
mod recorder;
mod setup;
mod stations;
mod systemd;
mod traffic;
mod udp;

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use polsr_api::{FixSink, RadioSink, SnapshotSource};
use tokio::task::JoinSet;
use tracing::{info, warn};

use self::{
    clock::Clock,
    config::Config,
    control::{ControlSocket, DEFAULT_SOCKET},
    fixes::FixFeed,
    instance::InstanceLock,
    kernel::{Netlink, route_table::RouteTable, route_writer::RouteWriter},
    node::{Inputs, Node},
    recorder::Recorder,
    stations::Stations,
    traffic::TrafficWatch,
};

/// Routes until SIGTERM or SIGINT. `load` gives a checked config, at the start and on each SIGHUP.
pub fn run(load: impl Fn() -> Result<Config>) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.context("cannot start the event loop")?.block_on(serve(load))
}

async fn serve(load: impl Fn() -> Result<Config>) -> Result<()> {
    let (config, clock) = (load()?, Clock::start());
    let mut tasks = JoinSet::new();
    let orders = orders::listen(&mut tasks)?;

    // Open everything first: a daemon that cannot start must leave the kernel as it found it.
    let netlink = Netlink::connect()?;
    let traffic = TrafficWatch::open()?;
    let _only_instance = InstanceLock::acquire()?;
    udp::check_privileges()?;
    let fix_source = plugins::open_fix_source(&config)?;
    let mut consumers = plugins::open_consumers(&config)?;
    if let Some(control) = open_control_socket(config.socket.as_deref()).await? {
        consumers.push(Box::new(control));
    }
    consumers.extend(systemd::Notifier::from_environment());
    let mut recorder = Recorder::open(&config, clock)?;
    let routes = RouteWriter::spawn(RouteTable::take_over(netlink.clone(), config.kernel).await?)?;

    let fixes = fix_source.zip(config.gps.clone()).map(|(source, gps)| {
        let (sink, latest) = FixSink::channel();
        tasks.spawn(source.run(sink));
        recorder.iter_mut().for_each(|recorder| recorder.follow(&latest));
        FixFeed::new(gps, latest)
    });
    if config.gps.is_none() && config.position.is_none() {
        info!("no position given (--gps or --position); routing on plain ETX");
    }
    let (sink, stations) = RadioSink::channel();
    if let Some(source) = plugins::open_radio_source(&config) {
        tasks.spawn(source.run(sink));
    }
    let inputs = Inputs { traffic, fixes, stations: Stations::new(stations) };
    let mut node = Node::new(config, clock, netlink, routes, inputs, recorder);
    node.start().await?;

    let (snapshots, requests) = SnapshotSource::channel();
    for consumer in consumers {
        tasks.spawn(consumer.run(snapshots.clone()));
    }
    let outcome = event_loop::run(&mut node, orders, requests, load).await;
    node.stop().await;
    tasks.shutdown().await;
    outcome.context("the timer failed")
}

/// Routing matters more than status, so only a path that the user chose is worth failing for.
async fn open_control_socket(chosen: Option<&Path>) -> Result<Option<ControlSocket>> {
    match ControlSocket::bind(chosen.unwrap_or(Path::new(DEFAULT_SOCKET))).await {
        Ok(socket) => Ok(Some(socket)),
        Err(error) if chosen.is_some() => Err(anyhow!("{error:#}; choose another with --socket")),
        Err(error) => {
            warn!("{error:#}; for `polsr status` to reach this daemon, give both --socket PATH");
            Ok(None)
        }
    }
}
