//! How likely a link's run of heard and missed HELLOs is, under a radio model.
//!
//! Softness loses HELLOs one at a time and shadowing loses them in runs, so their order tells the
//! two apart. Shadowing is the hidden state of a Markov chain, on a grid of levels. A few more
//! states stand for faults, in which delivery has nothing to do with distance.

use std::array;

use super::links::Hello;
use crate::sim::{
    Channel, Radio,
    random::Drift,
    world::{SHADOWING_DECORRELATION_S, TICK},
};

const SHADES: usize = 21;
/// Between levels of shadowing, in standard deviations.
const SHADE_STEP: f64 = 0.35;
/// After five time constants the shadowing is as good as new.
const MEMORY_TICKS: usize = 150;

/// The delivery of a dead neighbour, of two degrees of blockage, and of a near neighbour that
/// reports a far position.
const FAULT_DELIVERY: [f64; FAULTS] = [0.005, 0.3, 0.7, 0.98];
const FAULTS: usize = 4;
/// Before any evidence, the share of time spent in each fault, and how long one lasts.
const FAULT_SHARE: f64 = 0.01;
const SOUND_SHARE: f64 = 1.0 - FAULTS as f64 * FAULT_SHARE;
const FAULT_S: f64 = 60.0;

/// The part of the radio model that HELLOs show.
#[derive(Debug, Clone, Copy)]
pub struct Model {
    /// It is given, since HELLOs show only its ratio to the other decibels.
    pub slope_db: f64,
    pub hello_range_m: f64,
    pub softness_db: f64,
    pub shadowing_db: f64,
    /// The share lost however short the link.
    pub stray_loss: f64,
}

impl Model {
    /// The whole radio, given the `preset`'s advantage and tries.
    pub fn radio(&self, preset: Radio) -> Radio {
        let Self { hello_range_m, softness_db, shadowing_db, .. } = *self;
        let range_m = preset.range_for_broadcasts_to(hello_range_m);
        let softness_db = if preset.standard.is_some() { preset.softness_db } else { softness_db };
        Radio { range_m, softness_db, shadowing_db, ..preset }
    }

    /// The same delivery at each distance, in the decibels of another slope.
    pub(super) fn with_slope(self, slope_db: f64) -> Self {
        let scale = slope_db / self.slope_db;
        Self {
            slope_db,
            softness_db: scale * self.softness_db,
            shadowing_db: scale * self.shadowing_db,
            ..self
        }
    }

    /// How far out distance costs next to no HELLOs.
    pub(super) fn sound_to_m(&self) -> f64 {
        const SOUND: f64 = 0.97;
        let nearer = (0..100).map(|step| self.hello_range_m * 0.97_f64.powi(step));
        let mut sound =
            nearer.filter(|&metres| self.delivery(metres) >= SOUND * (1.0 - self.stray_loss));
        sound.next().unwrap_or(0.0)
    }

    /// The share of HELLOs heard, on average over the shadowing.
    pub fn delivery(&self, distance_m: f64) -> f64 {
        dot(&bell(0.0, 1.0), &self.delivery_by_shade()(distance_m))
    }

    fn delivery_by_shade(&self) -> impl Fn(f64) -> [f64; SHADES] {
        let radio = Radio {
            range_m: self.hello_range_m,
            slope_db: self.slope_db,
            ..Channel::default().radio()
        };
        // A level stands for a band, whose spread is that of a logistic 0.16 times as wide.
        let softness_db = self.softness_db.hypot(0.16 * SHADE_STEP * self.shadowing_db);
        // The model's logistic, factored into odds so that a HELLO costs one exponential.
        let odds_against = move |margin_db: f64| (-margin_db / softness_db).min(300.0).exp();
        let by_shade: [f64; SHADES] =
            array::from_fn(|i| odds_against(shade(i) * self.shadowing_db));
        let best = 1.0 - self.stray_loss;
        move |distance_m| {
            let by_distance = odds_against(radio.margin_db(distance_m));
            by_shade.map(|odds| best / (1.0 + odds * by_distance))
        }
    }
}

/// The chance of each hidden state.
#[derive(Clone, Copy)]
struct Belief {
    shades: [f64; SHADES],
    faults: [f64; FAULTS],
}

