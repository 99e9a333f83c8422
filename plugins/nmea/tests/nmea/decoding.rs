//! The decoder on the sentences that receivers get wrong, and on arbitrary bytes.

use std::time::Duration;

use chrono::NaiveDate;
use polsr_api::{Position, Velocity};
use polsr_nmea::{Decoder, Epoch, decode_log};
use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};

use crate::rig::{gga, rmc, sentence};

fn decode(sentences: &[String]) -> Vec<Epoch> {
    decode_log(sentences.concat().as_bytes())
}

fn only_epoch(bodies: &[&str]) -> Epoch {
    let epochs = decode(&bodies.iter().map(|body| sentence(body)).collect::<Vec<_>>());
    assert_eq!(epochs.len(), 1, "{bodies:?}");
    epochs[0]
}

#[test]
fn sentences_of_one_instant_merge_in_either_order() {
    let (gga, rmc) = (gga("120000.20", 412.3), rmc("120000.200", 36.0));
    let epochs = decode(&[gga.clone(), rmc.clone()]);
    assert_eq!(epochs, decode(&[rmc, gga]));
    let [epoch] = epochs[..] else { panic!("{epochs:?}") };
    assert_eq!(epoch.time_of_day, Duration::from_millis(43_200_200));
    assert_eq!(epoch.date, NaiveDate::from_ymd_opt(2016, 12, 31));
    assert_eq!(Ok(epoch.position), Position::new(46.5, 6.5, Some(412.3)));
    let velocity = epoch.velocity.unwrap();
    assert!((velocity.east_mps - 18.52).abs() < 1e-9 && velocity.north_mps.abs() < 1e-9);
}

#[test]
fn gga_gives_the_position_when_sentences_disagree() {
    let gll = "GPGLL,4600.0,N,00600.0,E,120000,A";
    let gga = "GPGGA,120000,4630.0,S,00630.0,W,1,08,0.9,-5,M,,M,,";
    assert_eq!(Ok(only_epoch(&[gll]).position), Position::new(46.0, 6.0, None));
    assert_eq!(Ok(only_epoch(&[gll, gga, gll]).position), Position::new(-46.5, -6.5, Some(-5.0)));
}

#[test]
fn vtg_gives_the_velocity_when_there_is_no_rmc() {
    let epochs = decode(&[gga("120000", 1.0), sentence("GPVTG,180.0,T,,M,36.0,N,66.7,K,A")]);
    assert!((epochs[0].velocity.unwrap().north_mps + 18.52).abs() < 1e-9);
}

#[test]
fn an_empty_course_means_standing_still_only_at_a_crawl() {
    let velocity = |knots| {
        only_epoch(&[&format!("GNRMC,120000,A,4630.0,N,00630.0,E,{knots},,311216,,,A,V")]).velocity
    };
    assert_eq!(velocity(0.05), Some(Velocity::default()));
    assert_eq!(velocity(30.0), None);
}

#[test]
fn long_sentences_and_many_constellations_are_read() {
    let long = "GNGNS,120000.000000,4630.0000000000001,N,00630.0000000000001,E,NNARNN,32,0.512,\
                412.300000,47.123456,1.000,0001,V,extra";
    assert!(long.len() > 102);
    assert_eq!(Ok(only_epoch(&[long]).position), Position::new(46.5, 6.5, Some(412.3)));
}

#[test]
fn void_and_impossible_positions_are_no_fix() {
    for body in [
        "GPGGA,120000,4630.0,N,00630.0,E,0,00,,1,M,,M,,",
        "GPGGA,120000,4630.0,N,00630.0,E,6,00,,1,M,,M,,",
        "GPGGA,120000,4630.0,N,00630.0,E,,08,,1,M,,M,,",
        "GPGGA,120000,0000.0,N,00000.0,E,1,08,,1,M,,M,,",
        "GPGGA,120000,8960.0,N,00000.0,E,1,08,,1,M,,M,,",
        "GPGGA,120000,4630.0,N,19930.0,E,1,08,,1,M,,M,,",
        "GPGGA,120000,46NaN,N,00630.0,E,1,08,,1,M,,M,,",
        "GPGGA,1200NaN,4630.0,N,00630.0,E,1,08,,1,M,,M,,",
        "GPRMC,120000,V,4630.0,N,00630.0,E,1,1,311216,,",
        "GPRMC,120000,A,4630.0,N,00630.0,E,1,1,311216,,,E",
        "PGRMC,120000,A,4630.0,N,00630.0,E,1,1,311216,,,A",
        "GPGLL,4630.0,N,00630.0,E,120000,A,S",
        "GNGNS,120000,4630.0,N,00630.0,E,NNE,00,,1,,,",
    ] {
        assert_eq!(decode(&[sentence(body)]), [], "{body}");
    }
}

#[test]
fn an_altitude_in_feet_is_converted() {
    let epoch = only_epoch(&["GPGGA,120000,4630.0,N,00630.0,E,1,08,0.9,1000,F,,M,,"]);
    assert_eq!(epoch.position.alt_m, Some(304.8));
}

#[test]
fn an_sbas_fix_is_a_fix() {
    let epoch = only_epoch(&["GPGGA,120000,4630.0,N,00630.0,E,9,08,0.9,5,M,,M,,"]);
    assert_eq!(Ok(epoch.position), Position::new(46.5, 6.5, Some(5.0)));
}

