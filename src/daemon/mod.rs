//! `polsrd`: hosts the router on real sockets, the real clock and the kernel's routing table.

mod alarm;
mod clock;
pub mod config;
pub mod control;
mod event_loop;
mod fixes;
mod instance;
mod kernel;
mod plugins;
mod readiness;
mod recorder;
mod signals;
mod udp;

use std::{
    hash::{BuildHasher, RandomState},
    path::Path,
    time::Duration,
};

use anyhow::{Context, Result, anyhow};
use polsr_api::{FixSink, SnapshotSource};
use tokio::task::JoinSet;
use tracing::{info, warn};

use self::{
    clock::Clock,
    config::Config,
    control::{ControlSocket, DEFAULT_SOCKET},
    event_loop::EventLoop,
    fixes::FixFeed,
    instance::InstanceLock,
    kernel::{
        devices::{self, Device},
        route_table::RouteTable,
        route_writer::RouteWriter,
        sysctl::Sysctls,
    },
    recorder::Recorder,
    signals::Signals,
    udp::Sockets,
};
use crate::olsr::{Interface, Router};

/// Routes until SIGTERM or SIGINT. The config has passed [`Config::check`].
pub fn run(config: &Config) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.context("cannot start the event loop")?.block_on(serve(config))
}

async fn serve(config: &Config) -> Result<()> {
    let clock = Clock::start();
    let signals = Signals::catch().context("cannot catch signals")?;

    // Open everything first: a daemon that cannot start must leave the kernel as it found it.
    let netlink = kernel::connect()?;
    let mut devices = Vec::new();
    for interface in &config.interfaces {
        devices.push(devices::find(&netlink, interface.name.as_str()).await?);
    }
    let _only_instance = InstanceLock::acquire()?;
    let sockets = Sockets::bind(&devices)?;
    let fix_source = plugins::open_fix_source(config)?;
    let mut recorder = Recorder::open(config, &devices, clock)?;
    let mut consumers = plugins::open_consumers(config)?;
    if let Some(control) = open_control_socket(config.socket.as_deref()).await? {
        consumers.push(Box::new(control));
    }

    let routes = RouteWriter::spawn(RouteTable::take_over(netlink, config.kernel).await?);
    let names = devices.iter().map(|device| device.name.as_str());
    let _restored_at_exit = config.kernel.sysctls.then(|| Sysctls::apply(names)).transpose()?;

    let router = build_router(config, &devices, clock);
    let mut tasks = JoinSet::new();
    let (snapshots, requests) = SnapshotSource::channel();
    for consumer in consumers {
        tasks.spawn(consumer.run(snapshots.clone()));
    }
    let fixes = fix_source.zip(config.gps.clone()).map(|(source, gps)| {
        let (sink, latest) = FixSink::channel();
        tasks.spawn(source.run(sink));
        recorder.iter_mut().for_each(|recorder| recorder.follow(&latest));
        FixFeed::new(gps, latest)
    });

    let path_computation = Duration::ZERO;
    let event_loop =
        EventLoop { router, clock, devices, sockets, routes, fixes, recorder, path_computation };
    let outcome = event_loop.run(signals, requests).await;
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

fn build_router(config: &Config, devices: &[Device], clock: Clock) -> Router {
    let mut interfaces = Vec::new();
    for (Device { name, address, mtu, .. }, settings) in devices.iter().zip(&config.interfaces) {
        info!("routing on {name} as {address}");
        interfaces.push(Interface {
            name: name.clone(),
            address: *address,
            mtu: *mtu,
            cost_multiplier: settings.cost_multiplier,
        });
    }
    let announced = config.announce.iter().map(|announcement| announcement.0).collect();
    // The standard library keys its hashers from the kernel, without waiting for entropy at boot.
    let seed = RandomState::new().hash_one(());

    let mut router = Router::new(&config.routing, interfaces, announced, seed, clock.now());
    if let Some(position) = config.position {
        router.set_fixed_position(position.0);
    } else if config.gps.is_none() {
        info!("no position given (--gps or --position); routing on plain ETX");
    }
    router
}
