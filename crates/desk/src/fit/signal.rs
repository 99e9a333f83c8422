//! Estimates the slope and the shadowing from recorded signal levels.

use super::estimate::{Estimate, hundredths};
use crate::sim::world::SHADOWING_DECORRELATION_S;

/// Closer than this, a distance is mostly GPS error.
const NEAREST_M: f64 = 30.0;
const FEWEST_LEVELS: usize = 100;
/// A level this many standard deviations off the curve is from a blocked link or a wrong position.
const OUTLIER_SIGMAS: f64 = 3.5;
/// So is a link that is this far off for a whole stretch.
const OUTLYING_RUN_SIGMAS: f64 = 2.5;
/// Of a Gaussian's absolute values.
const MEDIAN_SIGMAS: f64 = 0.6745;
/// Two levels this far apart in time share their shadowing, and not their noise.
const PAIR_GAPS_S: std::ops::Range<f64> = 0.25..1.25;
/// The intervals come from leaving out each of so many stretches of the flight in turn.
const STRETCHES: usize = 10;
/// Student's t at 95 %, for one degree of freedom fewer.
const T: f64 = 2.262;
/// A parameter is determined if its interval is no wider than this share of it.
const WIDEST_SHARE: f64 = 0.6;

#[derive(Debug, Clone, Copy)]
pub struct Level {
    pub t_s: f64,
    pub distance_m: f64,
    pub dbm: f64,
}

/// What one radio measured, a series for each neighbour. Each radio has a bias of its own.
pub type Receiver = Vec<Vec<Level>>;

#[derive(Debug, Default)]
pub struct SignalFit {
    pub levels: usize,
    pub slope_db: Estimate,
    pub shadowing_db: Estimate,
}

#[derive(Clone, Copy)]
struct Point {
    link: usize,
    stretch: usize,
    t_s: f64,
    decades: f64,
    dbm: f64,
}

/// Only frames that were heard have a level, so beyond `farthest_m`, where many are not, the levels
/// would flatten the slope.
pub fn fit(receivers: &[Receiver], farthest_m: f64) -> SignalFit {
    let mut receivers: Vec<_> = receivers.iter().map(|links| points(links, farthest_m)).collect();
    for _ in 0..3 {
        drop_outliers(&mut receivers);
    }
    let levels = receivers.iter().map(Vec::len).sum();
    if levels < FEWEST_LEVELS {
        return SignalFit { levels, ..SignalFit::default() };
    }
    let without = |stretch| {
        let rest = |points: &Vec<Point>| {
            points.iter().copied().filter(|point| point.stretch != stretch).collect()
        };
        parameters(&receivers.iter().map(rest).collect::<Vec<_>>())
    };
    let (whole, parts) = (parameters(&receivers), std::array::from_fn::<_, STRETCHES, _>(without));
    let [slope_db, shadowing_db] =
        [0, 1].map(|index| jackknife(whole[index], parts.map(|part| part[index])));
    SignalFit { levels, slope_db, shadowing_db }
}

fn points(links: &Receiver, farthest_m: f64) -> Vec<Point> {
    let times_s = || links.iter().flatten().map(|level| level.t_s);
    let (first_s, last_s) = (times_s().fold(f64::MAX, f64::min), times_s().fold(0.0, f64::max));
    let levels = links
        .iter()
        .enumerate()
        .flat_map(|(link, levels)| levels.iter().map(move |level| (link, level)));
    let usable = levels.filter(|(_, level)| (NEAREST_M..=farthest_m).contains(&level.distance_m));
    let point = |(link, &Level { t_s, distance_m, dbm }): (usize, &Level)| {
        let stretch = ((t_s - first_s) / (last_s - first_s) * STRETCHES as f64) as usize;
        Point { link, stretch: stretch.min(STRETCHES - 1), t_s, decades: distance_m.log10(), dbm }
    };
    usable.map(point).collect()
}

/// The slope, and how far each point lies above the curve.
fn regress(receivers: &[Vec<Point>]) -> (f64, Vec<Vec<f64>>) {
    let centre = |points: &Vec<Point>| {
        let mean = |of: fn(&Point) -> f64| points.iter().map(of).sum::<f64>() / points.len() as f64;
        let (decades, dbm) = (mean(|point| point.decades), mean(|point| point.dbm));
        points.iter().map(|point| (point.decades - decades, point.dbm - dbm)).collect::<Vec<_>>()
    };
    let centred: Vec<_> = receivers.iter().map(centre).collect();
    let sum = |of: fn(&(f64, f64)) -> f64| centred.iter().flatten().map(of).sum::<f64>();
    let slope_db = -sum(|(x, y)| x * y) / sum(|(x, _)| x * x);
    let residuals =
        |points: &Vec<(f64, f64)>| points.iter().map(|(x, y)| y + slope_db * x).collect();
    (slope_db, centred.iter().map(residuals).collect())
}

fn drop_outliers(receivers: &mut [Vec<Point>]) {
    let (_, residuals) = regress(receivers);
    let mut sizes_db: Vec<_> = residuals.iter().flatten().map(|db| db.abs()).collect();
    sizes_db.sort_by(f64::total_cmp);
    let Some(median_db) = sizes_db.get(sizes_db.len() / 2) else { return };
    let sigma_db = median_db / MEDIAN_SIGMAS;
    for (points, residuals) in receivers.iter_mut().zip(residuals) {
        let pairs: Vec<_> = points.drain(..).zip(residuals).collect();
        for run in pairs.chunk_by(|(a, _), (b, _)| (a.link, a.stretch) == (b.link, b.stretch)) {
            let mean_db = run.iter().map(|(_, db)| db).sum::<f64>() / run.len() as f64;
            let is_sound = |db: f64| {
                db.abs() <= OUTLIER_SIGMAS * sigma_db
                    && mean_db.abs() <= OUTLYING_RUN_SIGMAS * sigma_db
            };
            points.extend(run.iter().filter(|(_, db)| is_sound(*db)).map(|(point, _)| *point));
        }
    }
}

/// The slope and the shadowing. The shadowing is what successive residuals have in common.
fn parameters(receivers: &[Vec<Point>]) -> [f64; 2] {
    let (slope_db, residuals) = regress(receivers);
    let (mut common, mut correlation) = (0.0, 0.0);
    for (points, residuals) in receivers.iter().zip(&residuals) {
        for ([a, b], [a_db, b_db]) in points.array_windows().zip(residuals.array_windows()) {
            if a.link == b.link && PAIR_GAPS_S.contains(&(b.t_s - a.t_s)) {
                common += a_db * b_db;
                correlation += ((a.t_s - b.t_s) / SHADOWING_DECORRELATION_S).exp();
            }
        }
    }
    [slope_db, (common.max(0.0) / correlation).sqrt()]
}

fn jackknife(value: f64, parts: [f64; STRETCHES]) -> Estimate {
    let count = STRETCHES as f64;
    let mean = parts.iter().sum::<f64>() / count;
    let squares: f64 = parts.iter().map(|part| (part - mean).powi(2)).sum();
    let half_width = T * (squares * (count - 1.0) / count).sqrt();
    if !(value + half_width).is_finite() {
        return Estimate::default();
    }
    Estimate {
        value: (2.0 * half_width < WIDEST_SHARE * value).then(|| hundredths(value)),
        low: Some(hundredths((value - half_width).max(0.0))),
        high: Some(hundredths(value + half_width)),
    }
}
