//! The land of one area, and links over it.
//!
//! Releases build this crate for size, so the way to a loss is inlined into callers that are built
//! for speed.

use crate::{
    Area, Point, Profile,
    bullington::{EFFECTIVE_EARTH_RADIUS_M, Edge, Sight},
    grid::{Axis, Grid, Lattice, ON_POST},
    peaks::{NEAR_POSTS, Peaks},
    place::{degree_m, shorter_way},
};

/// At four bytes each.
pub const MOST_POSTS: usize = 1 << 24;
/// With one, a link would often step over a crest.
const STEPS_A_POST: u32 = 2;
/// This many steps are all near their middle.
const RUN_STEPS: u32 = 2 * NEAR_POSTS as u32 * STEPS_A_POST;
/// Only an end far outside the area makes a link this long.
const MOST_STEPS: f64 = 65_536.0;

#[derive(Debug)]
pub struct Terrain {
    grid: Grid,
    peaks: Peaks,
}

impl Terrain {
    pub(crate) fn new(grid: Grid) -> Self {
        Self { peaks: Peaks::of(&grid), grid }
    }

    /// Land whose height is a function of latitude and longitude, taken every `step_m`. NaN is a void.
    pub fn from_fn(area: Area, step_m: f64, ground_m: impl Fn(f64, f64) -> f64) -> Self {
        let [lat_step, lon_step] =
            degree_m((area.south + area.north) / 2.0).map(|m| (step_m.max(0.01) / m).min(90.0));
        let corner = Lattice {
            rows: Axis { first: area.north, step: -lat_step, count: 1 },
            columns: Axis { first: area.west, step: lon_step, count: 1 },
        };
        let mut grid = Grid::unknown(corner.over(area, 1.0, MOST_POSTS));
        let Lattice { rows, columns } = grid.lattice;
        for (post, height_m) in grid.heights_m.iter_mut().enumerate() {
            let lat = rows.degrees((post / columns.count) as f64);
            let lon = shorter_way(columns.degrees((post % columns.count) as f64));
            *height_m = ground_m(lat, lon) as f32;
        }
        Self::new(grid)
    }

    /// Above sea level. `None` outside the area, in a void, or where a tile is missing.
    #[inline]
    pub fn ground_m(&self, lat: f64, lon: f64) -> Option<f64> {
        self.height_m(self.grid.lattice.locate(lat, lon))
    }

    /// [`Profile::diffraction_db`], without looking at ground that cannot matter.
    #[inline]
    pub fn loss_db(&self, from: Point, to: Point, frequency_mhz: f64) -> f64 {
        let distance_m = from.ground_distance_m(to);
        let sight = Sight::new([from.alt_m, to.alt_m], distance_m, EFFECTIVE_EARTH_RADIUS_M);
        let mut edge = Edge::new(distance_m, frequency_mhz);
        if !edge.heeds(0.0, 1.0, sight.most_rise_m(0.0, 1.0, self.peaks.highest_m())) {
            return 0.0;
        }
        let way = Way::new(&self.grid.lattice, from, to);
        let step_share = 1.0 / f64::from(way.steps);
        for first in (1..way.steps).step_by(RUN_STEPS as usize) {
            let end = way.steps.min(first + RUN_STEPS);
            let [from, to] = [first, end - 1].map(|step| f64::from(step) * step_share);
            let peak_m = self.peaks.near_m(way.place((from + to) / 2.0));
            if edge.heeds(from, to, sight.most_rise_m(from, to, peak_m)) {
                for share in (first..end).map(|step| f64::from(step) * step_share) {
                    edge.add(share, sight.rise_m(share, self.grid.height_m(way.place(share))));
                }
            }
        }
        edge.loss_db()
    }

    pub fn profile(&self, from: Point, to: Point) -> Profile {
        let way = Way::new(&self.grid.lattice, from, to);
        let shares = (0..=way.steps).map(|step| f64::from(step) / f64::from(way.steps));
        Profile {
            distance_m: from.ground_distance_m(to),
            ground_m: shares.map(|share| self.height_m(way.place(share))).collect(),
            antennas_m: [from.alt_m, to.alt_m],
            earth_radius_m: EFFECTIVE_EARTH_RADIUS_M,
        }
    }

    #[inline]
    fn height_m(&self, place: [f64; 2]) -> Option<f64> {
        Some(self.grid.height_m(place)).filter(|m| !m.is_nan())
    }
}

/// A link in the grid's rows and columns.
struct Way {
    start: [f64; 2],
    span: [f64; 2],
    steps: u32,
}

impl Way {
    #[inline]
    fn new(lattice: &Lattice, from: Point, to: Point) -> Self {
        let down = (to.lat - from.lat) / lattice.rows.step;
        let across = shorter_way(to.lon - from.lon) / lattice.columns.step;
        let steps = down.abs().max(across.abs()) * f64::from(STEPS_A_POST);
        let steps = ((steps.min(MOST_STEPS) - ON_POST) as u32 + 1).max(2);
        Self { start: lattice.locate(from.lat, from.lon), span: [down, across], steps }
    }

    #[inline]
    fn place(&self, share: f64) -> [f64; 2] {
        [self.start[0] + self.span[0] * share, self.start[1] + self.span[1] * share]
    }
}
