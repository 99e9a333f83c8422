//! One live run: keeps the world in step with the clock, and carries frames between the hosts.

use std::{
    io::Read,
    path::Path,
    time::{Duration, Instant, UNIX_EPOCH},
};

use anyhow::{Context, Result, ensure};
use nix::{
    errno::Errno,
    sys::{
        epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout},
        resource::{Resource, getrlimit, setrlimit},
    },
};
use polsr_core::time::Time;

use super::{
    Pace,
    daemon::Daemon,
    files,
    host::Host,
    medium::Medium,
    nmea,
    programs::Launch,
    uart::{Baud, Uart},
};
use crate::recorded::utc;
use crate::sim::{
    Job, NodeIndex, RouterKind,
    departures::{Departures, Source},
    ledger,
    tally::{DEADLINE, Tally},
    wifi::Ns3,
    world::{TICK, World},
};

/// A tick that starts later than this has skewed the daemons' timers against the flight.
const LATE: Duration = Duration::from_millis(100);
/// On a shared channel, frames that are handed over late come in bunches and collide. A run that
/// spends longer than this behind is void.
const MOST_TIME_BEHIND: Duration = Duration::from_secs(1);

pub struct Options<'a> {
    /// The folder that each `polsrd` records to, if any.
    pub record: Option<&'a Path>,
    /// The folder of their control sockets, which are otherwise hidden.
    pub sockets: Option<&'a Path>,
    /// In place of our own model of 802.11.
    pub ns3: Option<&'a Ns3>,
    pub pace: Pace,
    /// The speed of each receiver's line. Without it, an epoch arrives all at once.
    pub gps_baud: Option<Baud>,
}

struct Session<'a> {
    job: &'a Job<'a>,
    options: &'a Options<'a>,
    world: World<'a>,
    hosts: &'a [Host],
    /// `None` while a node is off.
    daemons: Vec<Option<Daemon>>,
    /// From each node's receiver.
    uarts: Vec<Uart>,
    /// Watches each host's radio and its socket for the group, with the node as its data.
    radios: Epoll,
    medium: Medium<'a>,
    started: Instant,
}

pub fn run(job: &Job, options: &Options) -> Result<Tally> {
    // Each node takes six descriptors.
    let (_, most_files) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most_files, most_files)?;

    let joins = !job.scenario.multicasts.is_empty();
    let hosts = (0..job.scenario.nodes.len()).map(|node| Host::create(node, &options.pace, joins));
    let hosts = hosts.collect::<Result<Vec<_>>>()?;
    let radios = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
    for (host, node) in hosts.iter().zip(0..) {
        radios.add(&host.radio, EpollEvent::new(EpollFlags::EPOLLIN, node))?;
        if let Some(socket) = &host.group {
            radios.add(socket, EpollEvent::new(EpollFlags::EPOLLIN, node))?;
        }
    }
    let mut session = Session {
        job,
        options,
        world: World::new(job.scenario, job.seed),
        daemons: hosts.iter().map(|_| None).collect(),
        uarts: hosts.iter().map(|_| Uart::default()).collect(),
        hosts: &hosts,
        radios,
        medium: Medium::new(job, &hosts, options.ns3)?,
        started: Instant::now(),
    };
    session.switch_nodes()?;
    session.started = Instant::now();
    let warm_up = options.pace.real_time(Duration::from_secs(job.scenario.warm_up_s.into()));
    session.medium.tally.start_utc = utc((UNIX_EPOCH.elapsed()? + warm_up).as_secs_f64());
    session.fly()
}

