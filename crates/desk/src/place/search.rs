//! Moves one relay at a time to the best place on a grid, from several starts, and then off the grid.

use std::{num::NonZeroUsize, panic::resume_unwind, thread};

use super::estimate::{Estimate, Site};
use crate::sim::{Land, Scenario, Vector};

/// About this many places are on the grid.
const SITES: f64 = 900.0;
/// It reaches this share of the radio's range beyond the flights, as the best hilltop may lie aside.
const BEYOND_SHARE: f64 = 0.5;
const MOST_BEYOND_M: f64 = 450.0;
/// A relay keeps this far from every flight, and from the other relays.
const SEPARATION_M: f64 = 30.0;
const MOST_SWEEPS: usize = 4;
const FINALISTS: usize = 3;
/// Off the grid, a relay moves by these shares of its step in turn.
const FINER_STEPS: [f64; 3] = [0.5, 0.25, 0.125];

/// Where a relay may hover: at the ceiling, which is never the worse for a link over the ground.
pub struct Sky {
    land: Option<Land>,
    ceiling_m: f64,
    /// Each second of each flight.
    tracks: Vec<Vector>,
}

impl Sky {
    pub fn new(scenario: &Scenario, ceiling_m: f64) -> Self {
        let tracks =
            scenario.nodes.iter().flat_map(|node| node.mobility.outline(scenario.span_s()));
        Self { land: scenario.land.clone(), ceiling_m, tracks: tracks.collect() }
    }

    /// `None` where the ground is not known.
    pub fn ceiling_over(&self, place: Vector) -> Option<Vector> {
        match &self.land {
            Some(land) => land.at_height(place, self.ceiling_m),
            None => Some(Vector::new(place.x, place.y, self.ceiling_m)),
        }
    }

    /// From the first stream's sink to the place furthest from it.
    pub fn line(&self, scenario: &Scenario) -> [Vector; 2] {
        let sink = scenario.nodes[scenario.flows[0].to].mobility.outline(0.0..0.0)[0];
        let apart_m = |place: &Vector| (place - sink).xy().norm();
        let furthest = self.tracks.iter().max_by(|a, b| apart_m(a).total_cmp(&apart_m(b)));
        [sink, *furthest.unwrap_or(&sink)]
    }

    /// At the ceiling, unless a flight passes too near.
    pub fn hover_over(&self, place: Vector) -> Option<Vector> {
        let is_clear = |at: &Vector| self.tracks.iter().all(|it| (it - at).norm() >= SEPARATION_M);
        self.ceiling_over(place).filter(is_clear)
    }
}

/// The estimated loss with one relay at a new site.
type Move = (f64, Site);

pub struct Search {
    sky: Sky,
    estimate: Estimate,
    grid: Vec<Site>,
    step_m: f64,
    /// The first stream's sink, and the place furthest from it.
    line: [Vector; 2],
    threads: NonZeroUsize,
}

