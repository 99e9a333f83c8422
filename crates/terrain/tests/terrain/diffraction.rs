use std::fs;

use polsr_terrain::{Area, Point, Profile, Terrain, USUAL_FREQUENCY_MHZ};

use crate::tiles::load;

#[test]
fn the_36_published_losses_of_p452_are_met() {
    let Some(folder) = polsr_test_data::path("terrain/p452") else { return };
    let table = |name: String| -> Vec<Vec<String>> {
        let text = fs::read_to_string(folder.join(name)).unwrap();
        text.lines().map(|line| line.split(',').map(|it| it.trim().into()).collect()).collect()
    };
    let mut met = 0;
    for case in ["cebreros_3995", "cebreros_3995_no_clutter"] {
        let points = &table(format!("test_profile_{case}.csv"))[1..];
        let points: Vec<[f64; 3]> =
            points.iter().map(|it| [0, 1, 2].map(|column| it[column].parse().unwrap())).collect();
        let length_km = points.last().unwrap()[0];
        // Ground cover counts, except within 50 m of an end.
        let ground_m = points.iter().map(|&[km, bare_m, cover_m]| {
            Some(bare_m + if km.min(length_km - km) < 0.05 { 0.0 } else { cover_m })
        });
        let results = table(format!("test_result_{case}.csv"));
        let mut frequencies_ghz = Vec::new();
        for row in &results[1..] {
            let value = |name: &str| -> f64 {
                row[results[0].iter().position(|it| it == name).unwrap()].parse().unwrap()
            };
            let profile = Profile {
                distance_m: 1000.0 * length_km,
                ground_m: ground_m.clone().collect(),
                antennas_m: [value("hts"), value("hrs")],
                earth_radius_m: 1000.0 * value("ae"),
            };
            let loss_db = profile.diffraction_db(1000.0 * value("f (GHz)"));
            assert!((loss_db - value("Ld50")).abs() < 0.01, "{loss_db} dB for {row:?}");
            if !frequencies_ghz.contains(&value("f (GHz)")) {
                frequencies_ghz.push(value("f (GHz)"));
            }
        }
        met += frequencies_ghz.len();
    }
    assert_eq!(met, 36);
}

#[test]
fn the_quick_loss_is_the_profiles_over_real_hills_and_voids_and_past_the_edge() {
    let Some(folder) = polsr_test_data::path("terrain") else { return };
    let (terrain, _) = load(&folder, &[[43.72, 7.35], [43.85, 7.5]]);
    let point = |n: u32| {
        let [a, b, c] =
            [0.754_877_666, 0.569_840_291, 0.618_033_989].map(|it| f64::from(n) * it % 1.0);
        let (lat, lon) = (43.71 + 0.15 * a, 7.34 + 0.17 * b);
        Point { lat, lon, alt_m: terrain.ground_m(lat, lon).unwrap_or(0.0) + 900.0 * c * c }
    };
    let mut kinds = [0; 3];
    for n in 0..3000 {
        let (from, to) = (point(n), point(7 * n + n % 13));
        let profile = terrain.profile(from, to);
        let loss_db = terrain.loss_db(from, to, 900.0);
        assert!((loss_db - profile.diffraction_db(900.0)).abs() < 1e-6, "{from:?} to {to:?}");
        kinds[usize::from(loss_db > 0.0) + usize::from(profile.clearance_m() < Some(0.0))] += 1;
    }
    assert!(kinds.iter().all(|&links| links > 20), "clear, grazing and blocked: {kinds:?}");
}

#[test]
fn the_sea_hides_low_antennas_from_each_other_across_the_antimeridian() {
    let at = |lon, alt_m| Point { lat: 0.0, lon, alt_m };
    let area = Area::around([[0.0, 179.85], [0.0, -179.85]], 100.0).unwrap();
    let sea = Terrain::from_fn(area, 100.0, |_, _| 0.0);
    assert_eq!(sea.ground_m(0.0, 0.0), None);

    let profile = sea.profile(at(179.85, 10.0), at(-179.85, 10.0));
    assert!((profile.distance_m - 33_396.0).abs() < 1.0);
    // The bulge is 33.396² / (8 · 8495) km.
    assert!((profile.clearance_m().unwrap() - (10.0 - 16.41)).abs() < 0.01);
    assert!(sea.loss_db(at(-179.85, 10.0), at(179.85, 10.0), USUAL_FREQUENCY_MHZ) > 15.0);
    assert_eq!(sea.loss_db(at(179.85, 60.0), at(-179.85, 60.0), USUAL_FREQUENCY_MHZ), 0.0);
}

#[test]
fn links_of_no_length_or_to_nowhere_have_a_finite_loss() {
    let terrain = Terrain::from_fn(Area::around([[46.0, 7.0]], 500.0).unwrap(), 30.0, |_, _| 400.0);
    let here = Point { lat: 46.0, lon: 7.0, alt_m: 390.0 };
    assert_eq!(terrain.loss_db(here, here, USUAL_FREQUENCY_MHZ), 0.0);
    for (lat, lon) in [(-90.0, -173.0), (90.0, 180.0), (f64::NAN, 7.0), (46.0, 1e300)] {
        let there = Point { lat, lon, alt_m: 0.0 };
        assert!(terrain.loss_db(here, there, USUAL_FREQUENCY_MHZ).is_finite());
        assert!(terrain.loss_db(there, here, USUAL_FREQUENCY_MHZ).is_finite());
    }
    assert!(Area::around([[f64::NAN, 7.0]], 10.0).is_none());
}
