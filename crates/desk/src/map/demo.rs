//! Feeds the live map from a replay, flown in real time, as the first stream's sink sees it.

use std::{
    num::NonZeroUsize,
    sync::{Arc, Mutex, PoisonError},
    thread,
    time::{Duration, Instant},
};

use anyhow::Result;
use polsr_core::{
    olsr::{Lifetimes, ReachMemory, Router, Watch},
    time::Time,
};

use super::live::Live;
use crate::sim::{self, Batch, Job, RouterSpec, Scenario};

const GAP: Duration = Duration::from_millis(250);

/// Flies it again and again, each time as another run.
pub fn fly_demo(scenario: &Scenario, live: Live) -> Result<()> {
    let routers = &[RouterSpec::parse("lookahead", scenario)?];
    let batch = Batch {
        scenario,
        routers,
        runs: u32::MAX,
        seed: scenario.seed,
        threads: NonZeroUsize::MIN,
    };
    let shared = Arc::new(Mutex::new((live, Lifetimes::default())));
    let warm = Time::ZERO + Duration::from_secs(scenario.warm_up_s.into());
    let run = |job: &Job| {
        let (shared, mut started, mut next) = (Arc::clone(&shared), None, warm);
        {
            let (live, lifetimes) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
            live.start_over(scenario.land.clone());
            *lifetimes = Lifetimes::default();
        }
        let look = move |now: Time, router: &mut Router| {
            if now < next {
                return;
            }
            next = now + GAP;
            thread::sleep(
                (now - warm).saturating_sub(started.get_or_insert_with(Instant::now).elapsed()),
            );
            let (live, lifetimes) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
            let mut snapshot = router.snapshot(now);
            let known = (&ReachMemory::default(), Watch::DEFAULT_STREAM_KBPS);
            lifetimes.describe(now, router, known, &mut snapshot);
            live.take(Ok(snapshot));
        };
        sim::run_watched(job, scenario.flows[0].to, look)
    };
    batch.compare(run, || {}).map(drop)
}
