//! The part of a tile that a grid wants, so that no more of it is ever held.

use std::ops::Range;

use crate::grid::{Axis, Grid, Lattice, ON_POST};

/// The Dead Sea's shore and Everest lie within this. Anything else marks a void.
const LAND_M: Range<f32> = -500.0..9000.0;

pub struct Window {
    pub rows: Picks,
    pub columns: Picks,
    heights: Grid,
}

/// Which of a tile's rows, or columns, are kept.
pub struct Picks {
    first: usize,
    stride: usize,
    /// Where those are.
    axis: Axis,
    /// The grid's that they are for.
    targets: Range<usize>,
}

impl Picks {
    fn new(grid: &Axis, tile: &Axis) -> Option<Self> {
        let targets = covered(grid, tile);
        let last_target = targets.clone().next_back()?;
        let [from, to] = [targets.start, last_target].map(|it| tile.index(grid.degrees(it as f64)));
        let stride = (grid.step / tile.step - ON_POST).ceil().max(1.0);
        let first = (from + ON_POST).floor().max(0.0).min(tile.last_index());
        let steps = ((to - ON_POST - first) / stride).ceil();
        let count = steps.min((tile.last_index() - first) / stride) as usize + 1;
        let axis = Axis { first: tile.degrees(first), step: tile.step * stride, count };
        Some(Self { first: first as usize, stride: stride as usize, axis, targets })
    }

    /// Those in a range of the tile's, each after its place in the window.
    pub fn among(&self, range: Range<usize>) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (first, stride, count) = (self.first, self.stride, self.axis.count);
        let place = |index: usize| index.saturating_sub(first).div_ceil(stride).min(count);
        (place(range.start)..place(range.end)).map(move |place| (place, first + place * stride))
    }

    fn index(&self, grid: &Axis, target: usize) -> f64 {
        self.axis.index(grid.degrees(target as f64)).max(0.0).min(self.axis.last_index())
    }
}

/// The grid's posts that a tile speaks for. It reaches half a step past its own, since GeoTIFFs
/// share no edge.
pub fn covered(grid: &Axis, tile: &Axis) -> Range<usize> {
    let [from, to] = [-0.5, tile.last_index() + 0.5].map(|index| grid.index(tile.degrees(index)));
    (from - ON_POST).ceil() as usize..grid.count.min((to + ON_POST + 1.0) as usize)
}

impl Window {
    /// `None` if the grid lacks nothing there.
    pub fn wanted_by(grid: &Grid, tile: &Lattice) -> Option<Self> {
        let rows = Picks::new(&grid.lattice.rows, &tile.rows)?;
        let columns = Picks::new(&grid.lattice.columns, &tile.columns)?;
        let lines = grid.heights_m.chunks(grid.lattice.columns.count);
        let mut lines = lines.take(rows.targets.end).skip(rows.targets.start);
        lines.any(|line| line[columns.targets.clone()].iter().any(|m| m.is_nan())).then(|| {
            let heights = Grid::unknown(Lattice { rows: rows.axis, columns: columns.axis });
            Self { rows, columns, heights }
        })
    }

    /// Takes a height, at the places that [`Picks::among`] gave.
    pub fn set(&mut self, row: usize, column: usize, height_m: f32) {
        let post = self.heights.heights_m.get_mut(row * self.columns.axis.count + column);
        if let Some(post) = post.filter(|_| LAND_M.contains(&height_m)) {
            *post = height_m;
        }
    }

    pub fn fill(&self, grid: &mut Grid) {
        let Lattice { rows, columns } = grid.lattice;
        for row in self.rows.targets.clone() {
            let down = self.rows.index(&rows, row);
            for column in self.columns.targets.clone() {
                let post = &mut grid.heights_m[row * columns.count + column];
                if post.is_nan() {
                    let across = self.columns.index(&columns, column);
                    *post = self.heights.height_m([down, across]) as f32;
                }
            }
        }
    }
}
