//! One live run: keeps the world in step with the clock, and carries frames between the hosts.

use std::{
    io::{Read, Write},
    path::Path,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use nix::{
    errno::Errno,
    sys::{
        epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout},
        resource::{Resource, getrlimit, setrlimit},
    },
};
use polsr_core::time::Time;
use rand::RngExt;

use super::{
    daemon::Daemon,
    frame::{self, Addressee, Contents},
    host::Host,
    nmea,
    programs::Launch,
    recordings,
    traffic::{self, Traffic},
};
use crate::sim::{
    Job, NodeIndex, RouterKind,
    random::{Rng, Stream},
    tally::Tally,
    world::{TICK, TICKS_PER_SECOND, World},
};

/// A tick that starts later than this has skewed the daemons' timers against the flight.
const LATE: Duration = Duration::from_millis(100);

struct Session<'a> {
    job: &'a Job<'a>,
    /// The folder that each `polsrd` records to, if any.
    record: Option<&'a Path>,
    world: World<'a>,
    hosts: Vec<Host>,
    /// `None` while a node is off.
    daemons: Vec<Option<Daemon>>,
    /// Watches each host's radio, with the node as its data.
    radios: Epoll,
    rng: Rng,
    traffic: Traffic,
    tally: Tally,
    started: Instant,
}

pub fn run(job: &Job, record: Option<&Path>) -> Result<Tally> {
    // Each node takes six descriptors.
    let (_, most_files) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most_files, most_files)?;

    let hosts = (0..job.scenario.nodes.len()).map(Host::create).collect::<Result<Vec<_>>>()?;
    let radios = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
    for (host, node) in hosts.iter().zip(0..) {
        radios.add(&host.radio, EpollEvent::new(EpollFlags::EPOLLIN, node))?;
    }
    let mut session = Session {
        job,
        record,
        world: World::new(job.scenario, job.seed),
        daemons: hosts.iter().map(|_| None).collect(),
        hosts,
        radios,
        rng: job.seed.rng(Stream::Data, 0),
        traffic: Traffic::default(),
        tally: Tally::new(job.scenario, job.seed.run == 0),
        started: Instant::now(),
    };
    session.switch_nodes()?;
    session.started = Instant::now();
    session.fly()
}

impl Session<'_> {
    fn fly(mut self) -> Result<Tally> {
        let (mut departures, mut late_ticks, mut worst) = (Vec::new(), 0, Duration::ZERO);
        loop {
            let behind = self.now() - self.world.now();
            late_ticks += u32::from(behind > LATE);
            worst = worst.max(behind);

            self.begin_tick()?;
            self.job.scenario.departures(&self.world, &mut departures);
            for &(at, flow) in &departures {
                self.carry_frames_until(at)?;
                self.traffic.send(at, self.job.scenario, flow, self.world.second(), &self.hosts);
            }
            self.carry_frames_until(self.world.now() + TICK)?;
            if !self.world.advance() {
                break;
            }
        }
        self.traffic.settle(self.world.now() + traffic::LIFETIME, &mut self.tally);
        if late_ticks > 0 {
            self.tally.warnings.push(format!(
                "{}: this machine was behind real time for {:.1} s, by up to {:.2} s, which can add loss; try --parallel 1, or a quieter machine",
                self.job.router,
                f64::from(late_ticks) / f64::from(TICKS_PER_SECOND),
                worst.as_secs_f64(),
            ));
        }
        Ok(self.tally)
    }

    fn now(&self) -> Time {
        Time::ZERO + self.started.elapsed()
    }

    fn begin_tick(&mut self) -> Result<()> {
        self.switch_nodes()?;
        for (node, host) in self.hosts.iter().enumerate() {
            if let Some(fix) = self.world.fix(node) {
                host.gps.write(&nmea::sentences(self.world.now() - Time::ZERO, &fix));
            }
        }
        self.traffic.settle(self.world.now(), &mut self.tally);
        self.tally.count_nodes(&self.world);
        if self.world.starts_second() {
            self.measure_daemons()?;
            self.job.second_passed()?;
        }
        Ok(())
    }

    fn switch_nodes(&mut self) -> Result<()> {
        let Job { scenario, router, .. } = self.job;
        for (node, (daemon, host)) in self.daemons.iter_mut().zip(&self.hosts).enumerate() {
            if !self.world.is_on(node) {
                *daemon = None;
            } else if daemon.is_none() {
                let mut launch = Launch::of(router.on(node), scenario, node, &host.gps.path)?;
                if let (Some(folder), RouterKind::Polsr(_)) = (self.record, router.on(node)) {
                    let path = recordings::path(folder, self.job, node)?;
                    launch.args.extend(["--record".into(), path.into()]);
                }
                *daemon = Some(Daemon::start(&launch, host)?);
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
                self.tally.usage += usage;
            }
        }
        Ok(())
    }

    /// Even when late, it carries what is waiting, a hop at each turn.
    fn carry_frames_until(&mut self, end: Time) -> Result<()> {
        const TURNS_WHEN_LATE: u32 = 64;
        let (mut events, mut frame, mut late_turns) = ([EpollEvent::empty(); 64], [0; 2048], 0);
        while late_turns < TURNS_WHEN_LATE {
            let wait_ms = (end - self.now()).as_micros().div_ceil(1000);
            late_turns += u32::from(wait_ms == 0);
            let ready = match self.radios.wait(&mut events, EpollTimeout::try_from(wait_ms)?) {
                Ok(0) => break,
                Err(Errno::EINTR) => continue,
                ready => ready?,
            };
            for node in events[..ready].iter().map(|event| event.data() as NodeIndex) {
                if let Ok(len) = (&self.hosts[node].radio).read(&mut frame) {
                    self.carry(node, &frame[..len]);
                }
            }
        }
        Ok(())
    }

    fn carry(&mut self, from: NodeIndex, frame: &[u8]) {
        // A daemon may have taken its interface down, and then hears nothing.
        let mut deliver = |to: NodeIndex, chance: f64| {
            self.rng.random::<f64>() < chance && (&self.hosts[to].radio).write(frame).is_ok()
        };
        let reached = match frame::addressee(frame) {
            Addressee::Node(to) => deliver(to, self.world.unicast_delivery(from, to)).then_some(to),
            Addressee::Everyone => {
                for reach in self.world.reach(from) {
                    deliver(reach.peer, reach.broadcast_delivery);
                }
                None
            }
            Addressee::Nobody => None,
        };
        match frame::contents(frame) {
            Contents::Data(payload) => {
                self.traffic.note_hop(payload, reached);
                if let Some(node) = reached
                    .filter(|&node| self.job.scenario.flows.iter().any(|flow| flow.to == node))
                {
                    self.traffic.receive(&self.hosts[node]);
                }
            }
            Contents::Control if self.world.second().is_some() => {
                self.tally.control_bytes += frame.len() as u64
            }
            Contents::Control | Contents::Kernel => {}
        }
    }
}
