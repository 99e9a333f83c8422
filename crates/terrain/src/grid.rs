//! Heights at posts that are evenly spaced in latitude and longitude.

use std::fmt;

use crate::{Area, place::shorter_way};

/// A place within this many steps of a post is on it. The rest is rounding.
pub const ON_POST: f64 = 1e-4;

/// Evenly spaced degrees.
#[derive(Debug, Clone, Copy)]
pub struct Axis {
    pub first: f64,
    /// Negative for rows, which run from north to south.
    pub step: f64,
    pub count: usize,
}

impl Axis {
    pub fn degrees(&self, index: f64) -> f64 {
        self.first + self.step * index
    }

    pub fn index(&self, degrees: f64) -> f64 {
        (degrees - self.first) / self.step
    }

    pub fn last_index(&self) -> f64 {
        self.count as f64 - 1.0
    }

    /// Every `stride`th of its posts, carried on either way, to reach `from` one place `to` another.
    fn spanning(&self, from: f64, to: f64, stride: f64) -> Self {
        let start = (self.index(from) + ON_POST).floor();
        let steps = ((self.index(to) - ON_POST - start) / stride).ceil().max(1.0);
        let count = (steps as usize).saturating_add(1);
        Self { first: self.degrees(start), step: self.step * stride, count }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Lattice {
    pub rows: Axis,
    pub columns: Axis,
}

impl Lattice {
    /// Its own posts over an area, or every so many of them if there would be over `most_posts`.
    pub fn over(&self, area: Area, mut stride: f64, most_posts: usize) -> Self {
        loop {
            let rows = self.rows.spanning(area.north, area.south, stride);
            let columns = self.columns.spanning(area.west, area.east, stride);
            if rows.count.saturating_mul(columns.count) <= most_posts.max(4) {
                return Self { rows, columns };
            }
            stride = (stride * 1.05).ceil();
        }
    }

    /// The row and the column of a place, which may lie outside.
    #[inline]
    pub fn locate(&self, lat: f64, lon: f64) -> [f64; 2] {
        let middle = self.columns.degrees(self.columns.last_index() / 2.0);
        [self.rows.index(lat), self.columns.index(middle + shorter_way(lon - middle))]
    }
}

pub struct Grid {
    pub lattice: Lattice,
    /// Row by row. NaN where nothing is known.
    pub heights_m: Vec<f32>,
}

impl Grid {
    pub fn unknown(lattice: Lattice) -> Self {
        Self { lattice, heights_m: vec![f32::NAN; lattice.rows.count * lattice.columns.count] }
    }

    /// Between the four posts around. NaN outside, or if one that counts is unknown.
    #[inline]
    pub fn height_m(&self, [row, column]: [f64; 2]) -> f64 {
        let Lattice { rows, columns } = &self.lattice;
        let (Some((top, bottom, down)), Some((left, right, across))) =
            (between(row, rows.count), between(column, columns.count))
        else {
            return f64::NAN;
        };
        let post = |row: usize, column: usize| {
            self.heights_m.get(row * columns.count + column).map_or(f64::NAN, |&m| m.into())
        };
        let along = |row| post(row, left) + (post(row, right) - post(row, left)) * across;
        along(top) + (along(bottom) - along(top)) * down
    }
}

/// The posts on either side of an index, and its share of the way from one to the other.
#[inline]
fn between(index: f64, count: usize) -> Option<(usize, usize, f64)> {
    let before = (index + ON_POST) as u32;
    let share = index - f64::from(before);
    let after = (before as usize).saturating_add(usize::from(share > ON_POST));
    (index >= -ON_POST && after < count).then_some((before as usize, after, share))
}

impl fmt::Debug for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lattice.fmt(f)
    }
}
