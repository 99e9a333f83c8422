//! The rare things that the event loop must act on. Tasks watch for them and share one channel, so
//! that the loop has little to poll.

use std::time::Duration;

use anyhow::{Context, Result};
use tokio::{
    signal::unix::{SignalKind, signal},
    sync::mpsc,
    task::JoinSet,
    time::sleep,
};

use super::kernel::monitor::Monitor;

/// A storm of interface events costs one look in this time.
const INTERFACE_CHECK_GAP: Duration = Duration::from_millis(50);

#[derive(Debug, Clone, Copy)]
pub enum Order {
    /// With the signal's name.
    Stop(&'static str),
    Reload,
    CheckInterfaces,
}

/// From here on a signal waits its turn, and cannot cut the clean-up short.
pub fn listen(tasks: &mut JoinSet<()>) -> Result<mpsc::Receiver<Order>> {
    let (sender, orders) = mpsc::channel(1);
    for (kind, order) in [
        (SignalKind::terminate(), Order::Stop("SIGTERM")),
        (SignalKind::interrupt(), Order::Stop("SIGINT")),
        (SignalKind::hangup(), Order::Reload),
    ] {
        let (mut signal, sender) = (signal(kind).context("cannot catch signals")?, sender.clone());
        tasks.spawn(async move {
            while signal.recv().await.is_some() && sender.send(order).await.is_ok() {}
        });
    }
    let monitor = Monitor::of_interfaces()?;
    tasks.spawn(async move {
        loop {
            monitor.changed().await;
            if sender.send(Order::CheckInterfaces).await.is_err() {
                return;
            }
            sleep(INTERFACE_CHECK_GAP).await;
        }
    });
    Ok(orders)
}
