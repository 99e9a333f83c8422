//! Flies a scenario with `--watch` on the source of its first flow, and scores the warnings against
//! what became of the stream.

mod score;
#[cfg(test)]
mod tests;

use std::{
    cell::RefCell,
    rc::Rc,
    sync::{Mutex, PoisonError},
};

use anyhow::{Context, Result};
use polsr_core::{
    olsr::{Alert, Profile, ReachMemory, Router, Watch},
    time::Time,
};

pub use self::score::Score;
use super::{Batch, Job, RouterSpec, addresses, run::fly, tally::Tally, wifi::Ns3, world::World};

/// What one source knew and said.
#[derive(Default)]
struct Cockpit {
    memory: ReachMemory,
    /// With flight times.
    alerts: Vec<(f64, Alert)>,
}

#[derive(Clone, Copy, Default)]
pub struct Piloting {
    /// The source's autopilot gives the waypoints ahead, if it flies straight legs.
    pub by_mission: bool,
    /// The sink watches the source, and not the other way round.
    pub from_ground: bool,
    /// Every node keeps its position to its neighbours.
    pub hides_positions: bool,
}

/// Run n starts with what `memories[n]` holds, if anything, and leaves there what it has learned.
pub fn score(
    piloting: Piloting,
    batch: &Batch,
    memories: &mut Vec<ReachMemory>,
    ns3: Option<&Ns3>,
) -> Result<Score> {
    memories.resize_with(memories.len().max(batch.runs as usize), ReachMemory::default);
    let shared = Mutex::new((memories, Score::default()));
    let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
    let oracle = RouterSpec::parse("oracle", batch.scenario)?;
    let run = |job: &Job| {
        let run = job.seed.run as usize;
        let memory = lock().0[run].clone();
        let (tally, cockpit) = fly_watching(job, piloting, memory, ns3)?;
        let at_best = fly(job, oracle.simulate(job.scenario, job.seed)?, ns3)?;
        let (memories, score) = &mut *lock();
        memories[run] = cockpit.memory;
        score.add(&tally.flows[0].seconds, &at_best.flows[0].seconds, &cockpit.alerts);
        Ok(tally)
    };
    batch.compare(run, || {})?;
    Ok(std::mem::take(&mut lock().1))
}

fn fly_watching(
    job: &Job,
    piloting: Piloting,
    memory: ReachMemory,
    ns3: Option<&Ns3>,
) -> Result<(Tally, Cockpit)> {
    let flow = job.scenario.flows.first().context("the scenario has no flow to watch")?;
    let cockpit = Rc::new(RefCell::new(Cockpit { memory, alerts: Vec::new() }));
    let warm_up_s = f64::from(job.scenario.warm_up_s);
    let mission = World::new(job.scenario, job.seed).trajectory(flow.from).clone();
    let (watcher, watched) =
        if piloting.from_ground { (flow.to, flow.from) } else { (flow.from, flow.to) };
    let onlooker = |node| {
        let (mission, frame) = (mission.clone(), job.scenario.frame);
        let mut watch = Watch::new(addresses::of(watched).into(), Watch::DEFAULT_LEAD);
        let (cockpit, mut next) = (Rc::clone(&cockpit), Time::ZERO);
        let look = move |now: Time, router: &mut Router| {
            if piloting.hides_positions {
                router.set_profile(Profile { name: None, hides_position: true });
            }
            if node == watcher && next <= now {
                next = now + Watch::INTERVAL;
                let Cockpit { memory, alerts } = &mut *cockpit.borrow_mut();
                memory.learn(router);
                let t_s = (now - Time::ZERO).as_secs_f64() - warm_up_s;
                if piloting.by_mission && !piloting.from_ground {
                    let ahead = mission.waypoints_after(t_s).into_iter();
                    router.set_waypoints(ahead.flat_map(|place| frame.position(place)).collect());
                }
                alerts.extend(watch.update(now, router, memory).map(|alert| (t_s, alert)));
            }
        };
        Some(Box::new(look) as _)
    };
    let tally = fly(job, job.router.simulate_with(job.scenario, job.seed, onlooker)?, ns3)?;
    Ok((tally, cockpit.take()))
}
