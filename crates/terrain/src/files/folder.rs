//! Finds the tiles of an area among whatever else a folder holds.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

use super::{
    geotiff, hgt,
    tile::{self, Tile},
};
use crate::Area;

/// MAVProxy's tiles are two folders down. Its maps go deeper, and are many.
const MOST_DEPTH: usize = 4;
/// A folder of photographs would otherwise bring a warning for each.
const MOST_WARNINGS: usize = 12;

/// The finest come first. The warnings name files that cannot be used.
pub fn tiles(folder: &Path, area: Area, block_bytes: usize) -> Result<(Vec<Tile>, Vec<String>)> {
    let mut search =
        Search { area, block_bytes, tiles: Vec::new(), warnings: Vec::new(), unusable: 0 };
    search
        .enter(folder, &mut Vec::new())
        .with_context(|| format!("cannot read the terrain folder {}", folder.display()))?;
    let Search { tiles, mut warnings, unusable, .. } = search;
    if unusable > MOST_WARNINGS {
        warnings.push(format!("{} more files cannot be used", unusable - MOST_WARNINGS));
    }
    Ok((tiles, warnings))
}

/// What it finds is kept in order, so that the file system's own order changes nothing.
struct Search {
    area: Area,
    block_bytes: usize,
    tiles: Vec<Tile>,
    warnings: Vec<String>,
    unusable: usize,
}

impl Search {
    fn enter(&mut self, folder: &Path, above: &mut Vec<PathBuf>) -> io::Result<()> {
        let real = folder.canonicalize()?;
        if above.len() > MOST_DEPTH || above.contains(&real) {
            return Ok(());
        }
        let entries = fs::read_dir(folder)?;
        above.push(real);
        for path in entries.map_while(Result::ok).map(|entry| entry.path()) {
            let outcome = if path.is_dir() {
                self.enter(&path, above).map_err(Into::into)
            } else {
                self.add(&path)
            };
            if let Err(error) = outcome {
                let warning = format!("{}: {error:#}", path.display());
                self.warnings.insert(self.warnings.partition_point(|it| *it < warning), warning);
                self.warnings.truncate(MOST_WARNINGS);
                self.unusable += 1;
            }
        }
        above.pop();
        Ok(())
    }

    fn add(&mut self, path: &Path) -> Result<()> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        // macOS leaves a `._` beside each file that it copies, and opening a pipe would never end.
        if name.starts_with("._") || fs::metadata(path).is_ok_and(|it| !it.is_file()) {
            return Ok(());
        }
        let tile = if name.ends_with(".hgt") || name.ends_with(".hgt.zip") {
            let corner = hgt::corner(&name)?;
            if !tile::touches(hgt::lattice(corner, 2), self.area) {
                return Ok(());
            }
            hgt::open(path, corner)?
        } else if name.ends_with(".tif") || name.ends_with(".tiff") {
            geotiff::open(path, self.block_bytes)?
        } else {
            return Ok(());
        };
        if tile::touches(tile.lattice, self.area) {
            let cell = |it: &Tile| -it.lattice.rows.step * it.lattice.columns.step;
            let is_before = |it: &Tile| (cell(it), &it.path) < (cell(&tile), &tile.path);
            self.tiles.insert(self.tiles.partition_point(is_before), tile);
        }
        Ok(())
    }
}
