//! Puts a scenario on terrain: tiles from a folder, or hills of its own.

use std::{path::Path, sync::Arc};

use anyhow::{Context, Result};
use polsr_api::Position;
use polsr_core::geo::LocalFrame;
use polsr_terrain::{Area, Terrain};
use polsr_text::ranged::between;
use serde::Deserialize;

use super::{Node, Scenario, place::Place};
use crate::sim::{
    Land, Vector,
    random::{RunSeed, Stream},
};

/// The terrain reaches this far beyond the flights, and this share of their span, for the map's
/// edges and for relays.
const MARGIN_M: f64 = 500.0;
const MARGIN_SHARE: f64 = 0.35;
/// Hills are sampled this closely, unless that would take more samples across.
const HILL_STEP_M: f64 = 10.0;
const MOST_HILL_STEPS: f64 = 1500.0;
/// This near its first or last place an aircraft is on the ground by right, as far as heights can tell.
const AIRFIELD_M: f64 = 50.0;
const AIRFIELD_DEPTH_M: f64 = 15.0;

/// A bell, which has fallen to 37 % of its height at its radius.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Hill {
    at: Place,
    /// Where it ends, if it is a ridge.
    to: Option<Place>,
    #[serde(deserialize_with = "between::<_, _, -9000, 9000>")]
    height_m: f64,
    #[serde(deserialize_with = "between::<_, _, 20, 100_000>")]
    radius_m: f64,
}

impl Hill {
    fn height_m(&self, frame: &LocalFrame, place: Vector) -> f64 {
        let start = self.at.in_frame(frame).xy();
        let crest = self.to.unwrap_or(self.at).in_frame(frame).xy() - start;
        let along = (place.xy() - start).dot(&crest) / crest.norm_squared().max(1e-9);
        let off_m = (place.xy() - start - crest * along.clamp(0.0, 1.0)).norm();
        self.height_m * (-(off_m / self.radius_m).powi(2)).exp()
    }
}

/// Where a node is under the ground.
#[derive(Debug, Clone, Copy)]
pub struct Strike {
    pub t_s: f64,
    pub depth_m: f64,
}

impl Scenario {
    /// The least and the most, east and north, that any node gets to.
    pub fn bounds(&self) -> [Vector; 2] {
        let places = self.nodes.iter().flat_map(|node| node.mobility.outline(self.span_s()));
        let nowhere = [Vector::repeat(f64::MAX), Vector::repeat(f64::MIN)];
        places.fold(nowhere, |[low, high], place| [low.inf(&place), high.sup(&place)])
    }

    /// With the metres across it.
    fn area(&self) -> Result<(Area, f64)> {
        let [low, high] = self.bounds();
        let corners = [low, high, Vector::new(low.x, high.y, 0.0), Vector::new(high.x, low.y, 0.0)];
        let corners = corners.into_iter().flat_map(|it| self.frame.position(it));
        let span_m = (high - low).xy().max();
        let margin_m = MARGIN_M.max(MARGIN_SHARE * span_m);
        let area = Area::around(corners.map(|it| [it.lat, it.lon]), margin_m);
        Ok((area.context("the nodes are nowhere on Earth")?, span_m + 2.0 * margin_m))
    }

    /// With what the user should know of the tiles.
    pub(super) fn read_terrain(&self, folder: &Path) -> Result<(Arc<Terrain>, Vec<String>)> {
        let (terrain, warnings) = Terrain::load(folder, self.area()?.0)?;
        Ok((terrain.into(), warnings))
    }

    /// They stand on a plain at the height of the origin.
    pub(super) fn raise(&self, hills: &[Hill]) -> Result<Arc<Terrain>> {
        let ((area, across_m), frame) = (self.area()?, self.frame);
        let ground_m = |lat, lon| {
            let place = Position::new(lat, lon, None).map(|it| frame.offset_m(it));
            let heights_m =
                place.iter().flat_map(|&at| hills.iter().map(move |it| it.height_m(&frame, at)));
            frame.origin().alt_m.unwrap_or(0.0) + heights_m.sum::<f64>()
        };
        Ok(Terrain::from_fn(area, HILL_STEP_M.max(across_m / MOST_HILL_STEPS), ground_m).into())
    }

    /// Every half second in which the node is under the ground, in the first run.
    pub fn strikes(&self, index: usize) -> Vec<Strike> {
        let (Some(land), node) = (&self.land, &self.nodes[index]) else { return Vec::new() };
        let rng = &mut RunSeed { seed: self.seed, run: 0 }.rng(Stream::Flights, index);
        let trajectory = node.mobility.trajectory(self.span_s(), rng);
        let flown_s = node.logged_s.clone().unwrap_or(0.0..f64::INFINITY);
        let flown_s = flown_s.start..flown_s.end.min(self.duration_s.into());
        let airfields = [flown_s.start, flown_s.end].map(|t_s| trajectory.place(t_s));
        let times_s = (0..).map(|step| flown_s.start + 0.5 * f64::from(step));
        let strike = |t_s| {
            let place = trajectory.place(t_s);
            let is_at_home = airfields.iter().any(|it| (it - place).xy().norm() < AIRFIELD_M);
            let depth_m = -land.height_m(place)?;
            (depth_m > if is_at_home { AIRFIELD_DEPTH_M } else { 0.5 })
                .then_some(Strike { t_s, depth_m })
        };
        times_s.take_while(|&t_s| t_s <= flown_s.end).filter_map(strike).collect()
    }

    /// The legs of a node's plan that go through the ground, in words.
    pub fn legs_through_ground(&self, index: usize) -> Vec<String> {
        let Some(plan) = &self.nodes[index].plan else { return Vec::new() };
        let strikes = self.strikes(index).into_iter();
        let mut legs = Vec::new();
        for leg in strikes.filter_map(|it| plan.itinerary.leg_at(it.t_s - plan.start_s)) {
            legs.extend((!legs.contains(&leg)).then_some(leg));
        }
        legs.into_iter().map(|leg| plan.itinerary.describe(leg)).collect()
    }

    pub(super) fn ground_warnings(&self, land: &Land) -> Vec<String> {
        let warning = |(index, Node { name, plan, .. }): (usize, &Node)| {
            let strikes = self.strikes(index);
            let Some(&Strike { t_s, depth_m }) =
                strikes.iter().max_by(|a, b| a.depth_m.total_cmp(&b.depth_m))
            else {
                let above_m = land.height_m(*plan.as_ref()?.places.first()?)?;
                return (above_m > AIRFIELD_DEPTH_M).then(|| {
                    format!(
                        "{name} has its home {above_m:.0} m above the ground; check its altitude"
                    )
                });
            };
            Some(format!(
                "{name} goes {depth_m:.0} m under the ground, at {t_s:.0} s; check its heights"
            ))
        };
        self.nodes.iter().enumerate().filter_map(warning).collect()
    }
}
