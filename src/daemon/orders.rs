//! The rare things that the event loop must act on. They share one channel, so that the loop has
//! little to poll, and a thread that no plugin can block.

use std::time::Duration;

use anyhow::{Context, Result};
use tokio::{
    signal::unix::{SignalKind, signal},
    sync::mpsc,
    time::sleep,
};

use super::{
    kernel::monitor::Monitor,
    process::tasks::{self, TaskThread},
};

/// A storm of the kernel's events costs one look in this time.
const CHECK_GAP: Duration = Duration::from_millis(50);
/// Others change routes in bursts, such as a deletion and its replacement.
const SETTLING: Duration = Duration::from_millis(50);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Order {
    /// With the signal's name.
    Stop(&'static str),
    Reload,
    CheckInterfaces,
    CheckRoutes,
}

/// From here on a signal waits its turn, and cannot cut the clean-up short.
/// Our own routes are written from `own_port`.
pub fn listen(own_port: u32) -> Result<(mpsc::Receiver<Order>, TaskThread)> {
    let runtime = tasks::runtime()?;
    let orders = runtime.block_on(async { spawn_listeners(own_port) })?;
    Ok((orders, TaskThread::start("orders", runtime)?))
}

fn spawn_listeners(own_port: u32) -> Result<mpsc::Receiver<Order>> {
    let (sender, orders) = mpsc::channel(1);
    for (kind, order) in [
        (SignalKind::terminate(), Order::Stop("SIGTERM")),
        (SignalKind::interrupt(), Order::Stop("SIGINT")),
        (SignalKind::hangup(), Order::Reload),
    ] {
        let (mut signal, sender) = (signal(kind).context("cannot catch signals")?, sender.clone());
        tokio::spawn(async move {
            while signal.recv().await.is_some() && sender.send(order).await.is_ok() {}
        });
    }
    for (monitor, order) in [
        (Monitor::of_interfaces()?, Order::CheckInterfaces),
        (Monitor::of_routes(own_port)?, Order::CheckRoutes),
    ] {
        let (monitor, sender) = (monitor.watched()?, sender.clone());
        tokio::spawn(async move {
            loop {
                monitor.changed().await;
                if order == Order::CheckRoutes {
                    sleep(SETTLING).await;
                }
                if sender.send(order).await.is_err() {
                    return;
                }
                sleep(CHECK_GAP).await;
            }
        });
    }
    Ok(orders)
}
