//! Chooses a unicast's bit rates from how earlier frames to that peer fared, as Minstrel does.
//!
//! It knows only the rates that it has tried, so a new link starts at the slowest. 802.11n has
//! Minstrel-HT, which tries out fewer rates and has no last stage at the slowest.

use std::time::Duration;

use polsr_core::time::Time;
use rand::RngExt;

use super::{Standard, rates::Rate};
use crate::sim::random::Rng;

const REVIEW_INTERVAL: Duration = Duration::from_millis(100);
const HT_REVIEW_INTERVAL: Duration = Duration::from_millis(50);
/// The weight of the last interval in a rate's delivery.
const ALPHA: f64 = 0.25;
/// One frame in this many tries out another rate.
const FRAMES_PER_SAMPLE: u32 = 10;
/// Under Minstrel-HT the first few frames do, and then one in this many.
const HT_FIRST_SAMPLES: u32 = 4;
const HT_FRAMES_PER_SAMPLE: u32 = 19;
/// It credits no rate with more than this delivery, since collisions take the rest.
const HT_MOST_DELIVERY: f64 = 0.9;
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
    samples: u32,
    is_ht: bool,
    review_interval: Duration,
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
        let is_ht = standard == Standard::N;
        let review_interval = if is_ht { HT_REVIEW_INTERVAL } else { REVIEW_INTERVAL };
        Self {
            records: rates.iter().map(record).collect(),
            ranking: [0; 3],
            frames_since_sample: 0,
            samples: 0,
            is_ht,
            review_interval,
            next_review: now + review_interval,
        }
    }

    pub fn best(&self) -> usize {
        self.ranking[0]
    }

    pub fn plan(&mut self, rng: &mut Rng) -> Plan {
        if self.is_ht {
            return self.plan_ht(rng);
        }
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

    fn plan_ht(&mut self, rng: &mut Rng) -> Plan {
        let stage = |rate: usize| {
            let Record { delivery, most_tries, .. } = self.records[rate];
            (rate, if delivery < 0.01 { 1 } else { most_tries.clamp(2, 7) })
        };
        let [best, second, surest] = self.ranking.map(stage);
        let mut stages = [best, second, surest, (0, 0)];
        self.frames_since_sample += 1;
        if self.frames_since_sample >= HT_FRAMES_PER_SAMPLE || self.samples < HT_FIRST_SAMPLES {
            let sample = rng.random_range(0..self.records.len());
            let Record { duration, idle_reviews, delivery, .. } = self.records[sample];
            let is_due =
                duration < self.records[second.0].duration || idle_reviews >= STALE_REVIEWS;
            if is_due && delivery <= RELIABLE && !self.ranking.contains(&sample) {
                stages[0] = (sample, 1);
                (self.frames_since_sample, self.samples) = (0, self.samples.saturating_add(1));
            }
        }
        Plan { stages, failures: 0 }
    }

    /// Notes how the plan's present try went, of so many `frames` at once.
    pub fn note(&mut self, now: Time, plan: &mut Plan, frames: usize, acknowledged: u32) {
        let Some(rate) = plan.rate() else { return };
        self.records[rate].tries += frames as u32;
        self.records[rate].successes += acknowledged;
        plan.failures += u8::from(acknowledged == 0);
        if (acknowledged > 0 || plan.rate().is_none() || frames > 1) && self.next_review <= now {
            self.next_review = now + self.review_interval;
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
        let throughput = |record: &Record| {
            let credited = match record.delivery {
                delivery if !self.is_ht => delivery,
                ..HOPELESS => 0.0,
                delivery => delivery.min(HT_MOST_DELIVERY),
            };
            credited / record.duration.as_secs_f64()
        };
        let best = best_by(&|_, record| throughput(record));
        let second = best_by(&|rate, record| if rate == best { 0.0 } else { throughput(record) });
        let surest = best_by(&|_, record| match record.delivery {
            RELIABLE.. => 1.0 + throughput(record),
            delivery => delivery,
        });
        self.ranking = [best, second, surest];
    }
}

impl Record {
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
