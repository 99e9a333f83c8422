//! The highest ground near each place, so that a link need not be followed where it is well clear.

use std::fmt;

use crate::grid::Grid;

/// How many posts count as near. It is also the side of a block that shares one figure.
pub const NEAR_POSTS: usize = 4;

pub struct Peaks {
    highest_m: f32,
    /// From this row and column on, no ground is near.
    limits: [f64; 2],
    blocks_across: usize,
    blocks_m: Vec<f32>,
}

impl Peaks {
    pub fn of(grid: &Grid) -> Self {
        let (rows, columns) = (grid.lattice.rows.count, grid.lattice.columns.count);
        let near = |block: usize, count: usize| {
            block.saturating_sub(1) * NEAR_POSTS..count.min((block + 2) * NEAR_POSTS + 1)
        };
        let blocks_across = columns.div_ceil(NEAR_POSTS);
        let mut blocks_m = Vec::with_capacity(blocks_across * rows.div_ceil(NEAR_POSTS));
        for down in 0..rows.div_ceil(NEAR_POSTS) {
            let mut band_m = vec![f32::NEG_INFINITY; columns];
            for row in near(down, rows) {
                let heights_m = &grid.heights_m[row * columns..];
                band_m.iter_mut().zip(heights_m).for_each(|(peak_m, &m)| *peak_m = peak_m.max(m));
            }
            blocks_m.extend((0..blocks_across).map(|block| highest(&band_m[near(block, columns)])));
        }
        let limits = [rows, columns].map(|count| (count + NEAR_POSTS) as f64);
        Self { highest_m: highest(&blocks_m), limits, blocks_across, blocks_m }
    }

    pub fn highest_m(&self) -> f64 {
        self.highest_m.into()
    }

    /// No ground within `NEAR_POSTS` of a row and column is higher.
    #[inline]
    pub fn near_m(&self, place: [f64; 2]) -> f64 {
        let is_near =
            |axis: usize| (-(NEAR_POSTS as f64)..self.limits[axis]).contains(&place[axis]);
        if !(is_near(0) && is_near(1)) {
            return f64::NEG_INFINITY;
        }
        let [down, across] = place.map(|index| index as u32 as usize / NEAR_POSTS);
        let block = down * self.blocks_across + across.min(self.blocks_across - 1);
        self.blocks_m.get(block).map_or(self.highest_m, |&m| m).into()
    }
}

fn highest(heights_m: &[f32]) -> f32 {
    heights_m.iter().fold(f32::NEG_INFINITY, |peak_m, &m| peak_m.max(m))
}

impl fmt::Debug for Peaks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "up to {} m", self.highest_m)
    }
}
