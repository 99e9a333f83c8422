//! Learns an interface's [`RadioModel`] from all its links.

use std::ops::RangeInclusive;

use super::{
    LoneMisses, RadioModel, Reach, airtime, collisions,
    ladder::Ladder,
    model::{HELLO_SNR_DB, USUAL_FLOOR_DBM, USUAL_SLOPE_DB, floor_under_dbm, usual_length_m},
    range::RangeLearner,
};

/// Between an open field's and a real airframe's.
const USUAL_SHADOWING_DB: f64 = 3.0;
const PLAUSIBLE_SLOPES_DB: RangeInclusive<f64> = 17.0..=45.0;
/// A driver rounds to whole dB, and single frames fade.
const LEAST_NOISE_DB: f64 = 1.0;
/// Levels are not believed if they span less than this, rise by more with ten times the distance, or
/// differ by more from one reading to the next. An antenna's pattern can hide the whole slope.
const LEAST_SPAN_DB: f64 = 6.0;
const MOST_RISE_DB: f64 = 7.0;
const MOST_NOISE_DB: f64 = 7.0;
/// A mean reaches back this many seconds of all links together, and its prior counts for this many.
const SPAN_S: f64 = 300.0;
const PRIOR_S: f64 = 5.0;
/// No bitrate moves the floor as if it were further off than this, since collisions slow a link too.
const MOST_SURPRISE_DB: f64 = 3.0;

/// The fastest bitrate of one antenna on 20 MHz, with the long guard interval and with the short. A
/// radio that names faster ones has its whole ladder scaled, or misnames a narrow channel's.
const PLAIN_MBPS: [f64; 2] = [65.0, 73.0];

/// An average that starts from a prior, and forgets.
#[derive(Debug, Clone, Copy, Default)]
struct Mean {
    value: f64,
    weight: f64,
}

impl Mean {
    fn new(value: f64, weight: f64) -> Self {
        Self { value, weight }
    }

    fn add(&mut self, weight: f64, value: f64, most_weight: f64) {
        self.weight = (self.weight + weight).min(most_weight);
        self.value += (weight / self.weight.max(f64::MIN_POSITIVE)).min(1.0) * (value - self.value);
    }

    fn known(self) -> Option<f64> {
        (self.weight > 0.0).then_some(self.value)
    }
}

/// One reading of a link, beside that link's own past. So unequal radios do not tilt the slope.
pub(super) struct Lesson {
    pub seconds: f64,
    pub dbm: f64,
    pub distance_m: Option<f64>,
    /// From the link's recent means.
    pub decades: f64,
    pub change_db: f64,
    /// From its last reading, less what the distance explains.
    pub step_db: f64,
    /// The share of the shadowing that was new since then.
    pub renewal: f64,
}

pub struct Surveyed {
    pub distance_m: Option<f64>,
    pub usual_snr_db: f64,
    pub misses: LoneMisses,
    /// The share of HELLOs that arrive now, both ways. 1 on a link that is too new to tell.
    pub heard: f64,
}

#[derive(Debug)]
pub struct RadioLearner {
    model: RadioModel,
    /// Weighted by seconds, times the square of the decades.
    slope_db: Mean,
    decades: Mean,
    dbm: Mean,
    /// Mean squares, of a level about its link's curve and of half a step.
    scatter_db2: Mean,
    step_db2: Mean,
    renewal: Mean,
    levels_dbm: Option<[f64; 2]>,
    floor_dbm: Mean,
    rates: Ladder,
    hellos: RangeLearner,
    /// Of levels, each as its [`usual_length_m`].
    hellos_by_level: RangeLearner,
}

