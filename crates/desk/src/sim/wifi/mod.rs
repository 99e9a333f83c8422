//! A shared 802.11 channel, as our own fast model or as ns-3. Replay and emulation use either.

mod access;
mod air;
mod driver;
mod model;
mod ns3;
mod rate_control;
mod rates;
mod receiver;
mod stations;
#[cfg(test)]
mod tests;

use std::{collections::VecDeque, time::Duration};

use anyhow::Result;
use polsr_core::time::Time;

use self::{
    air::{Air, FrameId},
    driver::Drivers,
};
pub use self::{
    air::{Class, Frame, Outcome},
    driver::{Report, Spent},
    ns3::Ns3,
    rates::{SNR_AT_RANGE_DB, Standard},
};
pub use super::radio::Figures;
use super::{Job, world::World};

/// Longer than any frame spends in a queue and in its retries.
const FRAME_LIFETIME: Duration = Duration::from_secs(2);

/// The channel, and the contents of the frames that are on it.
pub struct Wifi<P> {
    air: Box<dyn Air>,
    drivers: Drivers,
    now: Time,
    frames: VecDeque<(Time, Frame, P)>,
    first_id: FrameId,
    /// By all radios together, when this was last asked.
    spent: Spent,
}

impl<P: Clone> Wifi<P> {
    /// `None` if the scenario's radio is not 802.11.
    pub fn new(job: &Job, ns3: Option<&Ns3>) -> Result<Option<Self>> {
        let Some(standard) = job.scenario.radio.standard else { return Ok(None) };
        let nodes = job.scenario.nodes.len();
        let air: Box<dyn Air> = match ns3 {
            Some(ns3) => Box::new(ns3.start(standard, nodes, job.seed)?),
            None => Box::new(model::Model::new(standard, nodes, job.seed)),
        };
        let (now, spent) = (Time::ZERO, Spent::default());
        let drivers =
            Drivers::new(job.scenario.figures, job.scenario.signal_offset_db, nodes, job.seed);
        Ok(Some(Self { air, drivers, now, frames: VecDeque::new(), first_id: 0, spent }))
    }

    pub fn begin_tick(&mut self, world: &World) -> Result<()> {
        while self.frames.pop_front_if(|(sent, ..)| self.now - *sent > FRAME_LIFETIME).is_some() {
            self.first_id += 1;
        }
        self.air.set_levels(world)
    }

    /// What the drivers report at this tick.
    pub fn take_reports(&mut self, world: &World) -> Result<Vec<Report>> {
        if !self.drivers.are_due(world) {
            return Ok(Vec::new());
        }
        Ok(self.drivers.report(world, &self.air.take_counts()?))
    }

    /// Each radio's totals, if the drivers report at this tick.
    pub fn surveys(&mut self, world: &World) -> Result<Vec<Spent>> {
        if self.drivers.are_due(world) { self.air.survey() } else { Ok(Vec::new()) }
    }

    /// At the time that the channel has run to.
    pub fn send(&mut self, frame: Frame, payload: P) -> Result<()> {
        self.air.send(self.first_id + self.frames.len() as u64, frame)?;
        self.frames.push_back((self.now, frame, payload));
        Ok(())
    }

    /// Runs to the next outcome, or else to `end`.
    pub fn run(&mut self, end: Time) -> Result<Option<(Time, Frame, P, Outcome)>> {
        while let Some((now, id, outcome)) = self.air.run(end.max(self.now))? {
            self.now = now;
            let kept = id.checked_sub(self.first_id).and_then(|at| self.frames.get(at as usize));
            if let Some((_, frame, payload)) = kept {
                return Ok(Some((now, *frame, payload.clone(), outcome)));
            }
        }
        self.now = self.now.max(end);
        Ok(None)
    }

    /// What the radios have spent since this was last asked, summed.
    pub fn take_spent(&mut self) -> Result<Spent> {
        let each = self.air.survey()?;
        let sum = |part: fn(&Spent) -> Duration| each.iter().map(part).sum();
        let all = Spent { busy: sum(|it| it.busy), sending: sum(|it| it.sending) };
        let before = std::mem::replace(&mut self.spent, all);
        Ok(Spent { busy: all.busy - before.busy, sending: all.sending - before.sending })
    }
}
