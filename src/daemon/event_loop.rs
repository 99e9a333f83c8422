//! The running daemon: sleeps until a packet or a deadline, and does what the router then asks.

use std::{
    io,
    time::{Duration, Instant},
};

use polsr_api::{Snapshot, SnapshotRequest};
use tokio::{sync::mpsc, task::yield_now};
use tracing::info;

use super::{
    alarm::Alarm,
    clock::Clock,
    fixes::FixFeed,
    kernel::{devices::Device, route_table::KernelRoute, route_writer::RouteWriter},
    recorder::Recorder,
    signals::Signals,
    udp::Sockets,
};
use crate::{olsr::Router, time::Time};

pub struct EventLoop {
    pub router: Router,
    pub clock: Clock,
    /// In the order of the router's interfaces.
    pub devices: Vec<Device>,
    pub sockets: Sockets,
    pub routes: RouteWriter,
    pub fixes: Option<FixFeed>,
    pub recorder: Option<Recorder>,
    pub path_computation: Duration,
}

impl EventLoop {
    /// Routes until a signal says stop, then takes leave of the neighbours and the kernel.
    pub async fn run(
        mut self,
        mut signals: Signals,
        mut requests: mpsc::Receiver<SnapshotRequest>,
    ) -> io::Result<()> {
        let mut alarm = Alarm::new()?;
        // As a task of its own, it costs the loop next to nothing to poll.
        let mut stop = tokio::spawn(async move {
            let signal = signals.stop().await;
            info!("stopping on {signal}");
        });
        let outcome = loop {
            if self.turn() {
                // Under a flood the sockets are always ready; let signals and other tasks in.
                yield_now().await;
            }
            tokio::select! {
                            biased;
                            _ = &mut stop => break Ok(()),
                            Some(reply) = requests.recv() => {
                                // The asker may have given up.
                                let _ = reply.send(self.snapshot());
                            }
                            () = self.sockets.readable() => {}
                            rung = alarm.ring_at(self.router.next_deadline(), self.clock) => {
            if rung.is_err() {
            break rung;
            }
            }
                        }
        };

        self.router.say_farewell(self.clock.now());
        self.send_packets();
        self.routes.withdraw().await;
        outcome
    }

    /// Does all that is due. Returns whether more packets may be waiting.
    fn turn(&mut self) -> bool {
        let now = self.catch_up();
        let backlog = self.sockets.receive(|interface, sender, packet| {
            self.router.receive(now, interface, sender, packet);
        });
        self.router.poll(now);
        self.send_packets();
        if self.router.routes_are_stale() {
            self.compute_routes(now);
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.note(&mut self.router, now);
        }
        backlog
    }

    /// Reads the clock and the newest fix.
    fn catch_up(&mut self) -> Time {
        let now = self.clock.now();
        if let Some(fixes) = &mut self.fixes {
            fixes.update(&mut self.router, self.clock, now);
        }
        now
    }

    fn send_packets(&mut self) {
        while let Some((interface, packet)) = self.router.next_packet() {
            self.sockets.broadcast(interface, &packet);
        }
    }

    fn compute_routes(&mut self, now: Time) {
        let started = Instant::now();
        let changed = self.router.compute_routes(now);
        self.path_computation += started.elapsed();
        if changed {
            self.routes.set(self.router.routes().iter().map(|route| KernelRoute {
                destination: route.destination,
                gateway: route.next_hop,
                device_index: self.devices[route.interface].index,
            }));
        }
    }

    fn snapshot(&mut self) -> Snapshot {
        let now = self.catch_up();
        let mut snapshot = self.router.snapshot(now);
        snapshot.counters.path_computation_s = self.path_computation.as_secs_f64();
        snapshot.counters.drops.insert("send_failed".into(), self.sockets.failed_sends());
        if let Some(recorder) = &self.recorder {
            snapshot.counters.drops.insert("unrecorded".into(), recorder.dropped());
        }
        snapshot
    }
}