impl Default for RadioLearner {
    fn default() -> Self {
        let hellos = RangeLearner::default();
        Self {
            model: RadioModel {
                slope_db: USUAL_SLOPE_DB,
                shadowing_db: USUAL_SHADOWING_DB,
                noise_db: LEAST_NOISE_DB,
                has_levels: true,
                floor_dbm: None,
                has_slow_rates: false,
                metre_dbm: None,
                reach: hellos.reach(),
                usual_snr_db: None,
                collisions: 0.0,
                common_loss: 0.0,
            },
            slope_db: Mean::new(USUAL_SLOPE_DB, PRIOR_S / 10.0),
            decades: Mean::default(),
            dbm: Mean::default(),
            scatter_db2: Mean::new(USUAL_SHADOWING_DB.powi(2), PRIOR_S),
            step_db2: Mean::new(LEAST_NOISE_DB.powi(2), PRIOR_S),
            renewal: Mean::default(),
            levels_dbm: None,
            floor_dbm: Mean::new(USUAL_FLOOR_DBM, 0.0),
            rates: Ladder::default(),
            hellos,
            hellos_by_level: RangeLearner::default(),
        }
    }
}

impl RadioLearner {
    pub fn model(&self) -> &RadioModel {
        &self.model
    }

    /// What it has seen for itself, which is all that it tells its neighbours.
    pub fn own_reach(&self) -> Reach {
        self.hellos.reach()
    }

    /// Whether it has shown a signal, or where it ends.
    pub fn knows_speed(&self) -> bool {
        self.levels_dbm.is_some() || self.model.reach.edge_m().is_some()
    }

    pub fn aggregates(&self) -> bool {
        self.rates.is_modern()
    }

    /// Takes a reading that teaches nothing but that the driver gives some.
    pub(super) fn note_level(&mut self, dbm: f64) {
        self.levels_dbm = Some(widened(self.levels_dbm, dbm));
    }

    pub(super) fn note_reading(&mut self, lesson: &Lesson) {
        let &Lesson { seconds, dbm, decades, change_db, .. } = lesson;
        self.note_level(dbm);
        if let Some(distance_m) = lesson.distance_m {
            self.decades.add(seconds, self.model.loss_db(distance_m) / self.model.slope_db, SPAN_S);
            self.dbm.add(seconds, dbm, SPAN_S);
        }
        if decades != 0.0 {
            self.slope_db.add(seconds * decades * decades, -change_db / decades, SPAN_S / 10.0);
        }
        let scatter_db = change_db + self.model.slope_db * decades;
        self.scatter_db2.add(seconds, scatter_db.powi(2), SPAN_S);
        // One step, however large, is a link that was blocked.
        let step_db = lesson.step_db.abs().min(3.0 * MOST_NOISE_DB);
        self.step_db2.add(seconds, step_db.powi(2) / 2.0, SPAN_S / 10.0);
        self.renewal.add(seconds, lesson.renewal, SPAN_S / 10.0);
        self.review_levels();
    }

    /// Scatter is shadowing and noise. A step is noise, and the shadowing that is new.
    fn review_levels(&mut self) {
        let (scatter, step) = (self.scatter_db2.value, self.step_db2.value);
        let noise = (step - self.renewal.value * scatter) / (1.0 - self.renewal.value).max(0.1);
        let noise = noise.min(scatter / 2.0).max(LEAST_NOISE_DB.powi(2));
        let slope_db = self.slope_db.value;
        // Without any distance to fall back on, a constant does no harm.
        let varies = self.levels_dbm.is_some_and(|[low, high]| high - low >= LEAST_SPAN_DB)
            || self.dbm.known().is_none();

        let model = &mut self.model;
        model.noise_db = noise.sqrt();
        model.shadowing_db = (scatter - noise).max(LEAST_NOISE_DB.powi(2)).sqrt();
        model.has_levels = varies && slope_db >= -MOST_RISE_DB && step.sqrt() <= MOST_NOISE_DB;
        let slope_db = if model.has_levels { slope_db } else { USUAL_SLOPE_DB };
        model.slope_db = slope_db.clamp(*PLAUSIBLE_SLOPES_DB.start(), *PLAUSIBLE_SLOPES_DB.end());
        let dbm = self.dbm.known().filter(|_| model.has_levels);
        model.metre_dbm = dbm.map(|dbm| dbm + model.slope_db * self.decades.value);
    }

