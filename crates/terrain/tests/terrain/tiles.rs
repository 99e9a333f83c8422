//! Writes tiles for the tests, and loads them.

use std::{fs, io::Write, path::Path};

use polsr_terrain::{Area, Terrain};
use zip::{ZipWriter, write::SimpleFileOptions};

/// `height_m` is of the row and the column.
pub fn hgt(side: usize, height_m: impl Fn(usize, usize) -> i16) -> Vec<u8> {
    let mut bytes = vec![0; 2 * side * side];
    for (post, pair) in bytes.as_chunks_mut().0.iter_mut().enumerate() {
        *pair = height_m(post / side, post % side).to_be_bytes();
    }
    bytes
}

pub fn level(height_m: i16) -> Vec<u8> {
    height_m.to_be_bytes().repeat(1201 * 1201)
}

/// As a program that cannot seek writes it, with the sizes after the data.
pub fn streamed_zip(name: &str, bytes: &[u8]) -> Vec<u8> {
    let mut zip = ZipWriter::new_stream(Vec::new());
    zip.start_file(name, SimpleFileOptions::default()).unwrap();
    zip.write_all(bytes).unwrap();
    zip.finish().unwrap().into_inner()
}

pub fn put(folder: &Path, name: &str, bytes: impl AsRef<[u8]>) {
    let path = folder.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, bytes).unwrap();
}

pub fn load(folder: &Path, places: &[[f64; 2]]) -> (Terrain, Vec<String>) {
    Terrain::load(folder, Area::around(places.iter().copied(), 200.0).unwrap()).unwrap()
}

pub fn refusal(folder: &Path, place: [f64; 2]) -> String {
    format!("{:#}", Terrain::load(folder, Area::around([place], 200.0).unwrap()).unwrap_err())
}

#[track_caller]
pub fn assert_ground(terrain: &Terrain, [lat, lon]: [f64; 2], expected_m: f64) {
    let ground_m = terrain.ground_m(lat, lon);
    assert!(
        ground_m.is_some_and(|m| (m - expected_m).abs() < 0.01),
        "{ground_m:?}, not {expected_m}"
    );
}
