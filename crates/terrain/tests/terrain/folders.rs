use std::{fs, os::unix::fs::symlink};

use polsr_terrain::{Area, Terrain};
use tempfile::tempdir;

use crate::tiles::{assert_ground, hgt, level, load, put, refusal, streamed_zip};

#[test]
fn real_tiles_have_their_published_heights_and_their_voids_are_counted() {
    let Some(folder) = polsr_test_data::path("terrain") else { return };
    let whole = |lat: f64, lon: f64| {
        let area = Area::around([[lat, lon], [lat + 1.0, lon + 1.0]], 0.0).unwrap();
        Terrain::load(&folder, area).unwrap()
    };
    let (monaco, warnings) = whole(43.0, 7.0);
    let posts =
        (0..1201 * 1201).map(|post| [post / 1201, post % 1201].map(|it| f64::from(it) / 1200.0));
    let heights_m = posts.filter_map(|[north, east]| monaco.ground_m(43.0 + north, 7.0 + east));
    let extremes = heights_m
        .fold((0, 0), |(low, high), m| (low.min(m.round() as i32), high.max(m.round() as i32)));
    assert_eq!(extremes, (-11, 2064));
    assert!(
        matches!(&warnings[..], [it] if it.contains("N43E007.hgt.zip has voids at 1595 ")),
        "{warnings:?}"
    );

    let (_, warnings) = whole(-29.0, -72.0);
    assert!(
        matches!(&warnings[..], [it] if it.contains("S29W072.hgt.zip has voids at 21 ")),
        "{warnings:?}"
    );
}

#[test]
fn rows_run_from_the_north_and_heights_between_posts_are_blended() {
    let folder = tempdir().unwrap();
    put(folder.path(), "S29W072.hgt", hgt(1201, |row, column| (2 * row + column) as i16));
    let (terrain, warnings) = load(folder.path(), &[[-28.25, -71.5]]);
    assert_ground(&terrain, [-28.25, -71.5], 1200.0);
    assert_ground(&terrain, [-28.25 - 0.5 / 1200.0, -71.5 + 0.25 / 1200.0], 1201.25);
    assert_eq!((terrain.ground_m(-28.3, -71.5), warnings), (None, vec![]));
}

#[test]
fn a_cache_is_read_as_it_was_left_and_the_finest_tile_wins_but_for_its_voids() {
    let folder = tempdir().unwrap();
    let cache = folder.path();
    let mut fine = 500_i16.to_be_bytes().repeat(3601 * 3601);
    fine[2 * (1800 * 3601 + 1800)..][..2].copy_from_slice(&i16::MIN.to_be_bytes());
    put(cache, "SRTM1/n46e006.HGT", fine);
    put(cache, "SRTM3/Eurasia/N46E006.hgt.zip", streamed_zip("N46E006.hgt", &level(400)));
    put(cache, "SRTM3/N10E010.hgt.zip", "<html>404</html>");
    put(cache, "SRTM3/._N46E006.hgt", "resource fork");
    put(cache, "SRTM3/filelist_python", "N46E006");
    symlink(cache, cache.join("SRTM3/again")).unwrap();

    let (terrain, warnings) = load(cache, &[[46.5, 6.5]]);
    assert_ground(&terrain, [46.501, 6.5], 500.0);
    assert_ground(&terrain, [46.5, 6.5], 400.0);
    assert_eq!(warnings, [""; 0]);
}

#[test]
fn tiles_join_across_the_antimeridian_and_a_missing_one_is_named() {
    let folder = tempdir().unwrap();
    put(folder.path(), "S17E179.hgt", level(10));
    put(folder.path(), "S17W180.hgt", level(20));
    put(folder.path(), "S18E179.hgt", level(30));
    let (terrain, warnings) = load(folder.path(), &[[-16.99, 179.99], [-17.01, -179.99]]);
    assert_ground(&terrain, [-16.99, 179.99], 10.0);
    assert_ground(&terrain, [-16.99, -179.99], 20.0);
    assert_ground(&terrain, [-17.01, 179.99], 30.0);
    assert_eq!(terrain.ground_m(-17.01, -179.99), None);
    assert!(matches!(&warnings[..], [it] if it.contains(" in S18W180.hgt;")), "{warnings:?}");
}

#[test]
fn damaged_tiles_are_named_and_give_no_heights() {
    let Some(real) = polsr_test_data::path("terrain/N43E007.hgt.zip") else { return };
    let real = fs::read(real).unwrap();
    let mut wrong_checksum = real.clone();
    wrong_checksum[14] ^= 1;
    for (name, bytes, reason) in [
        ("N43E007.hgt.zip", &b"<html>404</html>"[..], "error page"),
        ("N43E007.hgt.zip", &real[..real.len() / 2], "damaged"),
        ("N43E007.hgt.zip", &wrong_checksum, "damaged"),
        ("N43E007.hgt.zip", &streamed_zip("N43E007.hgt", &[0; 100]), "100 bytes"),
        ("N43E007.hgt", &[], "0 bytes"),
        ("monaco.hgt", &level(5), "its name"),
    ] {
        let folder = tempdir().unwrap();
        put(folder.path(), name, bytes);
        let error = refusal(folder.path(), [43.9, 7.4]);
        assert!(error.contains(&format!("{name}: ")) && error.contains(reason), "{error}");

        put(folder.path(), "spare/N43E007.hgt", level(7));
        let (terrain, warnings) = load(folder.path(), &[[43.9, 7.4]]);
        assert_ground(&terrain, [43.9, 7.4], 7.0);
        assert!(matches!(&warnings[..], [it] if it.contains(reason)), "{warnings:?}");
    }
}

#[test]
fn a_folder_that_is_absent_or_of_another_place_is_refused() {
    let folder = tempdir().unwrap();
    assert!(refusal(&folder.path().join("absent"), [46.5, 6.5]).contains("cannot read"));
    put(folder.path(), "N45E006.hgt", level(1));
    assert!(refusal(folder.path(), [46.5, -6.5]).contains("takes N46W007.hgt"));
}

#[test]
fn an_area_too_large_for_the_memory_is_thinned_aloud() {
    let folder = tempdir().unwrap();
    put(folder.path(), "N46E006.hgt", hgt(1201, |row, column| (row + column) as i16));
    let area = Area::around([[46.25, 6.25], [46.75, 6.75]], 0.0).unwrap();
    let (terrain, warnings) = Terrain::load_within(folder.path(), area, 1 << 20).unwrap();
    assert_ground(&terrain, [46.5, 6.6], 1320.0);
    assert!(matches!(&warnings[..], [it] if it.contains("only every 369 m")), "{warnings:?}");
}
