//! A radio is learned from a flight, and its links are forecast.

use std::time::Duration;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{LinkForecast, RadioLearner};
use crate::time::Time;

const END_M: f64 = 700.0;

struct Flight {
    now: Time,
    link: LinkForecast,
    radio: RadioLearner,
}

/// Out from 100 m at 10 m/s, with five readings a second that are off by up to `noise_db`.
fn fly(noise_db: f64, dbm_at: impl Fn(f64) -> f64) -> Flight {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let (mut now, mut link, mut radio) =
        (Time::ZERO, LinkForecast::default(), RadioLearner::default());
    for distance_m in (50..=350).map(|step| 2.0 * f64::from(step)) {
        now = now + Duration::from_millis(200);
        let dbm = dbm_at(distance_m) + rng.random_range(-noise_db..=noise_db);
        link.read(now, dbm, Some(distance_m), &mut radio);
    }
    Flight { now, link, radio }
}

fn curve(slope_db: f64) -> impl Fn(f64) -> f64 {
    move |distance_m| -60.0 - slope_db * (distance_m / 100.0).log10()
}

#[test]
fn the_slope_is_learned_and_carries_the_signal_ahead() {
    for slope_db in [18.0, 35.0] {
        let Flight { now, link, radio } = fly(1.0, curve(slope_db));
        assert!((radio.model().slope_db - slope_db).abs() < 0.2 * slope_db, "{:?}", radio.model());
        let ahead = |seconds: u32| {
            let distance_m = END_M + 10.0 * f64::from(seconds);
            let signal = link.signal_dbm(
                now,
                Duration::from_secs(seconds.into()),
                Some(distance_m),
                radio.model(),
            );
            (signal.unwrap().mean_db - curve(slope_db)(distance_m), signal.unwrap().spread_db)
        };
        let [(_, soon_db), (error_db, later_db)] = [1, 20].map(ahead);
        assert!(error_db.abs() < 1.5 && soon_db < later_db, "{error_db} {soon_db} {later_db}");
    }
}

#[test]
fn levels_that_are_constant_erratic_backwards_or_old_are_not_believed() {
    let is_believed = |flight: Flight, later_s| {
        flight.link.is_measured(flight.now + Duration::from_secs(later_s), flight.radio.model())
    };
    assert!(is_believed(fly(3.0, curve(22.0)), 0));
    assert!(!is_believed(fly(3.0, curve(22.0)), 6));
    assert!(!is_believed(fly(0.0, |_| -60.0), 0));
    assert!(!is_believed(fly(30.0, curve(22.0)), 0));
    assert!(!is_believed(fly(1.0, curve(-22.0)), 0));
}

#[test]
fn bitrates_show_the_floor_however_the_driver_is_offset() {
    for floor_dbm in [-104.0, -84.0] {
        let mut radio = RadioLearner::default();
        for (mbps, snr_db) in [(36.0, 17.6), (24.0, 14.5), (12.0, 8.0)].repeat(300) {
            radio.note_bitrate(floor_dbm + snr_db, mbps);
        }
        radio.survey(&[], None);
        assert!((radio.model().floor_dbm() - floor_dbm).abs() < 1.0, "{:?}", radio.model());
    }
}

#[test]
fn without_a_driver_missed_hellos_raise_a_long_links_airtime_and_not_a_short_ones() {
    let rise = |distance_m: f64| {
        let (mut link, mut radio) = (LinkForecast::default(), RadioLearner::default());
        let [heard, missed] = [true, false].map(|heard| {
            link.hello(Time::ZERO, heard, Some(distance_m), &mut radio);
            link.airtime(Time::ZERO, Duration::ZERO, Some(distance_m), radio.model())
        });
        missed / heard
    };
    assert!(rise(50.0) < 1.01 && rise(600.0) > 1.2, "{} {}", rise(50.0), rise(600.0));
}

#[test]
fn bitrates_that_are_all_scaled_up_show_the_same_floor_and_a_stray_one_shows_nothing() {
    let ladder = [(-70.0, 65.0), (-78.0, 39.0), (-82.0, 26.0), (-86.0, 13.0), (-90.0, 6.5)];
    let learned = |scale: f64, stray_mbps: f64| {
        let mut radio = super::RadioLearner::default();
        for (dbm, mbps) in ladder {
            radio.note_bitrate(dbm, stray_mbps);
            (0..50).for_each(|_| radio.note_bitrate(dbm, scale * mbps));
        }
        radio.survey(&[], None);
        (radio.model().floor_dbm.unwrap(), radio.model().has_slow_rates)
    };
    let (plain_dbm, _) = learned(1.0, 26.0);
    for (scale, stray_mbps) in [(2.1, 54.0), (13.0, 300.0), (1.0, 1.0), (1.0, 3000.0)] {
        let (floor_dbm, has_slow_rates) = learned(scale, stray_mbps);
        assert!((floor_dbm - plain_dbm).abs() < 1.0 && !has_slow_rates, "{scale}: {floor_dbm}");
    }
}
