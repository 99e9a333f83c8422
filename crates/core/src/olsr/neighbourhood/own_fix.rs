//! The node's own position, and whether it is fresh enough to use.

use std::time::Duration;

use polsr_api::{Fix, FixStatus, Position, Velocity};

use crate::{
    geo::{Motion, Separation},
    time::Time,
    wire::AgedFix,
};

/// Well above the noise in a resting receiver's velocity.
const MOVING_MPS: f64 = 1.0;

#[derive(Debug)]
pub struct OwnFix {
    latest: Option<Latest>,
    pub timeout: Duration,
    /// What is left of the mission that the autopilot flies.
    pub waypoints: Vec<Position>,
}

#[derive(Debug)]
struct Latest {
    fix: Fix,
    motion: Motion,
    /// [`Time::NEVER`] for a surveyed position, which so never ages.
    received: Time,
}

impl OwnFix {
    pub fn new(timeout: Duration) -> Self {
        Self { latest: None, timeout, waypoints: Vec::new() }
    }

    pub fn set(&mut self, mut fix: Fix, received: Time) {
        fix.velocity = fix.velocity.filter(|v| (v.east_mps + v.north_mps + v.up_mps).is_finite());
        // A receiver that claims to move and stays put has frozen. Ignoring it lets the fix go stale.
        let is_moving = fix.velocity.is_some_and(|v| v.east_mps.hypot(v.north_mps) > MOVING_MPS);
        if is_moving && self.latest.as_ref().is_some_and(|latest| latest.fix == fix) {
            return;
        }
        self.latest = Some(Latest { fix, motion: Motion::of(&fix), received });
    }

    pub fn set_fixed(&mut self, position: Option<Position>) {
        match position {
            Some(position) => {
                self.set(Fix { position, velocity: Some(Velocity::default()) }, Time::NEVER)
            }
            None => {
                self.latest = self.latest.take().filter(|latest| latest.received != Time::NEVER)
            }
        }
    }

    fn fresh(&self, now: Time) -> Option<&Latest> {
        self.latest.as_ref().filter(|latest| now - latest.received <= self.timeout)
    }

    pub fn to_send(&self, now: Time) -> Option<AgedFix> {
        self.fresh(now).map(|latest| AgedFix {
            fix: latest.fix,
            age: now - latest.received,
            range_m: None,
        })
    }

    /// With when it was true.
    pub fn timed(&self, now: Time) -> Option<(Time, Fix)> {
        self.to_send(now).map(|aged| (now.before(aged.age), aged.fix))
    }

    /// Where a neighbour is, whose fix has just arrived.
    pub fn separation(&self, now: Time, theirs: &AgedFix) -> Option<Separation> {
        let ours = self.fresh(now)?;
        let here = ours.motion.after(now - ours.received);
        Some(here.separation(&Motion::of(&theirs.fix).after(theirs.age)))
    }

    pub fn status(&self, now: Time) -> Option<FixStatus> {
        self.latest.as_ref().map(|latest| FixStatus {
            position: latest.fix.position,
            velocity: latest.fix.velocity,
            age_s: (now - latest.received).as_secs_f64(),
            stale: self.fresh(now).is_none(),
        })
    }
}