#[test]
fn an_estimated_rmc_gives_its_date_and_nothing_else() {
    let gga = "GPGGA,120000,4630.0,N,00630.0,E,1,08,0.9,5,M,,M,,";
    for status in ["A", "V"] {
        let rmc = &format!("GPRMC,120000,{status},4600.0,N,00600.0,E,30,90,311216,,,E");
        for epoch in [only_epoch(&[gga, rmc]), only_epoch(&[rmc, gga])] {
            assert_eq!(epoch.date, NaiveDate::from_ymd_opt(2016, 12, 31));
            assert_eq!((epoch.position.lat, epoch.velocity), (46.5, None));
        }
    }
}

#[test]
fn a_bad_altitude_speed_or_date_does_not_cost_the_position() {
    for body in [
        "GPGGA,120000,4630.0,N,00630.0,E,1,08,,NaN,M,,M,,",
        "GPGGA,120000,4630.0,N,00630.0,E,1,08,,999999,M,,M,,",
        "GPRMC,120000,A,4630.0,N,00630.0,E,inf,1,2208-1,,,A",
        "GPRMC,120000,A,4630.0,N,00630.0,E,99999,1,000000,1.5,,A",
    ] {
        let epoch = only_epoch(&[body]);
        assert_eq!(Ok(epoch.position), Position::new(46.5, 6.5, None), "{body}");
        assert_eq!((epoch.velocity, epoch.date), (None, None), "{body}");
    }
}

#[test]
fn corrupt_sentences_and_comments_are_skipped() {
    let good = gga("120000", 1.0);
    assert_eq!(decode(&[good.replace("4630", "4631"), format!("# like {good}")]), []);
    assert_eq!(decode(&[format!("{}\r\n", good.split_once('*').unwrap().0)]), []);
}

#[test]
fn a_leap_second_is_an_epoch_and_midnight_rolls_over_once() {
    let later = ["235960.5", "000000", "235959.8", "000001"].map(|time| gga(time, 1.0));
    let stamps: Vec<_> = decode(&[rmc("235959.5", 0.0), later.concat()])
        .iter()
        .map(|epoch| format!("{} {:?}", epoch.date.unwrap(), epoch.time_of_day))
        .collect();
    let expected = [
        "2016-12-31 86399.5s",
        "2016-12-31 86400.5s",
        "2017-01-01 0ns",
        "2016-12-31 86399.8s",
        "2017-01-01 1s",
    ];
    assert_eq!(stamps, expected);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(183),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_sentence_is_found_after_any_bytes_however_they_are_split(
        mut stream in vec(any::<u8>(), 0..600),
        chunk_bytes in 1..100_usize,
    ) {
        stream.extend(format!("\n{}", gga("120000", 7.0)).bytes());
        let (mut decoder, mut altitudes) = (Decoder::default(), Vec::new());
        for chunk in stream.chunks(chunk_bytes) {
            decoder.feed(chunk, |epoch| altitudes.push(epoch.position.alt_m));
        }
        prop_assert_eq!(altitudes, [Some(7.0)]);
    }

    /// Random bytes never pass the checksum, so this garbles fields and then signs them.
    #[test]
    fn garbled_fields_never_give_an_impossible_epoch(
        edits in vec((any::<Index>(), "[-+.0-9eE]{0,12}|[0-9]{45}|NaN|-?inf|235960|[A-Z,]{1,3}"), 1..8),
    ) {
        let bodies = "GPGGA,120000,4630.0,N,00630.0,E,1,08,0.9,1,M,47,M,,\n\
                      GPVTG,180.0,T,,M,36.0,N,66.7,K,A\n\
                      GPZDA,120000,31,12,2016,00,00\n\
                      GNGNS,120001,4630.0,N,00630.0,E,AAN,08,0.9,1,47,,\n\
                      GPRMC,120002,A,4630.0,N,00630.0,E,1,1,311216,,,A\n\
                      GPGLL,4630.0,N,00630.0,E,120003,A,A";
        let mut fields: Vec<_> = bodies.split(',').collect();
        for (index, text) in &edits {
            *index.get_mut(&mut fields) = text;
        }
        for epoch in decode(&fields.join(",").lines().map(sentence).collect::<Vec<_>>()) {
            let Position { lat, lon, alt_m, .. } = epoch.position;
            let Velocity { east_mps, north_mps, .. } = epoch.velocity.unwrap_or_default();
            prop_assert!(Position::new(lat, lon, alt_m).is_ok());
            prop_assert!(east_mps.hypot(north_mps) < 1001.0);
            prop_assert!(epoch.time_of_day < Duration::from_secs(86_401));
        }
    }
}

#[test]
fn the_two_digits_before_the_point_are_minutes_however_many_come_before() {
    let gll = |place: &str| format!("GPGLL,{place},120000,A");
    for (place, lat, lon) in [
        ("4830.0,N,1130.0,E", 48.5, 11.5),
        ("830.0,S,630.0,W", -8.5, -6.5),
        ("5130.0,N,7.5,W", 51.5, -0.125),
        ("7.5,N,10330,E", 0.125, 103.5),
        ("04830.0,N,001130.0,E", 48.5, 11.5),
    ] {
        assert_eq!(Ok(only_epoch(&[&gll(place)]).position), Position::new(lat, lon, None));
    }
    for place in ["48.5,N,11.5,E", "48.5,N,113.5,E", "4875.0,N,01130.0,E", "14830.0,N,01130.0,E"] {
        assert_eq!(decode(&[sentence(&gll(place))]), [], "{place}");
    }
}

#[test]
fn a_time_and_a_date_may_lack_their_leading_zeros() {
    let epoch = only_epoch(&["GPRMC,12345.00,A,4830.0,N,1130.0,E,0,0,10526,,,A"]);
    assert_eq!(epoch.time_of_day, Duration::from_secs(3600 + 23 * 60 + 45));
    assert_eq!(epoch.date, NaiveDate::from_ymd_opt(2026, 5, 1));
}
