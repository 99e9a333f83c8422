//! Hands the newest fix to the router, and logs when the fix comes and goes. Notices for the pilot
//! go the other way.

use std::time::Instant;

use polsr_api::{Notice, Notices, TimedFix};
use polsr_core::{geo::Motion, olsr::Router, time::Time};
use tokio::sync::watch;
use tracing::{info, warn};

use crate::daemon::{
    config::Gps,
    process::{Clock, Recurrence},
};

/// No drone flies this fast, so a position that does has jumped.
const IMPOSSIBLE_MPS: f64 = 300.0;

pub struct FixFeed {
    /// Where the last fix was, and when it came.
    last: Option<(Motion, Instant)>,
    source: Gps,
    latest: watch::Receiver<Option<TimedFix>>,
    notices: Notices,
    fresh: bool,
    jumps: Recurrence,
}

impl FixFeed {
    pub fn new(source: Gps, latest: watch::Receiver<Option<TimedFix>>, notices: Notices) -> Self {
        info!("routing on plain ETX until {source} gives a fix");
        Self { last: None, source, latest, notices, fresh: false, jumps: Recurrence::default() }
    }

    /// Never waits. Only an autopilot's link leads to the pilot; other sources drop it.
    pub fn tell_pilot(&self, notice: Notice) {
        self.notices.give(notice);
    }

    pub fn fault(&self) -> Option<String> {
        (!self.fresh).then(|| format!("no fresh fix from {}", self.source))
    }

    /// Called when the loop is awake anyway: a fix matters only once there is a packet to handle.
    pub fn update(&mut self, router: &mut Router, clock: Clock, now: Time) {
        if self.latest.has_changed().unwrap_or(false)
            && let Some(new) = *self.latest.borrow_and_update()
        {
            router.set_fix(new.fix, clock.time_at(new.received));
            let new = (Motion::of(&new.fix), new.received);
            if let Some(jump_m) = self.last.replace(new).and_then(|last| jump_m(last, new))
                && self.jumps.is_news(now)
            {
                warn!(
                    "the position from {} jumped by {jump_m:.0} m; check the receiver",
                    self.source
                );
            }
        }
        let fresh = router.has_fresh_fix(now);
        match (self.fresh, fresh) {
            (false, true) => info!("got a fix from {}", self.source),
            (true, false) => {
                warn!("the fix from {} is stale or frozen; routing on plain ETX", self.source)
            }
            _ => {}
        }
        self.fresh = fresh;
    }
}

/// Fixes can arrive in bunches, so they are given at least a second to have moved in.
fn jump_m((from, then): (Motion, Instant), (to, now): (Motion, Instant)) -> Option<f64> {
    let distance_m = from.separation(&to).offset_m.norm();
    (distance_m > IMPOSSIBLE_MPS * (now - then).as_secs_f64().max(1.0)).then_some(distance_m)
}
