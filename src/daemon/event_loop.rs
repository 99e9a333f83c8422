//! Sleeps until a packet, a deadline or an order, and then lets the node act.

use std::io;

use anyhow::Result;
use polsr_api::SnapshotRequest;
use tokio::{sync::mpsc, task::yield_now};
use tracing::{info, warn};

use super::{alarm::Alarm, config::Config, node::Node, orders::Order};

/// Returns when a signal says stop.
pub async fn run(
    node: &mut Node,
    mut orders: mpsc::Receiver<Order>,
    mut requests: mpsc::Receiver<SnapshotRequest>,
    load: impl Fn() -> Result<Config>,
) -> io::Result<()> {
    let mut alarm = Alarm::new()?;
    loop {
        if node.turn() {
            // Under a flood the sockets are always ready; let signals and other tasks in.
            yield_now().await;
        }
        let deadline = node.next_deadline();
        tokio::select! {
            biased;
            Some(order) = orders.recv() => match order {
                Order::Stop(signal) => {
                    info!("stopping on {signal}");
                    return Ok(());
                }
                Order::Reload => match load() {
                    Ok(config) => node.reload(config),
                    Err(error) => warn!("keeping the old settings: {error:#}"),
                },
                Order::CheckInterfaces => node.check_interfaces(),
            },
            Some(reply) = requests.recv() => {
                // The asker may have given up.
                let _ = reply.send(node.snapshot());
            }
            () = node.sockets.readable() => {}
            () = node.inputs.stations.arrived() => {}
            Ok(()) = node.routes.others.changed() => node.review_networks(),
            rung = alarm.ring_at(deadline, node.clock) => rung?,
        }
    }
}
