use std::{fs, io::Cursor};

use polsr_terrain::{Area, Terrain};
use tempfile::tempdir;
use tiff::{
    encoder::{Compression, DeflateLevel, TiffEncoder, colortype::GrayI16},
    tags::Tag,
};

use crate::tiles::{assert_ground, load, put, refusal};

const GEOGRAPHIC: [u16; 4] = [1024, 0, 1, 2];
const AT_CENTRES: [u16; 4] = [1025, 0, 1, 2];

/// 20 by 20 pixels of 0.001°, whose height is ten times the row, plus the column. 55 is a void.
fn geotiff([north, west]: [f64; 2], keys: &[[u16; 4]], compression: Compression) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut tiff = TiffEncoder::new(&mut bytes).unwrap().with_compression(compression);
    let mut image = tiff.new_image::<GrayI16>(20, 20).unwrap();
    image.rows_per_strip(3).unwrap();
    let keys = [&[1, 1, 0, keys.len() as u16], keys.as_flattened()].concat();
    let tags = image.encoder();
    tags.write_tag(Tag::GeoKeyDirectoryTag, &keys[..]).unwrap();
    tags.write_tag(Tag::ModelPixelScaleTag, &[0.001, 0.001, 0.0][..]).unwrap();
    tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, west, north, 0.0][..]).unwrap();
    tags.write_tag(Tag::GdalNodata, "55").unwrap();
    image.write_data(&Vec::from_iter((0..400).map(|post| post / 20 * 10 + post % 20))).unwrap();
    bytes.into_inner()
}

#[test]
fn a_real_copernicus_crop_has_its_published_heights() {
    let Some(folder) = polsr_test_data::path("terrain") else { return };
    let area = Area::around([[34.05, -118.05], [33.95, -117.95]], 0.0).unwrap();
    let (terrain, warnings) = Terrain::load(&folder, area).unwrap();
    let posts =
        (0..361 * 361).map(|post| [post / 361, post % 361].map(|it| f64::from(it) / 3600.0));
    let heights_m =
        posts.map(|[south, east]| terrain.ground_m(34.05 - south, east - 118.05).unwrap());
    let (low_m, high_m) =
        heights_m.fold((f64::MAX, 0.0), |(low, high), m| (m.min(low), m.max(high)));
    assert_eq!((format!("{low_m:.2} {high_m:.2}"), warnings), ("41.06 421.76".into(), vec![]));
}

#[test]
fn centres_corners_feet_and_voids_are_told_apart_in_each_compression() {
    let in_feet = [4099, 0, 1, 9002];
    for (keys, compression, expected_m) in [
        (&[GEOGRAPHIC, AT_CENTRES][..], Compression::Uncompressed, 110.0),
        (&[GEOGRAPHIC], Compression::Lzw, 104.5),
        (&[GEOGRAPHIC, AT_CENTRES, in_feet], Compression::Deflate(DeflateLevel::Fast), 33.528),
    ] {
        let folder = tempdir().unwrap();
        put(folder.path(), "dem.TIF", geotiff([46.02, 7.0], keys, compression));
        let (terrain, warnings) = load(folder.path(), &[[46.01, 7.01], [46.015, 7.005]]);
        assert_ground(&terrain, [46.01, 7.01], expected_m);
        assert_eq!(terrain.ground_m(46.015, 7.005), None);
        assert!(matches!(&warnings[..], [it] if it.contains("dem.TIF has voids")), "{warnings:?}");
    }
}

#[test]
fn files_that_share_no_edge_join_without_a_gap() {
    let folder = tempdir().unwrap();
    for (name, west) in [("west.tif", 7.0), ("east.tiff", 7.02)] {
        put(folder.path(), name, geotiff([46.02, west], &[GEOGRAPHIC], Compression::Lzw));
    }
    let (terrain, warnings) = load(folder.path(), &[[46.0095, 7.02]]);
    assert_ground(&terrain, [46.0095, 7.02], (119.0 + 100.0) / 2.0);
    assert_eq!(warnings, [""; 0]);
}

#[test]
fn a_projected_file_is_told_how_to_be_converted() {
    let folder = tempdir().unwrap();
    let utm = [[1024, 0, 1, 1], [3072, 0, 1, 32632]];
    put(folder.path(), "utm.tif", geotiff([5_100_000.0, 350_000.0], &utm, Compression::Lzw));
    let error = refusal(folder.path(), [46.01, 7.01]);
    assert!(
        error.contains("utm.tif: it is projected") && error.contains("gdalwarp -t_srs EPSG:4326")
    );
}

#[test]
fn a_block_too_large_for_the_memory_is_refused() {
    let Some(real) = polsr_test_data::path("terrain/los-angeles.tif") else { return };
    let area = Area::around([[34.0, -118.0]], 100.0).unwrap();
    let error = Terrain::load_within(real.parent().unwrap(), area, 2000).unwrap_err().to_string();
    assert!(error.contains("los-angeles.tif: it") && error.contains(" too "), "{error}");
}

#[test]
fn no_wrong_byte_or_early_end_brings_a_panic_or_an_impossible_height() {
    let folder = tempdir().unwrap();
    let sound = geotiff([46.02, 7.0], &[GEOGRAPHIC], Compression::Lzw);
    let area = Area::around([[46.01, 7.01]], 1000.0).unwrap();
    let mut refused = 0;
    for (place, wrong) in
        (0..sound.len()).flat_map(|place| [0, 1, 0x40, 0xff, 2].map(|it| (place, it)))
    {
        let mut bytes = sound.clone();
        bytes[place] = wrong;
        bytes.truncate(if wrong == 2 { place } else { sound.len() });
        fs::write(folder.path().join("dem.tif"), bytes).unwrap();
        match Terrain::load_within(folder.path(), area, 1 << 18) {
            Ok((terrain, _)) => {
                assert!(terrain.ground_m(46.01, 7.01).is_none_or(|m| m.abs() < 9000.0))
            }
            Err(_) => refused += 1,
        }
    }
    assert!(refused > sound.len(), "only {refused} were refused");
}
