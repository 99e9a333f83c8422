//! One allowance of airtime for all that we send beyond the beat.
//!
//! Whatever goes wrong, the neighbours together then add only a bounded share to the load on
//! their channel. So loss cannot feed on itself.

use std::time::Duration;

use crate::{airtime, time::Time};

/// The share of a quiet channel that a node and its neighbours may use between them.
const COMMON_SHARE: f64 = 0.08;
/// The most that one node may use, however few it has to share with: about one packet a second.
const GREATEST_SHARE: f64 = 0.003;
/// Only the few nodes on a stream's path have anything urgent to say, so each counts as this many.
const PORTIONS_WITH_TRAFFIC: f64 = 4.0;
/// The seconds of airtime that they may save up between them, and the most that one may.
const COMMON_SAVINGS_S: f64 = 0.12;
const GREATEST_SAVINGS_S: f64 = 0.04;
/// What may be borrowed to save a stream: a round of probes, and the news of how it ended.
const CREDIT_S: f64 = 0.015;
/// Our share falls to [`LEAST_CALM`] of itself as routing packets approach this share of the channel,
/// or collisions this share of the HELLOs.
const BUSY_SHARE: f64 = 0.4;
const BUSY_COLLISIONS: f64 = 0.5;
const LEAST_CALM: f64 = 0.2;
/// The load is averaged over about this long.
const LOAD_WINDOW_S: f64 = 1.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// It only keeps the mesh up to date, so it leaves half of the savings alone.
    Slight,
    /// It only makes something happen sooner.
    Ordinary,
    /// Traffic is being lost meanwhile, so it may run the budget into debt.
    Urgent,
}

#[derive(Debug)]
pub struct Budget {
    /// In seconds of airtime, as of `updated`.
    balance_s: f64,
    most_s: f64,
    updated: Time,
    /// The nodes that we share the channel with, and ourselves.
    nodes: f64,
    /// The share of the channel that we may use.
    share: f64,
    /// The share that others' routing packets take, and what they took since it was last updated.
    load: f64,
    heard: Duration,
}

impl Budget {
    pub fn new(now: Time) -> Self {
        Self {
            balance_s: GREATEST_SAVINGS_S,
            most_s: GREATEST_SAVINGS_S,
            updated: now,
            nodes: 1.0,
            share: GREATEST_SHARE,
            load: 0.0,
            heard: Duration::ZERO,
        }
    }

    pub fn hear(&mut self, bytes: usize) {
        self.heard += airtime::of(bytes);
    }

    /// Earns what is due. `collisions` is the share of HELLOs that are lost on sound links, which is
    /// all that shows of a channel that is busy with data.
    pub fn update(&mut self, now: Time, neighbours: usize, collisions: f64, has_traffic: bool) {
        let elapsed_s = (now - std::mem::replace(&mut self.updated, now)).as_secs_f64();
        self.nodes = neighbours as f64 + 1.0;
        let portions = if has_traffic { PORTIONS_WITH_TRAFFIC } else { 1.0 };
        self.most_s = (portions * COMMON_SAVINGS_S / self.nodes).min(GREATEST_SAVINGS_S);
        self.balance_s = (self.balance_s + self.share * elapsed_s).min(self.most_s);

        let heard_s = std::mem::take(&mut self.heard).as_secs_f64();
        self.load = (self.load * LOAD_WINDOW_S + heard_s) / (LOAD_WINDOW_S + elapsed_s);
        let calm = (1.0 - self.load / BUSY_SHARE - collisions / BUSY_COLLISIONS).max(LEAST_CALM);
        self.share = (COMMON_SHARE / self.nodes).min(GREATEST_SHARE) * calm * portions;
    }

    /// From when something may be sent. It is paid for afterwards, whatever it comes to.
    pub fn open_from(&self, need: Need) -> Time {
        let funds_s = match need {
            Need::Slight => self.balance_s - self.most_s / 2.0,
            Need::Ordinary => self.balance_s,
            Need::Urgent => self.balance_s + CREDIT_S,
        };
        if funds_s >= 0.0 {
            return Time::ZERO;
        }
        // The margin keeps rounding from waking us a moment too soon.
        self.updated + Duration::from_secs_f64(0.001 - funds_s / self.share)
    }

    pub fn allows(&self, need: Need) -> bool {
        self.open_from(need) == Time::ZERO
    }

    pub fn spend(&mut self, airtime: Duration) {
        self.balance_s -= airtime.as_secs_f64();
    }

    /// Whether routing packets alone take so much of the channel that they crowd each other out.
    pub fn is_congested(&self) -> bool {
        self.load > BUSY_SHARE
    }

    /// How long it would take every node around to send one packet of `bytes`.
    pub fn round(&self, bytes: usize) -> Duration {
        airtime::of(bytes).mul_f64(self.nodes)
    }
}
