//! The running node: the router, and the way between it and the sockets, the guard and the kernel.

use std::time::{Duration, Instant};

use polsr_api::Snapshot;
use polsr_core::{
    auth::Guard,
    olsr::{DropReason, LinkId, Outgoing, Router},
    time::Time,
};
use tracing::warn;

use super::{
    arrival::Arrival,
    clock::Clock,
    config::Config,
    faults::Faults,
    fixes::FixFeed,
    gateway::Gateway,
    journal::Journal,
    kernel::{devices::Device, route_writer::RouteWriter},
    log, on_link,
    recorder::Recorder,
    setup::Host,
    stations::Stations,
    traffic::TrafficWatch,
    udp::Sockets,
    watch::Watcher,
};

/// Waking this long after a deadline means that the process was stopped or starved.
const PAUSE: Duration = Duration::from_secs(2);

/// What the router is told besides packets.
pub struct Inputs {
    pub traffic: TrafficWatch,
    pub fixes: Option<FixFeed>,
    pub stations: Stations,
}

pub struct Node {
    pub config: Config,
    pub clock: Clock,
    pub router: Router,
    /// In the order of the router's interfaces.
    pub sockets: Sockets,
    /// `None` without a key.
    pub guard: Option<Guard>,
    pub host: Host,
    pub gateway: Gateway,
    pub faults: Faults,
    pub journal: Journal,
    pub recorder: Option<Recorder>,
    pub watcher: Option<Watcher>,
    pub inputs: Inputs,
    pub routes: RouteWriter,
    path_computation: Duration,
}

impl Node {
    /// It has no interfaces until [`Node::start`].
    pub fn new(
        config: Config,
        clock: Clock,
        faults: Faults,
        host: Host,
        routes: RouteWriter,
        inputs: Inputs,
        recorder: Option<Recorder>,
    ) -> Self {
        Self {
            router: Router::new(&config.routing, Vec::new(), Vec::new(), 0, clock.now()),
            sockets: Sockets::default(),
            guard: None,
            watcher: None,
            gateway: Gateway::default(),
            journal: Journal::default(),
            path_computation: Duration::ZERO,
            config,
            clock,
            faults,
            host,
            routes,
            inputs,
            recorder,
        }
    }

    /// Takes leave of the neighbours and the kernel.
    pub fn stop(mut self) {
        self.say_farewell(|_| true);
        self.routes.withdraw(self.clock.now());
        self.watcher.into_iter().for_each(Watcher::stop);
    }

    pub fn say_farewell(&mut self, can_send_on: impl Fn(&Device) -> bool) {
        let now = self.clock.now();
        self.router.say_farewell(now);
        while let Some(packet) = self.next_packet(now) {
            if can_send_on(self.sockets.device(packet.interface)) {
                self.sockets.send(&packet);
            }
        }
    }

    /// Does all that is due.
    pub fn turn(&mut self) {
        let now = self.catch_up();
        let late = now - self.router.next_deadline();
        if late > PAUSE {
            warn!(
                "this process did not run for {} s; dropping the packets that waited",
                late.as_secs()
            );
            self.sockets.discard_waiting();
        }
        if self.host.next_check <= now {
            self.check_interfaces();
        }
        self.receive(now);
        let Self { inputs: Inputs { traffic, stations, .. }, router, sockets, faults, .. } = self;
        traffic.update(now, router, sockets, faults);
        stations.update(now, router, sockets, traffic.entries(), faults);
        self.router.poll(now);
        while let Some(packet) = self.next_packet(now) {
            self.sockets.send(&packet);
        }
        if self.router.routes_are_stale() {
            let started = Instant::now();
            let changed = self.router.compute_routes(now);
            self.path_computation += started.elapsed();
            // What we refuse can change with no route of the router's.
            if changed || !self.gateway.uncovered.is_empty() {
                self.write_routes();
            }
        }
        if self.routes.write(now) {
            self.review_networks();
        }
        self.router.take_notices().for_each(|notice| self.journal.tell(now, notice));
        if let Some(watcher) = &mut self.watcher {
            watcher.update(now, &self.router, self.inputs.fixes.as_ref());
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.note(&mut self.router, now);
        }
    }

    pub fn next_deadline(&self) -> Time {
        self.router
            .next_deadline()
            .min(self.guard.as_ref().map_or(Time::NEVER, Guard::next_deadline))
            .min(self.watcher.as_ref().map_or(Time::NEVER, Watcher::deadline))
            .min(self.routes.deadline())
            .min(self.host.next_check)
    }

    /// Reads the clock and the newest fix.
    fn catch_up(&mut self) -> Time {
        let now = self.clock.now();
        if let Some(fixes) = &mut self.inputs.fixes {
            fixes.update(&mut self.router, self.clock, now, &mut self.journal);
        }
        now
    }

    fn receive(&mut self, now: Time) {
        let Self { sockets, router, guard, inputs: Inputs { traffic, .. }, .. } = self;
        sockets.receive(|interface, device, Arrival { from, unicast_ttl }, packet| {
            let link = LinkId { interface, remote: from };
            let is_on_link =
                |from| device.is_point_to_point || traffic.is_on_link(now, device, from);
            if let Some(guard) = guard {
                guard.receive(router, now, interface, from, packet);
            } else if unicast_ttl
                .is_none_or(|ttl| on_link::admits_unicast(router, link, ttl, packet, is_on_link))
            {
                router.receive(now, interface, from, packet);
            } else {
                router.refuse(DropReason::OffLink, from);
            }
        });
    }

    fn next_packet(&mut self, now: Time) -> Option<Outgoing> {
        match &mut self.guard {
            Some(guard) => guard.next_packet(&mut self.router, now),
            None => self.router.next_packet(),
        }
    }

    pub fn snapshot(&mut self) -> Snapshot {
        let now = self.catch_up();
        let mut snapshot = self.router.snapshot(now);
        snapshot.counters.path_computation_s = self.path_computation.as_secs_f64();
        snapshot.counters.drops.insert("send_failed".into(), self.sockets.failed_sends());
        snapshot.counters.drops.insert("unlogged".into(), log::dropped());
        snapshot.watch = self.watcher.as_ref().map(Watcher::status);
        snapshot.faults = self.faults.list();
        snapshot.faults.extend(self.inputs.fixes.as_ref().and_then(FixFeed::fault));
        if let Some(recorder) = &self.recorder {
            snapshot.counters.drops.insert("unrecorded".into(), recorder.dropped());
        }
        snapshot
    }
}
