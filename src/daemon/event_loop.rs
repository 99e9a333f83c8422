//! Sleeps until a packet, a deadline or an order, and then lets the node act.

use std::{
    io,
    sync::Arc,
    task::{Context, Poll, Waker},
};

use anyhow::Result;
use polsr_api::SnapshotRequest;
use tokio::sync::mpsc;
use tracing::{info, warn};

use super::{config::Config, node::Node, orders::Order, process::Bell};

/// Returns when a signal says stop.
pub fn run(
    node: &mut Node,
    mut orders: mpsc::Receiver<Order>,
    mut requests: mpsc::Receiver<SnapshotRequest>,
    load: impl Fn() -> Result<Config>,
) -> io::Result<()> {
    let bell = Arc::new(Bell::new()?);
    let waker = Waker::from(bell.clone());
    let context = &mut Context::from_waker(&waker);
    loop {
        node.turn();
        if !bell.wait(node.sockets(), node.time_to_next_turn())? {
            continue;
        }
        node.collect_figures(context);
        match take(&mut orders, context) {
            Some(Order::Stop(signal)) => {
                info!("stopping on {signal}");
                return Ok(());
            }
            Some(Order::Reload) => match load() {
                Ok(config) => node.reload(config),
                Err(error) => warn!("keeping the old settings: {error:#}"),
            },
            Some(Order::CheckInterfaces) => node.check_interfaces(),
            Some(Order::CheckRoutes) => node.check_routes(),
            None => {}
        }
        if let Some(reply) = take(&mut requests, context) {
            // The asker may have given up.
            let _ = reply.send(node.snapshot());
        }
    }
}

/// One at a time, so that no sender can hold up routing. The bell rings again for the next.
fn take<T>(channel: &mut mpsc::Receiver<T>, context: &mut Context) -> Option<T> {
    let Poll::Ready(taken) = channel.poll_recv(context) else { return None };
    taken.inspect(|_| context.waker().wake_by_ref())
}
