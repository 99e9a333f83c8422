//! The running node: a packet's way from the air through the router to the kernel's routes, and how
//! the parts follow a change of settings or interfaces.

use std::{
    io::{self, ErrorKind},
    os::fd::BorrowedFd,
    task::Context,
    time::{Duration, Instant},
};

use anyhow::{Error, Result};
use polsr_api::Snapshot;
use polsr_core::{olsr::Router, time::Time};
use tracing::{info, warn};

use super::{
    air::Air,
    config::Config,
    inputs::Inputs,
    kernel::{Device, Kernel, Survey},
    multicast::Multicast,
    outputs::Outputs,
    process::{Clock, Faults, random_seed},
};

/// Waking this long after a deadline means that the process was stopped or starved.
const PAUSE: Duration = Duration::from_secs(2);
/// Linux tells of most changes, but not of every sysctl's, nor of a port that comes free.
const CHECK_GAP: Duration = Duration::from_secs(10);
const RETRY_GAP: Duration = Duration::from_secs(1);

pub struct Node {
    config: Config,
    clock: Clock,
    faults: Faults,
    inputs: Inputs,
    air: Air,
    router: Router,
    kernel: Kernel,
    multicast: Multicast,
    outputs: Outputs,
    /// Of the interfaces.
    next_check: Time,
    path_computation: Duration,
}

impl Node {
    /// Only a lack of privileges stops the start. Any other fault is waited out.
    pub fn start(
        config: Config,
        clock: Clock,
        faults: Faults,
        inputs: Inputs,
        mut air: Air,
        kernel: Kernel,
        outputs: Outputs,
    ) -> Result<Self> {
        air.set_keys(config.keys.clone())?;
        let mut node = Self {
            router: Router::new(&config.routing, Vec::new(), Vec::new(), 0, clock.now()),
            multicast: Multicast::open(&config, faults.clone())?,
            next_check: Time::ZERO,
            path_computation: Duration::ZERO,
            config,
            clock,
            faults,
            inputs,
            air,
            kernel,
            outputs,
        };
        let mut faults = node.fit_to_interfaces();
        if let Some(index) = faults.iter().position(is_refusal) {
            return Err(faults.swap_remove(index));
        }
        node.report(&faults);
        node.note_retired_keys();
        node.set_watch();
        Ok(node)
    }

    /// Does all that is due.
    pub fn turn(&mut self) {
        let now = self.catch_up();
        self.skip_any_pause(now);
        if self.next_check <= now {
            self.check_interfaces();
        }

        let Self { config, inputs, air, router, kernel, multicast, outputs, .. } = self;
        air.receive(now, router);
        inputs.update_surveys(now, router);
        inputs.land.update(now, router);
        air.watch_links(now, router, inputs.take_figures());
        router.poll(now);
        air.send(now, router, |_| true);
        if router.routes_are_stale() {
            let started = Instant::now();
            let has_changed = router.compute_routes(now);
            self.path_computation += started.elapsed();
            kernel.routes().follow(now, router, has_changed);
        }
        if kernel.routes().write(now) {
            kernel.routes().announce(self.clock.now(), config, router);
        }
        for notice in outputs.note(now, router) {
            inputs.tell_pilot(notice);
        }
        multicast.turn(now, air, router);
    }

    /// Reads the clock and the newest fix.
    fn catch_up(&mut self) -> Time {
        let now = self.clock.now();
        self.inputs.update_fix(now, self.clock, &mut self.router);
        now
    }

    fn skip_any_pause(&self, now: Time) {
        let late = now - self.router.next_deadline();
        if late > PAUSE {
            let seconds = late.as_secs();
            warn!("this process did not run for {seconds} s; dropping the packets that waited");
            self.air.discard_waiting();
        }
    }

    pub fn time_to_next_turn(&self) -> Duration {
        let deadlines = [
            self.air.next_deadline(),
            self.router.next_deadline(),
            self.kernel.next_deadline(),
            self.multicast.next_deadline(),
            self.outputs.next_deadline(),
        ];
        deadlines.into_iter().fold(self.next_check, Time::min) - self.clock.now()
    }

    /// A packet on any of these calls for a turn.
    pub fn sockets(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.air.descriptors().chain(self.multicast.descriptors())
    }

    /// Takes the radios' figures for the next turn, and asks to be woken when there are more.
    pub fn collect_figures(&mut self, context: &mut Context) {
        self.inputs.collect_figures(context);
    }

    pub fn snapshot(&mut self) -> Snapshot {
        let now = self.catch_up();
        let mut snapshot = self.router.snapshot(now);
        snapshot.counters.path_computation_s = self.path_computation.as_secs_f64();
        snapshot.counters.drops.insert("send_failed".into(), self.air.failed_sends());
        self.outputs.describe(now, &self.router, &mut snapshot);
        snapshot.multicast = self.multicast.status(now, &self.config.multicast);
        snapshot.faults = self.faults.list();
        snapshot.faults.extend(self.inputs.faults());
        snapshot
    }

