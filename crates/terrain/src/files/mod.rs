//! Reads an area from a folder of tiles, as Mission Planner or MAVProxy left it.

mod folder;
mod gaps;
mod geotiff;
mod hgt;
mod tiff_header;
mod tile;
mod window;

use std::path::Path;

use anyhow::{Result, bail};

use crate::{
    Area, Terrain,
    grid::{Grid, Lattice},
    place::degree_m,
    terrain::MOST_POSTS,
};
use tile::Tile;
use window::Window;

/// Half of the memory is for one block of a GeoTIFF. The rest is for the heights, a tile's share
/// of them, and the terrain that they replace.
const BYTES_A_POST: usize = 32;
/// A finer survey is thinned, since it would only make links slow to follow.
const FINEST_STEP_M: f64 = 5.0;

impl Terrain {
    /// The land of an area, from the finest tile at each place, with warnings of what is missing
    /// or damaged. It fails if the folder cannot be read, or has no height in the area.
    pub fn load(folder: &Path, area: Area) -> Result<(Self, Vec<String>)> {
        Self::load_within(folder, area, MOST_POSTS * BYTES_A_POST)
    }

    /// The same, in so much memory at any moment. An area that would not fit is thinned.
    pub fn load_within(folder: &Path, area: Area, bytes: usize) -> Result<(Self, Vec<String>)> {
        let (tiles, mut warnings) = folder::tiles(folder, area, bytes / 2)?;
        let Some(finest) = tiles.first() else { bail!(nothing_in(folder, area, &warnings)) };
        let step_m = |lattice: &Lattice| -lattice.rows.step * degree_m(0.0)[0];
        let stride = (FINEST_STEP_M / step_m(&finest.lattice)).floor().max(1.0);
        let mut grid = Grid::unknown(finest.lattice.over(area, stride, bytes / BYTES_A_POST));

        let mut sound = Vec::new();
        for tile in &tiles {
            match fill(&mut grid, tile, bytes / 2) {
                Ok(()) => sound.push(tile),
                Err(error) => warnings.push(format!("{}: {error:#}", tile.path.display())),
            }
        }
        if grid.heights_m.iter().all(|m| m.is_nan()) {
            bail!(nothing_in(folder, area, &warnings));
        }
        warnings.extend(gaps::describe(&grid, &sound, folder));
        if step_m(&grid.lattice) > 1.001 * stride * step_m(&finest.lattice) {
            warnings.push(format!(
                "the area is so large that heights are taken only every {:.0} m",
                step_m(&grid.lattice)
            ));
        }
        Ok((Self::new(grid), warnings))
    }
}

/// Gives the grid the heights that it still lacks. A tile that turns out damaged gives none.
fn fill(grid: &mut Grid, tile: &Tile, block_bytes: usize) -> Result<()> {
    for lattice in tile.placings() {
        if let Some(mut window) = Window::wanted_by(grid, &lattice) {
            (tile.read)(&tile.path, block_bytes, &mut window)?;
            window.fill(grid);
        }
    }
    Ok(())
}

fn nothing_in(folder: &Path, area: Area, warnings: &[String]) -> String {
    let reasons: String = warnings.iter().map(|warning| format!("; {warning}")).collect();
    format!(
        "{} has no heights from {area}, which takes {} or a GeoTIFF{reasons}",
        folder.display(),
        gaps::tiles_of(area)
    )
}
