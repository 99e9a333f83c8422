//! The signal forecast on real links. `tests/run --test forecast -- --nocapture` prints its errors.
#![allow(clippy::unwrap_used)]

use std::{collections::BTreeMap, path::Path, time::Duration};

use polsr_core::{
    metric::{PathLoss, SignalTrack},
    time::Time,
};

const HORIZON_S: f64 = 2.0;
/// A driver's rate of reports.
const READING_GAP_S: f64 = 0.19;

type Row = BTreeMap<String, String>;

#[derive(Clone, Copy)]
struct Sample {
    t_s: f64,
    distance_m: f64,
    dbm: f64,
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap_or(f64::NAN)
}

fn read(path: &Path, sample: impl Fn(&Row) -> Option<[f64; 3]>) -> Vec<Sample> {
    let mut samples = Vec::<Sample>::new();
    for row in csv::Reader::from_path(path).unwrap().deserialize() {
        if let Some([t_s, distance_m, dbm]) = sample(&row.unwrap())
            && (t_s + distance_m + dbm).is_finite()
            && samples.last().is_none_or(|last| t_s - last.t_s >= READING_GAP_S)
        {
            samples.push(Sample { t_s, distance_m, dbm });
        }
    }
    samples
}

/// The rows that the data's own notes say to use.
fn series(folder: &Path) -> Vec<(String, Vec<Sample>)> {
    let mut all = Vec::new();
    for (sender, receiver) in [("ap1", "w2"), ("ap2", "m1"), ("ap3", "w3"), ("ap4", "w1")] {
        let samples = read(&folder.join("feup-80211n-vehicle.csv"), |row| {
            let sample = ["systime", "receiverDist", "rssiMean"].map(|column| number(row, column));
            let is_link = row["senderId"] == sender && row["receiverId"] == receiver;
            (is_link && number(row, "isInLap") == 1.0 && sample[1] > 10.0 && sample[2] > -100.0)
                .then_some(sample)
        });
        all.push((format!("802.11n {sender} to {receiver}"), samples));
    }
    let wing = read(&folder.join("flik-wing-rc-link.csv"), |row| {
        let dbm = number(row, "rssi1_dbm").max(number(row, "rssi2_dbm"));
        (number(row, "dist_m") > 30.0).then_some([number(row, "t_s"), number(row, "dist_m"), dbm])
    });
    all.push(("model wing".into(), wing));
    for name in ["sik-sydney-plane", "sik-berkeley-copter"] {
        let samples = read(&folder.join(format!("{name}.csv")), |row| {
            let [t_s, distance_m, raw] =
                ["t_s", "dist_m", "rssi"].map(|column| number(row, column));
            (distance_m > 30.0 && number(row, "fix_age_s") < 1.0).then_some([
                t_s,
                distance_m,
                raw / 1.9 - 127.0,
            ])
        });
        all.push((name.into(), samples));
    }
    all
}

/// The least-squares curve of the whole series, which no router could know beforehand.
fn curve(samples: &[Sample]) -> impl Fn(f64) -> f64 {
    let mean =
        |of: &dyn Fn(&Sample) -> f64| samples.iter().map(of).sum::<f64>() / samples.len() as f64;
    let (x, y) = (mean(&|each| each.distance_m.log10()), mean(&|each| each.dbm));
    let slope = mean(&|each| (each.distance_m.log10() - x) * (each.dbm - y))
        / mean(&|each| (each.distance_m.log10() - x).powi(2));
    move |distance_m| y + slope * (distance_m.log10() - x)
}

/// The root mean square errors of the forecast, of "no change" and of the curve.
fn errors_db(samples: &[Sample]) -> (usize, [f64; 3]) {
    let at = |t_s: f64| Time::ZERO + Duration::from_secs_f64(t_s - samples[0].t_s);
    let (curve, mut path_loss) = (curve(samples), PathLoss::default());
    let mut track = SignalTrack::new(Time::ZERO, samples[0].dbm, Some(samples[0].distance_m));
    let mut squares = Vec::new();
    for (index, now) in samples.iter().enumerate().skip(1) {
        track.record(at(now.t_s), now.dbm, Some(now.distance_m), &mut path_loss);
        let is_near =
            |offset_s: f64| move |other: &&Sample| (other.t_s - now.t_s - offset_s).abs() < 0.25;
        let before = samples[..index].iter().rev().find(|earlier| now.t_s - earlier.t_s > 0.75);
        let before = before.filter(|earlier| now.t_s - earlier.t_s < HORIZON_S + 0.5);
        let Some((before, then)) =
            before.zip(samples[index..].iter().take(20).find(is_near(HORIZON_S)))
        else {
            continue;
        };
        // The distance ahead is a forecast too.
        let speed_mps = (now.distance_m - before.distance_m) / (now.t_s - before.t_s);
        let ahead_m = (now.distance_m + speed_mps * (then.t_s - now.t_s)).max(1.0);
        let guesses =
            [track.forecast_dbm(at(then.t_s), Some(ahead_m), &path_loss), now.dbm, curve(ahead_m)];
        squares.push(guesses.map(|dbm| (dbm - then.dbm).powi(2)));
    }
    let rms = |guess: usize| {
        (squares.iter().map(|row| row[guess]).sum::<f64>() / squares.len() as f64).sqrt()
    };
    (squares.len(), [0, 1, 2].map(rms))
}

#[test]
fn on_real_links_the_forecast_beats_no_change_and_distance_alone() {
    let Some(folder) = polsr_test_data::path("links") else { return };
    for (name, samples) in series(&folder) {
        let (count, [forecast, no_change, distance]) = errors_db(&samples);
        println!(
            "{name:20} {count:5} forecasts: {forecast:.2} dB; no change {no_change:.2}; distance alone {distance:.2}"
        );
        assert!(count > 30 && forecast < no_change.min(distance), "{name}");
    }
}