    /// Takes the bitrate that rate control has settled on. The fastest only shows where the floor
    /// is not, and a driver that only ever names one does not know it.
    pub fn note_bitrate(&mut self, dbm: f64, mbps: f64) {
        const REPORT_S: f64 = 0.2;
        let [slowest, fastest] = self.rates.take(mbps);
        self.model.has_slow_rates = slowest < 6.0;
        let scale = if fastest > PLAIN_MBPS[1] { fastest / PLAIN_MBPS[0] } else { 1.0 };
        let surprise_db = dbm - airtime::snr_for_db(mbps / scale) - self.floor_dbm.value;
        if slowest < fastest && (mbps < fastest.min(50.0 * scale) || surprise_db < 0.0) {
            let Mean { value, weight } = self.floor_dbm;
            self.floor_dbm.weight = weight.max(PRIOR_S);
            let surprise_db = surprise_db.clamp(-MOST_SURPRISE_DB, MOST_SURPRISE_DB);
            self.floor_dbm.add(REPORT_S, value + surprise_db, SPAN_S / 10.0);
        }
    }

    pub(super) fn note_hello(&mut self, heard: bool, distance_m: Option<f64>, dbm: Option<f64>) {
        let collisions = self.model.collisions;
        if let Some(distance_m) = distance_m {
            self.hellos.record(distance_m, heard, collisions);
        }
        if let Some(dbm) = dbm {
            self.hellos_by_level.record(usual_length_m(dbm), heard, collisions);
        }
    }

    /// Call this at every beat, with the symmetric links and the range that their other ends have learned.
    pub fn survey(&mut self, links: &[Surveyed], told_m: Option<f64>) {
        let model = &mut self.model;
        model.reach = match (self.hellos.reach(), told_m) {
            (Reach::Edge { range_m }, Some(told_m)) => {
                Reach::Edge { range_m: (range_m * told_m).sqrt() }
            }
            (Reach::AtLeast { distance_m }, Some(told_m)) => {
                Reach::Edge { range_m: told_m.max(distance_m) }
            }
            (own, None) => own,
        };
        let snrs_db: Vec<_> =
            links.iter().filter_map(|link| Some(model.snr_db(Some(link.distance_m?)))).collect();
        model.usual_snr_db =
            (!snrs_db.is_empty()).then(|| snrs_db.iter().sum::<f64>() / snrs_db.len() as f64);
        let strong = links.iter().filter(|link| link.usual_snr_db > collisions::STRONG_SNR_DB);
        model.collisions = collisions::share(strong.map(|link| link.misses));

        let mut losses: Vec<_> = links.iter().map(|link| 1.0 - link.heard).collect();
        losses.sort_by(f64::total_cmp);
        let least = losses.get(losses.len().saturating_sub(1) / 3).copied().unwrap_or(0.0);
        model.common_loss =
            least.max(model.common_loss + collisions::ALPHA * (least - model.common_loss));

        // Until bitrates show the floor, where HELLOs end does.
        let dbm = |distance_m: f64| -USUAL_SLOPE_DB * distance_m.log10();
        model.floor_dbm = self.floor_dbm.known().or(match self.hellos_by_level.reach() {
            Reach::Edge { range_m } => Some(floor_under_dbm(dbm(range_m))),
            Reach::AtLeast { distance_m } => {
                Some(dbm(distance_m) + HELLO_SNR_DB).filter(|&most_dbm| most_dbm < USUAL_FLOOR_DBM)
            }
        });
    }
}

fn widened(span: Option<[f64; 2]>, value: f64) -> [f64; 2] {
    span.map_or([value; 2], |[least, most]| [least.min(value), most.max(value)])
}
