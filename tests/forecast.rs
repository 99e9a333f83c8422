//! The signal forecast on real links. `tests/run --test forecast -- --nocapture` prints its errors.
#![allow(clippy::unwrap_used)]

use std::{collections::BTreeMap, path::Path, time::Duration};

use nalgebra::Vector3;
use polsr_api::Position;
use polsr_core::{
    forecast::{LinkForecast, RadioLearner, Track},
    geo::{LocalFrame, Separation},
    time::Time,
};

/// A driver's rate of reports.
const READING_GAP_S: f64 = 0.19;

type Row = BTreeMap<String, String>;

#[derive(Clone, Copy)]
struct Sample {
    t_s: f64,
    /// From the other end.
    offset_m: Vector3<f64>,
    dbm: f64,
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap_or(f64::NAN)
}

/// Of the rows that `sample` takes, those further away than `nearest_m`.
fn read(
    path: &Path,
    nearest_m: f64,
    mut sample: impl FnMut(&Row) -> Option<Sample>,
) -> Vec<Sample> {
    let mut samples = Vec::<Sample>::new();
    for row in csv::Reader::from_path(path).unwrap().deserialize() {
        let is_usable = |new: &Sample| {
            (new.t_s + new.dbm).is_finite()
                && new.offset_m.norm() > nearest_m
                && samples.last().is_none_or(|last| new.t_s - last.t_s >= READING_GAP_S)
        };
        let usable = sample(&row.unwrap()).filter(is_usable);
        samples.extend(usable);
    }
    samples
}

/// A flight whose other end is at its first fix.
fn read_flight(path: &Path, dbm: impl Fn(&Row) -> Option<f64>) -> Vec<Sample> {
    let mut frame = None;
    read(path, 30.0, |row| {
        let [lat, lon, alt_m] = ["lat", "lon", "alt_rel_m"].map(|column| number(row, column));
        let position = Position::new(lat, lon, Some(alt_m)).ok()?;
        let offset_m = frame.get_or_insert_with(|| LocalFrame::at(position)).offset_m(position);
        Some(Sample { t_s: number(row, "t_s"), offset_m, dbm: dbm(row)? })
    })
}

/// The rows that the data's own notes say to use.
fn series(folder: &Path) -> Vec<(String, Vec<Sample>)> {
    let mut all = Vec::new();
    for (sender, receiver) in [("ap1", "w2"), ("ap2", "m1"), ("ap3", "w3"), ("ap4", "w1")] {
        let samples = read(&folder.join("feup-80211n-vehicle.csv"), 10.0, |row| {
            let [t_s, distance_m, dbm] =
                ["systime", "receiverDist", "rssiMean"].map(|column| number(row, column));
            let is_link = row["senderId"] == sender && row["receiverId"] == receiver;
            // Where its sender stood is not known, so only the distance is.
            (is_link && number(row, "isInLap") == 1.0 && dbm > -100.0).then_some(Sample {
                t_s,
                offset_m: Vector3::x() * distance_m,
                dbm,
            })
        });
        all.push((format!("802.11n {sender} to {receiver}"), samples));
    }
    let path = |name: &str| folder.join(name).with_extension("csv");
    let better_antenna = |row: &Row| Some(number(row, "rssi1_dbm").max(number(row, "rssi2_dbm")));
    all.push(("flik-wing".into(), read_flight(&path("flik-wing-rc-link"), better_antenna)));
    for name in ["sik-sydney-plane", "sik-berkeley-copter"] {
        let dbm =
            |row: &Row| (number(row, "fix_age_s") < 1.0).then(|| number(row, "rssi") / 1.9 - 127.0);
        all.push((name.into(), read_flight(&path(name), dbm)));
    }
    for name in ["quad-tueep", "quad-nkozawa", "wing-sharoni"] {
        let samples = read(&path(name), 30.0, |row| {
            let offset_m = ["east_m", "north_m", "up_m"].map(|column| number(row, column)).into();
            Some(Sample { t_s: number(row, "t_s"), offset_m, dbm: number(row, "signal_db") })
        });
        all.push((name.into(), samples));
    }
    all
}

/// How one forecast fared, beside "no change".
struct Trial {
    error_db: f64,
    unchanged_error_db: f64,
    is_in_interval: bool,
}

/// From past samples only: the distance ahead is a forecast too.
fn trials(samples: &[Sample], horizon_s: f64) -> Vec<Trial> {
    /// Of a normal distribution, to either side of its middle 90 %.
    const SPREADS: f64 = 1.645;
    let (mut link, mut radio) = (LinkForecast::default(), RadioLearner::default());
    let mut track = None;
    let trial = |(index, now): (usize, &Sample)| {
        let time = Time::ZERO + Duration::from_secs_f64(now.t_s - samples[0].t_s);
        let seen = Separation { offset_m: now.offset_m, velocity_mps: None };
        track = Some(Track::follow(track, time, &seen));
        link.read(time, now.dbm, Some(now.offset_m.norm()), &mut radio);
        let later = samples[index..].iter().find(|it| it.t_s - now.t_s > horizon_s - 0.25);
        let then = later.filter(|it| it.t_s - now.t_s < horizon_s + 0.5)?;

        let ahead = Duration::from_secs_f64(then.t_s - now.t_s);
        let ahead_m = track?.distance_m(time + ahead);
        let model = radio.model();
        let signal = link.signal_dbm(time, ahead, Some(ahead_m), model)?;
        let error_db = signal.mean_db - then.dbm;
        let is_in_interval = error_db.abs() <= SPREADS * signal.spread_db.hypot(model.noise_db);
        Some(Trial { error_db, unchanged_error_db: now.dbm - then.dbm, is_in_interval })
    };
    samples.iter().enumerate().filter_map(trial).collect()
}

#[test]
fn on_real_links_the_forecast_beats_no_change_and_knows_its_spread() {
    let Some(folder) = polsr_test_data::path("links") else { return };
    for horizon_s in [2.0, 10.0] {
        let (mut ratios, mut shares_held) = (Vec::new(), Vec::new());
        for (name, samples) in series(&folder) {
            let trials = trials(&samples, horizon_s);
            assert!(trials.len() > 200, "{name}");
            let over_trials = |of: fn(&Trial) -> f64| mean(&Vec::from_iter(trials.iter().map(of)));
            let ours_db = over_trials(|it| it.error_db.powi(2)).sqrt();
            let unchanged_db = over_trials(|it| it.unchanged_error_db.powi(2)).sqrt();
            let held = 100.0 * over_trials(|it| it.is_in_interval.into());
            println!(
                "{horizon_s:2} s {name:20}: {ours_db:5.2} dB, no change {unchanged_db:5.2}; {held:.1} % held"
            );
            ratios.push(ours_db / unchanged_db);
            shares_held.push(held);
        }
        // Ten seconds ahead, a pilot's turns can leave one flight no better than "no change".
        let wins = ratios.iter().filter(|&&ratio| ratio < 1.0).count();
        assert!(
            wins >= if horizon_s < 10.0 { 10 } else { 9 } && mean(&ratios) < 0.95,
            "{ratios:?}"
        );
        assert!((85.0..=95.0).contains(&mean(&shares_held)), "{shares_held:?}");
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
