//! Names the places that have no height.

use std::path::Path;

use super::{hgt, tile::Tile, window::covered};
use crate::{
    Area,
    grid::{Grid, Lattice},
    place::shorter_way,
};

const MOST_NAMES: usize = 8;

/// The voids of each tile that was read, and what none of them covers.
pub fn describe(grid: &Grid, tiles: &[&Tile], folder: &Path) -> Vec<String> {
    let Lattice { rows, columns } = grid.lattice;
    let mut extents = Vec::new();
    for (owner, tile) in tiles.iter().enumerate() {
        let extent =
            |it: Lattice| (owner, covered(&rows, &it.rows), covered(&columns, &it.columns));
        extents.extend(tile.placings().map(extent));
    }
    // How many, and the first.
    let mut voids = vec![(0_usize, [0.0; 2]); tiles.len()];
    let mut missing = Vec::new();
    for (post, _) in grid.heights_m.iter().enumerate().filter(|(_, m)| m.is_nan()) {
        let (row, column) = (post / columns.count, post % columns.count);
        let place = |inset: f64| {
            let inside = |index: usize, last: f64| (index as f64).max(inset).min(last - inset);
            let lon = shorter_way(columns.degrees(inside(column, columns.last_index())));
            [rows.degrees(inside(row, rows.last_index())), lon]
        };
        match extents.iter().find(|it| it.1.contains(&row) && it.2.contains(&column)) {
            Some(&(owner, ..)) if voids[owner].0 == 0 => voids[owner] = (1, place(0.0)),
            Some(&(owner, ..)) => voids[owner].0 += 1,
            // A post on the grid's rim may be on the edge of a tile that the area does not enter.
            None => note(&mut missing, place(0.5)),
        }
    }

    let mut warnings = Vec::new();
    for (tile, &(count, [lat, lon])) in tiles.iter().zip(&voids).filter(|(_, it)| it.0 > 0) {
        warnings.push(format!(
            "{} has voids at {count} of the area's points, such as {lat:.5},{lon:.5}; \
             hills there are not seen",
            tile.path.display()
        ));
    }
    if !missing.is_empty() {
        warnings.push(format!(
            "{} lacks heights for the area in {}; unless that is sea, hills there are not seen",
            folder.display(),
            list(&missing)
        ));
    }
    warnings
}

/// The SRTM tiles that an area takes.
pub fn tiles_of(area: Area) -> String {
    let mut corners = Vec::new();
    for lat in area.south.floor() as i32..=area.north.floor() as i32 {
        for lon in area.west.floor() as i32..=area.east.floor() as i32 {
            note(&mut corners, [lat.into(), shorter_way(f64::from(lon) + 0.5)]);
        }
    }
    list(&corners)
}

fn note(corners: &mut Vec<[i32; 2]>, place: [f64; 2]) {
    let corner = place.map(|degrees| degrees.floor() as i32);
    if corners.len() <= MOST_NAMES && !corners.contains(&corner) {
        corners.push(corner);
    }
}

fn list(corners: &[[i32; 2]]) -> String {
    let names: Vec<_> = corners.iter().take(MOST_NAMES).map(|&it| hgt::name(it)).collect();
    names.join(", ") + if corners.len() > MOST_NAMES { " and more" } else { "" }
}
