//! The node's own position, and whether it is fresh enough to use.

use std::time::Duration;

use polsr_api::{Fix, FixStatus, Position, Velocity};

use crate::{geo::Motion, time::Time, wire::AgedFix};

#[derive(Debug)]
pub struct OwnFix {
    latest: Option<Latest>,
    timeout: Duration,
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
        Self { latest: None, timeout }
    }

    pub fn set(&mut self, mut fix: Fix, received: Time) {
        fix.velocity = fix.velocity.filter(|v| (v.east_mps + v.north_mps + v.up_mps).is_finite());
        self.latest = Some(Latest { fix, motion: Motion::of(&fix), received });
    }

    pub fn set_fixed(&mut self, position: Position) {
        self.set(Fix { position, velocity: Some(Velocity::default()) }, Time::NEVER);
    }

    fn fresh(&self, now: Time) -> Option<&Latest> {
        self.latest.as_ref().filter(|latest| now - latest.received <= self.timeout)
    }

    pub fn to_send(&self, now: Time) -> Option<AgedFix> {
        self.fresh(now).map(|latest| AgedFix { fix: latest.fix, age: now - latest.received })
    }

    /// How far away a neighbour is, whose fix has just arrived.
    pub fn distance_m(&self, now: Time, theirs: &AgedFix) -> Option<f64> {
        let ours = self.fresh(now)?;
        let here = ours.motion.after(now - ours.received);
        Some(here.distance_m(&Motion::of(&theirs.fix).after(theirs.age)))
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
