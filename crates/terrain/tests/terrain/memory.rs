//! What a load holds at its peak.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
    fs::File,
    path::Path,
};

use polsr_terrain::{Area, Terrain};
use tiff::{encoder::TiffEncoder, tags::Tag};

use crate::tiles::{assert_ground, put};

thread_local! {
    /// Now, and at most.
    static BYTES: Cell<[isize; 2]> = const { Cell::new([0; 2]) };
}

struct PeakAllocator;

#[global_allocator]
static ALLOCATOR: PeakAllocator = PeakAllocator;

fn count(more: isize) {
    let [held, peak] = BYTES.get();
    BYTES.set([held + more, peak.max(held + more)]);
}

// SAFETY: the system's allocator does all the work.
unsafe impl GlobalAlloc for PeakAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size().cast_signed());
        // SAFETY: it has the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-layout.size().cast_signed());
        // SAFETY: it has the same contract.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Laid out as Copernicus's N46 E006 is. Each block's height is its own row, plus twice its column.
/// The first block is left out, as GDAL does with one that is void.
fn write_copernicus(path: &Path) {
    let mut tiff = TiffEncoder::new(File::create(path).unwrap()).unwrap();
    let mut tags = tiff.image_directory().unwrap();
    let block = Vec::from_iter((0..1 << 20).map(|post| (post / 1024 + 2 * (post % 1024)) as f32));
    let offset = tags.write_data(&block[..]).unwrap() as u32;
    let mut sizes = [4_u32 << 20; 16];
    sizes[0] = 0;
    for (tag, value) in [
        (Tag::ImageWidth, 3600_u16),
        (Tag::ImageLength, 3600),
        (Tag::TileWidth, 1024),
        (Tag::TileLength, 1024),
        (Tag::BitsPerSample, 32),
        (Tag::SampleFormat, 3),
        (Tag::PhotometricInterpretation, 1),
    ] {
        tags.write_tag(tag, value).unwrap();
    }
    tags.write_tag(Tag::TileOffsets, &[offset; 16][..]).unwrap();
    tags.write_tag(Tag::TileByteCounts, &sizes[..]).unwrap();
    let keys: [u16; 12] = [1, 1, 0, 2, 1024, 0, 1, 2, 1025, 0, 1, 2];
    tags.write_tag(Tag::GeoKeyDirectoryTag, &keys[..]).unwrap();
    tags.write_tag(Tag::ModelPixelScaleTag, &[1.0 / 3600.0, 1.0 / 3600.0, 0.0][..]).unwrap();
    tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, 6.0, 47.0, 0.0][..]).unwrap();
    tags.finish().unwrap();
}

#[test]
fn whole_tiles_of_one_arc_second_load_within_8_mb_beside_the_terrain_that_they_replace() {
    let folder = tempfile::tempdir().unwrap();
    write_copernicus(&folder.path().join("copernicus.tif"));
    put(folder.path(), "N47E006.hgt", 500_i16.to_be_bytes().repeat(3601 * 3601));
    let post = |row: f64, column: f64| [47.0 - row / 3600.0, 6.0 + column / 3600.0];
    let load = |corners| {
        Terrain::load_within(folder.path(), Area::around(corners, 0.0).unwrap(), 8 << 20).unwrap()
    };

    BYTES.set([0; 2]);
    let (north, warnings) = load([post(-400.0, 800.0), post(110.0, 1310.0)]);
    let (south, _) = load([post(2900.0, 2900.0), post(3410.0, 3410.0)]);
    let [_, peak] = BYTES.get();
    assert!((6_000_000..8_000_000).contains(&peak), "{peak} bytes");

    assert_ground(&north, post(-10.0, 900.0), 500.0);
    assert_ground(&north, post(10.0, 1030.0), 22.0);
    assert!(
        matches!(&warnings[..], [it] if it.contains("copernicus.tif has voids")),
        "{warnings:?}"
    );
    assert_ground(&south, post(3000.0, 3100.0), 952.0 + 2.0 * 28.0);
    assert_ground(&south, post(3100.0, 3000.0), 28.0 + 2.0 * 952.0);
}