impl Belief {
    /// Takes in a HELLO, and gives the chance that its fate had.
    fn update(&mut self, heard: bool, delivery: [f64; SHADES]) -> f64 {
        let mut total = 0.0;
        let mut weigh = |chances: &mut [f64], deliveries: &[f64]| {
            for (chance, &delivery) in chances.iter_mut().zip(deliveries) {
                *chance *= if heard { delivery } else { 1.0 - delivery };
                total += *chance;
            }
        };
        weigh(&mut self.shades, &delivery);
        weigh(&mut self.faults, &FAULT_DELIVERY);
        self.shades = self.shades.map(|chance| chance / total);
        self.faults = self.faults.map(|chance| chance / total);
        total
    }
}

pub struct Likelihood {
    at_rest: Belief,
    /// By ticks passed less one, then by the level reached: the chance from each level.
    drifts: Vec<[[f64; SHADES]; SHADES]>,
}

impl Likelihood {
    pub fn new() -> Self {
        let drift_over = |ticks: usize| {
            let drift = Drift::new(ticks as f64 * TICK.as_secs_f64(), SHADOWING_DECORRELATION_S);
            let from: [_; SHADES] = array::from_fn(|i| bell(shade(i) * drift.kept, drift.fresh));
            array::from_fn(|to| from.map(|chances| chances[to]))
        };
        let shades = bell(0.0, 1.0).map(|chance| chance * SOUND_SHARE);
        Self {
            at_rest: Belief { shades, faults: [FAULT_SHARE; FAULTS] },
            drifts: (1..=MEMORY_TICKS).map(drift_over).collect(),
        }
    }

    /// The natural logarithm of the likelihood.
    pub fn ln(&self, model: &Model, links: &[&[Hello]]) -> f64 {
        let mut sum = 0.0;
        for link in links {
            self.follow(model, link.iter(), |hello, _, _, chance| {
                sum += if hello.counts { chance.ln() } else { 0.0 };
            });
        }
        sum
    }

    /// Those that, given what came before and after, were more likely than not sent with no fault.
    pub fn sound_hellos(&self, model: &Model, link: &[Hello]) -> Vec<Hello> {
        // The chain is the same in reverse, so one filter serves for both directions.
        let mut from_later = Vec::with_capacity(link.len());
        self.follow(model, link.iter().rev(), |_, before, _, _| from_later.push(*before));
        let mut sound = Vec::new();
        self.follow(model, link.iter(), |hello, _, after, _| {
            let (Some(later), rest) = (from_later.pop(), &self.at_rest) else { return };
            let shades = (0..SHADES).map(|i| after.shades[i] * later.shades[i] / rest.shades[i]);
            if shades.sum::<f64>() > dot(&after.faults, &later.faults) / FAULT_SHARE {
                sound.push(*hello);
            }
        });
        sound
    }

    /// The forward pass. `visit` gets each HELLO, the beliefs before and after it, and its chance.
    fn follow<'a>(
        &self,
        model: &Model,
        hellos: impl Iterator<Item = &'a Hello>,
        mut visit: impl FnMut(&Hello, &Belief, &Belief, f64),
    ) {
        let delivery = model.delivery_by_shade();
        let (mut belief, mut last_s) = (self.at_rest, f64::NEG_INFINITY);
        for hello in hellos {
            let before = self.after(&belief, (hello.t_s - last_s).abs());
            (belief, last_s) = (before, hello.t_s);
            let chance = belief.update(hello.heard, delivery(hello.distance_m));
            visit(hello, &before, &belief, chance);
        }
    }

    fn after(&self, belief: &Belief, elapsed_s: f64) -> Belief {
        let ticks = (elapsed_s / TICK.as_secs_f64()).round() as usize;
        let drift = &self.drifts[ticks.clamp(1, MEMORY_TICKS) - 1];
        // Now and then a link's condition is drawn afresh. That is never ruled out, so no HELLO
        // has a chance of zero.
        let afresh = -(-elapsed_s.max(TICK.as_secs_f64()) / FAULT_S).exp_m1();
        let mix = |kept: f64, at_rest: f64| (1.0 - afresh) * kept + afresh * at_rest;
        Belief {
            shades: array::from_fn(|i| mix(dot(&drift[i], &belief.shades), self.at_rest.shades[i])),
            faults: belief.faults.map(|chance| mix(chance, FAULT_SHARE)),
        }
    }
}

/// A level of shadowing, in standard deviations.
fn shade(index: usize) -> f64 {
    (index as f64 - (SHADES / 2) as f64) * SHADE_STEP
}

/// A Gaussian over the levels.
fn bell(mean: f64, sigma: f64) -> [f64; SHADES] {
    let heights: [f64; SHADES] =
        array::from_fn(|i| (-0.5 * ((shade(i) - mean) / sigma).powi(2)).exp());
    let total: f64 = heights.iter().sum();
    heights.map(|height| height / total)
}

fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