impl Search {
    pub fn new(scenario: &Scenario, ceiling_m: f64, threads: NonZeroUsize) -> Self {
        let (sky, estimate) = (Sky::new(scenario, ceiling_m), Estimate::new(scenario));
        let beyond = Vector::repeat((BEYOND_SHARE * scenario.radio.range_m).min(MOST_BEYOND_M));
        let [low, high] = scenario.bounds();
        let (corner, span) = (low - beyond, high - low + 2.0 * beyond);
        let step_m = (span.x * span.y / SITES).sqrt();
        let [columns, rows] = [span.x, span.y].map(|metres| (metres / step_m) as u32 + 1);
        let cells = (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row)));
        let places = cells.map(|(x, y)| corner + step_m * Vector::new(x.into(), y.into(), 0.0));
        let places: Vec<_> = places.filter_map(|place| sky.hover_over(place)).collect();
        let grid = in_parallel(&places, threads, |&place| estimate.site(place));
        Self { line: sky.line(scenario), sky, estimate, grid, step_m, threads }
    }

    pub fn has_room(&self) -> bool {
        !self.grid.is_empty()
    }

    /// The best few ways to place `count` relays, each unlike the others. `fewer` is a good way to
    /// place one less, if that is known.
    pub fn finalists(&self, count: usize, fewer: &[Vector]) -> Vec<Vec<Vector>> {
        // Relays that only work together are not found one at a time, so some starts are chains.
        let chain = |reach: f64| {
            let shares = (1..=count).map(|relay| reach * relay as f64 / (count + 1) as f64);
            let places = shares.map(|share| self.line[0].lerp(&self.line[1], share));
            places.filter_map(|place| self.sky.hover_over(place)).collect()
        };
        let starts = [fewer.to_vec(), chain(1.0), chain(0.6), chain(1.3)];
        let mut found: Vec<_> = starts.iter().filter_map(|it| self.improve(it, count)).collect();
        // The estimate can be wrong between two hilltops, so replay sees each relay's second best too.
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, best)) = found.first() {
            found
                .extend(Vec::from_iter((0..count).filter_map(|relay| self.elsewhere(best, relay))));
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));

        let mut finalists: Vec<Vec<Vector>> = Vec::new();
        for (_, sites) in found {
            let mut places = Vec::from_iter(sites.iter().map(|site| site.station.place));
            places.sort_by(|a, b| (a - self.line[0]).norm().total_cmp(&(b - self.line[0]).norm()));
            let is_near = |place: &Vector, others: &[Vector]| {
                others.iter().any(|other| (place - other).norm() < self.step_m)
            };
            if finalists.iter().all(|known| !places.iter().all(|place| is_near(place, known))) {
                finalists.push(places);
            }
        }
        finalists.truncate(FINALISTS);
        finalists
    }

    /// Adds the relays that are missing, and moves them all until none finds a better place.
    fn improve(&self, start: &[Vector], count: usize) -> Option<(f64, Vec<Site>)> {
        let mut sites: Vec<Site> = Vec::new();
        for &place in start {
            sites.extend(is_apart(place, sites.iter()).then(|| self.estimate.site(place)));
        }
        while sites.len() < count {
            sites.push(self.best_for(&sites, sites.len(), self.grid.iter())?.1);
        }
        let mut loss = self.estimate.loss(&Vec::from_iter(&sites));
        let mut sweep = |choices: &dyn Fn(&[Site], usize) -> Option<Move>| {
            for _ in 0..MOST_SWEEPS {
                let before = loss;
                for relay in 0..count {
                    if let Some(better) = choices(&sites, relay).filter(|it| it.0 < loss) {
                        (loss, sites[relay]) = better;
                    }
                }
                if loss == before {
                    break;
                }
            }
        };
        sweep(&|sites, relay| self.best_for(sites, relay, self.grid.iter()));
        for share in FINER_STEPS {
            sweep(&|sites, relay| {
                let around = self.around(sites[relay].station.place, share * self.step_m);
                self.best_for(sites, relay, around.iter())
            });
        }
        Some((loss, sites))
    }

    /// With one relay at the best place that is well away from where it is.
    fn elsewhere(&self, sites: &[Site], relay: usize) -> Option<(f64, Vec<Site>)> {
        let here = sites[relay].station.place;
        let away =
            self.grid.iter().filter(|it| (it.station.place - here).norm() > 2.0 * self.step_m);
        let (mut sites, (loss, site)) = (sites.to_vec(), self.best_for(sites, relay, away)?);
        sites[relay] = site;
        Some((loss, sites))
    }

    fn around(&self, place: Vector, step_m: f64) -> Vec<Site> {
        let angles = (0..8).map(|eighth| f64::from(eighth) * std::f64::consts::FRAC_PI_4);
        let places =
            angles.map(|angle| place + step_m * Vector::new(angle.cos(), angle.sin(), 0.0));
        places.filter_map(|it| Some(self.estimate.site(self.sky.hover_over(it)?))).collect()
    }

    /// The best of `choices` for one relay, which may be a further one, while the others stay.
    fn best_for<'a>(
        &self,
        sites: &[Site],
        relay: usize,
        choices: impl Iterator<Item = &'a Site>,
    ) -> Option<Move> {
        let others = || sites.iter().enumerate().filter(|it| it.0 != relay).map(|it| it.1);
        let choices: Vec<_> = choices.filter(|it| is_apart(it.station.place, others())).collect();
        let losses = in_parallel(&choices, self.threads, |&choice| {
            let mut trial = Vec::from_iter(others());
            trial.insert(relay, choice);
            self.estimate.loss(&trial)
        });
        let (loss, site) = losses.into_iter().zip(choices).min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((loss, site.clone()))
    }
}

fn is_apart<'a>(place: Vector, mut others: impl Iterator<Item = &'a Site>) -> bool {
    others.all(|other| (other.station.place - place).norm() >= SEPARATION_M)
}

fn in_parallel<T: Sync, U: Send>(
    items: &[T],
    threads: NonZeroUsize,
    work: impl Fn(&T) -> U + Sync,
) -> Vec<U> {
    thread::scope(|scope| {
        let parts = items.chunks(items.len().div_ceil(threads.get()).max(1));
        let workers = Vec::from_iter(
            parts.map(|part| scope.spawn(|| Vec::from_iter(part.iter().map(&work)))),
        );
        let done =
            workers.into_iter().map(|it| it.join().unwrap_or_else(|panic| resume_unwind(panic)));
        done.flatten().collect()
    })
}