    /// Takes leave of the neighbours and the kernel.
    pub fn stop(mut self) {
        self.say_farewell(|_| true);
        self.kernel.restore();
        self.outputs.close();
    }

    fn say_farewell(&mut self, can_send_on: impl Fn(&Device) -> bool) {
        let now = self.clock.now();
        self.router.say_farewell(now);
        self.air.send(now, &mut self.router, can_send_on);
    }

    pub fn reload(&mut self, mut config: Config) {
        if let Err(error) = self.air.set_keys(config.keys.clone()) {
            return warn!("keeping the old settings: {error:#}");
        }
        for key in config.keep_fixed_at_start(&self.config) {
            warn!("the change to {key} takes a restart");
        }
        self.config = config;
        self.inputs.land.reload(&self.config, &mut self.router);
        self.note_retired_keys();
        self.check_interfaces();
        // New settings and filters can change routes that no packet has made stale.
        self.router.compute_routes(self.clock.now());
        self.kernel.routes().follow(self.clock.now(), &self.router, true);
        self.set_watch();
        info!("reloaded the settings");
    }

    fn set_watch(&mut self) {
        self.inputs.set_watch(&self.config);
        self.outputs.set_watch(self.clock.now(), &self.config);
    }

    fn note_retired_keys(&self) {
        self.config.routing.note_on_retired_keys().inspect(|note| info!("{note}"));
    }

    /// Someone else may have changed the kernel's routes.
    pub fn check_routes(&mut self) {
        self.kernel.routes().review();
    }

    pub fn check_interfaces(&mut self) {
        let faults = self.fit_to_interfaces();
        self.report(&faults);
        self.check_metrics();
    }

    /// Costs of two metrics do not compare, so such a mesh takes poor paths.
    fn check_metrics(&self) {
        let ours = self.config.routing.metric.name();
        let fault = self.router.on_other_metrics(self.clock.now()).next().map(|(node, theirs)| {
            let theirs = theirs.name();
            format!("{node} runs the metric {theirs} and this node {ours}; set the same on all")
        });
        self.faults.report("metrics", fault);
    }

    fn report(&mut self, faults: &[Error]) {
        self.next_check = self.clock.now() + if faults.is_empty() { CHECK_GAP } else { RETRY_GAP };
        self.faults.report("interfaces", faults.iter().map(|fault| format!("{fault:#}")));
    }

    /// Gives what went wrong with particular interfaces. The others are routed on regardless.
    fn fit_to_interfaces(&mut self) -> Vec<Error> {
        let can_use = |device: &Device| self.air.can_use(device);
        let survey = match self.kernel.survey(&self.config, self.router.address(), can_use) {
            Ok(survey) => survey,
            Err(fault) => return vec![fault],
        };
        if survey.has_new_address {
            // From an address that has gone, it would pass for a forgery.
            self.say_farewell(|device| survey.ready.contains(device));
        }
        let (devices, mut faults) = self.air.rebind(&survey);
        self.inputs.set_devices(&devices);
        faults
            .extend(self.kernel.route_on(self.clock.now(), &self.config, &survey, &devices).err());
        self.fit_router(&survey);
        self.router.set_can_relay(self.clock.now(), self.kernel.check_forwarding(&devices));
        // An interface that was made anew has a new index, even if no next hop has changed.
        self.kernel.routes().announce(self.clock.now(), &self.config, &mut self.router);
        let parts = (&mut self.air, &mut self.router);
        let unfit = self.multicast.fit(self.clock.now(), &self.config.multicast, &devices, parts);
        // Routing goes on without it, so no refusal here may stop the start.
        self.faults.report("multicast interfaces", unfit.iter().map(|fault| format!("{fault:#}")));
        faults
    }

    fn fit_router(&mut self, survey: &Survey) {
        let (config, router, now) = (&self.config, &mut self.router, self.clock.now());
        let interfaces = self.air.interfaces(config);
        self.outputs.set_interfaces(config, &interfaces);
        if survey.has_new_address {
            let seed = random_seed();
            router.start_afresh(Router::new(&config.routing, interfaces, Vec::new(), seed, now));
        } else {
            router.set_interfaces(now, interfaces);
        }
        router.set_settings(&config.routing);
        router.set_profile(config.profile());
        router.set_prefix_filter(config.prefix_filter());
        router.set_fixed_position(config.position.map(|position| position.0));
    }
}

fn is_refusal(fault: &Error) -> bool {
    let kind = fault.downcast_ref().map(io::Error::kind);
    matches!(kind, Some(ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem))
}
