//! Hands the newest fix to the router, and logs when the fix comes and goes.

use polsr_api::TimedFix;
use tokio::sync::watch;
use tracing::{info, warn};

use super::{clock::Clock, config::Gps};
use crate::{olsr::Router, time::Time};

pub struct FixFeed {
    source: Gps,
    latest: watch::Receiver<Option<TimedFix>>,
    fresh: bool,
}

impl FixFeed {
    pub fn new(source: Gps, latest: watch::Receiver<Option<TimedFix>>) -> Self {
        info!("routing on plain ETX until {source} gives a fix");
        Self { source, latest, fresh: false }
    }

    /// Called when the loop is awake anyway: a fix matters only once there is a packet to handle.
    pub fn update(&mut self, router: &mut Router, clock: Clock, now: Time) {
        if self.latest.has_changed().unwrap_or(false)
            && let Some(TimedFix { fix, received }) = *self.latest.borrow_and_update()
        {
            router.set_fix(fix, clock.time_at(received));
        }
        let fresh = router.has_fresh_fix(now);
        match (self.fresh, fresh) {
            (false, true) => info!("got a fix from {}", self.source),
            (true, false) => warn!("the fix from {} is stale; routing on plain ETX", self.source),
            _ => {}
        }
        self.fresh = fresh;
    }
}
