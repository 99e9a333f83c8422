//! Chooses a unicast's bit rates from how earlier frames to that peer fared, as Minstrel does.
//!
//! It knows only the rates that it has tried, so a new link starts at the slowest.

use std::time::Duration;

use polsr_core::time::Time;
use rand::RngExt;

use super::{Standard, rates::Rate};
use crate::sim::random::Rng;

const REVIEW_INTERVAL: Duration = Duration::from_millis(100);
/// The weight of the last interval in a rate's delivery.
const ALPHA: f64 = 0.25;
/// One frame in this many tries out another rate.
const FRAMES_PER_SAMPLE: u32 = 10;
/// A rate slower than the best is tried out only after this many reviews without news of it.
const STALE_REVIEWS: u32 = 20;
/// The time that one rate may spend on retries.
const STAGE_TIME: Duration = Duration::from_millis(6);
/// Rates are compared on a frame of this size.
const USUAL_BYTES: usize = 1200;
const RELIABLE: f64 = 0.95;
const HOPELESS: f64 = 0.1;

/// A rate, as an index into the standard's, and how often it is tried.
type Stage = (usize, u8);

/// The rates that one frame falls back through.
#[derive(Debug, Clone, Copy)]
pub struct Plan {
    stages: [Stage; 4],
    failures: u8,
}

impl Plan {
    /// For the next try; `None` if there are none left.
    pub fn rate(&self) -> Option<usize> {
        let mut tries = 0;
        let stage = self.stages.iter().find(|(_, more)| {
            tries += more;
            self.failures < tries
        });
        stage.map(|&(rate, _)| rate)
    }
}

struct Record {
    duration: Duration,
    most_tries: u8,
    tries: u32,
    successes: u32,
    delivery: f64,
    has_worked: bool,
    idle_reviews: u32,
}

pub struct RateControl {
    records: Vec<Record>,
    /// The two with most throughput, and the fastest of the reliable.
    ranking: [usize; 3],
    frames_since_sample: u32,
    next_review: Time,
}

impl RateControl {
    pub fn new(standard: Standard, rates: &[Rate], now: Time) -> Self {
        let record = |rate: &Rate| {
            let duration = rate.duration(USUAL_BYTES);
            let with_backoffs = |retries: u32| {
                duration * (retries + 1) + standard.slot() * 16 * (2_u32.pow(retries) - 1)
            };
            let most_tries = (2..=10).rfind(|&retries| with_backoffs(retries) <= STAGE_TIME);
            Record {
                duration,
                most_tries: most_tries.unwrap_or(1) as u8,
                tries: 0,
                successes: 0,
                delivery: 0.0,
                has_worked: false,
                idle_reviews: 0,
            }
        };
        Self {
            records: rates.iter().map(record).collect(),
            ranking: [0; 3],
            frames_since_sample: 0,
            next_review: now + REVIEW_INTERVAL,
        }
    }

    pub fn plan(&mut self, rng: &mut Rng) -> Plan {
        let [best, second, surest] = self.ranking;
        let mut rates = [best, second, surest, 0];
        self.frames_since_sample += 1;
        if self.frames_since_sample >= FRAMES_PER_SAMPLE {
            let sample = rng.random_range(0..self.records.len());
            let Record { duration, idle_reviews, .. } = self.records[sample];
            if duration <= self.records[best].duration || idle_reviews >= STALE_REVIEWS {
                (rates[0], rates[1]) = (sample, best);
                self.frames_since_sample = 0;
            } else {
                rates[1] = sample;
            }
        }
        let mut stages = rates.map(|rate| (rate, self.records[rate].allowed_tries()));
        stages[1].1 += 1;
        stages[3].1 -= 1;
        Plan { stages, failures: 0 }
    }

    /// Notes how the plan's present try went.
    pub fn note(&mut self, now: Time, plan: &mut Plan, acknowledged: bool) {
        let Some(rate) = plan.rate() else { return };
        self.records[rate].tries += 1;
        self.records[rate].successes += u32::from(acknowledged);
        plan.failures += u8::from(!acknowledged);
        if (acknowledged || plan.rate().is_none()) && self.next_review <= now {
            self.next_review = now + REVIEW_INTERVAL;
            self.review();
        }
    }

    fn review(&mut self) {
        self.records.iter_mut().for_each(Record::review);
        let best_by = |merit: &dyn Fn(usize, &Record) -> f64| {
            let merits =
                self.records.iter().enumerate().map(|(rate, record)| (rate, merit(rate, record)));
            merits.fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best }).0
        };
        let best = best_by(&|_, record| record.throughput());
        let second = best_by(&|rate, record| if rate == best { 0.0 } else { record.throughput() });
        let surest = best_by(&|_, record| match record.delivery {
            RELIABLE.. => 1.0 + record.throughput(),
            delivery => delivery,
        });
        self.ranking = [best, second, surest];
    }
}

impl Record {
    fn throughput(&self) -> f64 {
        self.delivery / self.duration.as_secs_f64()
    }

    /// Retries teach nothing about a rate that nearly always works, or nearly never.
    fn allowed_tries(&self) -> u8 {
        if (HOPELESS..=RELIABLE).contains(&self.delivery) {
            self.most_tries
        } else {
            self.most_tries.min(2)
        }
    }

    fn review(&mut self) {
        self.idle_reviews = if self.tries == 0 { self.idle_reviews + 1 } else { 0 };
        if self.tries > 0 {
            let weight = if self.has_worked { ALPHA } else { 1.0 };
            self.delivery +=
                weight * (f64::from(self.successes) / f64::from(self.tries) - self.delivery);
            self.has_worked |= self.successes > 0;
            (self.tries, self.successes) = (0, 0);
        }
    }
}
