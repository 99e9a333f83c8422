//! A file of heights, before they are read.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::window::Window;
use crate::{
    Area,
    grid::{Axis, Lattice},
};

pub struct Tile {
    pub path: PathBuf,
    pub lattice: Lattice,
    /// Reads a window of the file, in blocks of at most so many bytes.
    pub read: fn(&Path, usize, &mut Window) -> Result<()>,
}

impl Tile {
    pub fn placings(&self) -> [Lattice; 3] {
        placings(self.lattice)
    }
}

/// A lattice as it is, and a turn of the Earth either way, for an area across the antimeridian.
fn placings(Lattice { rows, columns }: Lattice) -> [Lattice; 3] {
    [0.0, -360.0, 360.0]
        .map(|turn| Lattice { rows, columns: Axis { first: columns.first + turn, ..columns } })
}

pub fn touches(lattice: Lattice, area: Area) -> bool {
    let meets =
        |axis: Axis, from, to| axis.index(to) >= 0.0 && axis.index(from) <= axis.last_index();
    placings(lattice)
        .iter()
        .any(|it| meets(it.rows, area.north, area.south) && meets(it.columns, area.west, area.east))
}