impl Session<'_> {
    fn fly(mut self) -> Result<Tally> {
        let (mut departures, mut time_behind, mut worst) =
            (Departures::new(self.job.scenario.flows.len()), Duration::ZERO, Duration::ZERO);
        loop {
            let behind = self.now() - self.world.now();
            if behind > LATE && self.world.is_counted() {
                (time_behind, worst) = (time_behind + TICK, worst.max(behind));
            }
            ensure!(
                time_behind <= MOST_TIME_BEHIND || !self.medium.is_shared(),
                "{}: this machine fell behind the flight, by up to {:.2} s, so the run is void; \
                 fly it again with --slow {}, or with --parallel 1",
                self.job.router,
                worst.as_secs_f64(),
                2.0 * self.options.pace.slowness(),
            );

            self.begin_tick()?;
            for &(at, source) in departures.in_tick(&self.world, |_| None) {
                self.carry_frames_until(at)?;
                match source {
                    Source::Flow(flow) => self.medium.depart(at, flow, &self.world),
                    Source::Multicast(flow) => self.medium.multicast(at, flow, &self.world),
                }
            }
            self.carry_frames_until(self.world.now() + TICK)?;
            if !self.world.advance() {
                break;
            }
        }
        if self.medium.is_shared() || !self.job.scenario.multicasts.is_empty() {
            self.carry_frames_until(self.world.now() + DEADLINE)?;
        }
        if self.options.record.is_some() {
            Daemon::stop_all(self.daemons.drain(..).flatten().collect());
        }
        self.medium.settle(self.world.now() + ledger::LIFETIME);
        if !time_behind.is_zero() {
            self.medium.tally.warnings.push(format!(
                "{}: this machine was behind real time for {:.1} s, by up to {:.2} s, which can add loss; try --parallel 1, --slow 2, or a quieter machine",
                self.job.router,
                time_behind.as_secs_f64(),
                worst.as_secs_f64(),
            ));
        }
        Ok(self.medium.tally)
    }

    fn now(&self) -> Time {
        Time::ZERO + self.options.pace.flight_time(self.started.elapsed())
    }

    fn begin_tick(&mut self) -> Result<()> {
        self.switch_nodes()?;
        let now = self.world.now();
        self.deliver_positions(now);
        for (node, uart) in self.uarts.iter_mut().enumerate() {
            if let Some(fix) = self.world.fix(node) {
                let epoch = nmea::sentences(now - Time::ZERO, &fix);
                uart.send(now, epoch.as_bytes(), self.options.gps_baud);
            }
        }
        self.deliver_positions(now);
        self.medium.begin_tick(&self.world)?;
        if self.world.starts_second() {
            self.measure_daemons()?;
            self.job.second_passed()?;
        }
        Ok(())
    }

    /// Gives the time at which more bytes arrive.
    fn deliver_positions(&mut self, now: Time) -> Time {
        for (uart, host) in self.uarts.iter_mut().zip(self.hosts) {
            while let Some(piece) = uart.take_arrived(now) {
                host.gps.write(&piece);
            }
        }
        self.uarts.iter().map(Uart::next_arrival).fold(Time::NEVER, Time::min)
    }

    fn switch_nodes(&mut self) -> Result<()> {
        let Job { scenario, router, .. } = self.job;
        for (node, (daemon, host)) in self.daemons.iter_mut().zip(self.hosts).enumerate() {
            if !self.world.is_on(node) {
                *daemon = None;
            } else if daemon.is_none() {
                let gps = match (self.options.gps_baud, router.on(node)) {
                    (Some(baud), RouterKind::Polsr(_)) => {
                        format!("{}:{}", host.gps.path, baud as u32)
                    }
                    _ => host.gps.path.clone(),
                };
                let mut launch = Launch::of(router.on(node), scenario, node, &gps)?;
                let Options { record, sockets, .. } = self.options;
                for (flag, folder, end) in
                    [("--record", record, "rec"), ("--socket", sockets, "sock")]
                {
                    if let (Some(folder), RouterKind::Polsr(_)) = (folder, router.on(node)) {
                        let path = files::path(folder, self.job, node, end)?;
                        launch.args.extend([flag.into(), path.into()]);
                    }
                }
                if record.is_some() && matches!(router.on(node), RouterKind::Polsr(_)) {
                    launch.watch_sink(scenario, node);
                }
                *daemon = Some(Daemon::start(&launch, host, &self.options.pace)?);
            }
        }
        Ok(())
    }

    /// Each sample covers the second that has just ended.
    fn measure_daemons(&mut self) -> Result<()> {
        for (daemon, node) in self.daemons.iter_mut().zip(&self.job.scenario.nodes) {
            let Some(daemon) = daemon else { continue };
            let usage = daemon
                .measure()
                .with_context(|| format!("node {:?} under {}", node.name, self.job.router))?;
            if self.world.second() > Some(0) {
                self.medium.tally.usage += usage;
            }
        }
        Ok(())
    }

    /// Even when late, it carries what is waiting, a hop at each turn.
    fn carry_frames_until(&mut self, end: Time) -> Result<()> {
        const TURNS_WHEN_LATE: u32 = 64;
        let (mut events, mut frame, mut late_turns) = ([EpollEvent::empty(); 64], [0; 2048], 0);
        // A shared channel is run a millisecond of the flight at a time.
        let step_ms = self.options.pace.real_time(Duration::from_millis(1)).as_millis();
        while late_turns < TURNS_WHEN_LATE {
            let wake = self.deliver_positions(self.now()).min(end);
            let left_ms = self.options.pace.real_time(wake - self.now()).as_micros().div_ceil(1000);
            late_turns += u32::from(left_ms == 0 && wake == end);
            let wait_ms = if self.medium.is_shared() { left_ms.min(step_ms) } else { left_ms };
            let ready = match self.radios.wait(&mut events, EpollTimeout::try_from(wait_ms)?) {
                Err(Errno::EINTR) => continue,
                ready => ready?,
            };
            let now = self.now();
            self.medium.run_until(now)?;
            for node in events[..ready].iter().map(|event| event.data() as NodeIndex) {
                while let Ok(len) = (&self.hosts[node].radio).read(&mut frame) {
                    self.medium.carry(now, node, &frame[..len], &self.world)?;
                }
                self.medium.take_multicasts(now, node);
            }
            if now >= end && (ready == 0 || self.medium.is_shared()) {
                break;
            }
        }
        Ok(())
    }
}
