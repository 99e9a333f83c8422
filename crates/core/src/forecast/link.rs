//! One link's signal ahead: from the driver's readings, or else from its length and its HELLOs.

use std::time::Duration;

use super::{
    Need, Normal, RadioLearner, RadioModel, Span,
    airtime::{self, Slowest},
    hills::Trust,
    learner::Lesson,
    level::{Level, SHADOWING_S, Wander},
    model::{HELLO_SNR_DB, USUAL_SLOPE_DB},
    trend::Trend,
};
use crate::time::Time;

/// How long a forecast holds without a reading.
const MAX_COAST: Duration = Duration::from_secs(5);
/// What lasts this long is the link's own.
const USUAL_S: f64 = 20.0;
/// A length that changes by more than this, and this speed, has jumped.
const JUMP_M: f64 = 20.0;
const JUMP_MPS: f64 = 100.0;
/// A level that stays the same over this many decades of distance, or a quarter, is stuck.
const STUCK_DECADES: f64 = 0.1;

/// A link that only HELLOs tell of. A wider spread makes each collision move routes.
const UNMEASURED: Wander = Wander { offset_db: 1.5, offset_s: 30.0, shadowing_db: 2.0 };
/// A change that the course alone foretells has this share of itself as its spread, as on real flights.
const COURSE_DOUBT: f64 = 0.8;
/// A trend overrates a link near its end by this: it lags, and only the stronger frames are heard.
const TREND_LAG_DB: f64 = 2.5;
/// Even a quiet channel loses this share of HELLOs.
const LEAST_COLLISIONS: f64 = 0.01;
/// A sound link leaves this share of requests unanswered: either packet can collide, or find no budget.
const UNANSWERED: f64 = 0.1;
/// What a banking airframe can take from a link between two requests, at 20 dB a second.
const ASKED_FADE_DB: f64 = 2.0;

#[derive(Debug, Clone, Copy)]
pub struct LinkForecast {
    /// About the radio's curve, as of the last HELLO that was due.
    by_hellos: (Time, Level),
    measured: Option<Measured>,
    trust: Trust,
}

#[derive(Debug, Clone, Copy)]
struct Measured {
    updated: Time,
    /// About `anchor_dbm`, at `distance_m`, as if no hill were in the way.
    level: Level,
    anchor_dbm: f64,
    distance_m: Option<f64>,
    read: Time,
    read_dbm: f64,
    /// What hills took from that, and what the map said they would.
    hills_db: f64,
    mapped_db: Option<f64>,
    changed: Time,
    /// How far the link has stretched since then, and since its reading last changed.
    decades_since_read: f64,
    decades_unchanged: f64,
    /// The recent mean of the readings, how far beyond its mean length the link is now, and how
    /// long those means reach back.
    mean_dbm: f64,
    decades_from_mean: f64,
    span_s: f64,
    trend: Trend,
}

impl Default for LinkForecast {
    fn default() -> Self {
        let by_hellos = (Time::ZERO, Level::new(UNMEASURED));
        Self { by_hellos, measured: None, trust: Trust::default() }
    }
}

impl LinkForecast {
    /// Takes the driver's reading, and teaches `radio` with it.
    pub fn read(&mut self, now: Time, dbm: f64, span: impl Into<Span>, radio: &mut RadioLearner) {
        let (span, model): (Span, _) = (span.into(), *radio.model());
        let distance_m = span.distance_m;
        // A signal that falls short is put down to hills, as far as the map is believed.
        let most_db = self.trust.loss_db(span);
        let by_hills_db = |short_db: f64| short_db.min(most_db).max(0.0);
        let short_db =
            span.hills.map_or(0.0, |_| model.snr_db(distance_m) + model.floor_dbm() - dbm);
        let link = self.measured.get_or_insert_with(|| {
            Measured::new(now, dbm, by_hills_db(short_db), distance_m, &model)
        });
        link.advance(now, distance_m, &model);
        let foreseen_dbm = link.anchor_dbm + link.level.total().mean_db;
        let hills_db = by_hills_db(foreseen_dbm - dbm);
        let open_dbm = dbm + hills_db;
        link.level.measure(open_dbm - link.anchor_dbm, model.noise_db);

        let elapsed_s = (now - link.read).as_secs_f64();
        let stretch = std::mem::take(&mut link.decades_since_read);
        link.decades_unchanged =
            if dbm == link.read_dbm { link.decades_unchanged + stretch.abs() } else { 0.0 };
        // A reading after a silence stands for no more time than any other.
        let seconds = elapsed_s.min(1.0);
        if self.trust.is_in_shadow(span) {
            radio.note_level(dbm);
        } else {
            radio.note_reading(&Lesson {
                seconds,
                dbm: open_dbm,
                distance_m,
                decades: link.decades_from_mean,
                change_db: open_dbm - link.mean_dbm,
                step_db: open_dbm - (link.read_dbm + link.hills_db) + model.slope_db * stretch,
                renewal: 1.0 - (-elapsed_s / SHADOWING_S).exp(),
            });
        }
        self.trust.read(span, seconds, short_db);
        link.span_s = (link.span_s + seconds).min(USUAL_S);
        link.mean_dbm += seconds / link.span_s * (open_dbm - link.mean_dbm);
        link.decades_from_mean *= 1.0 - seconds / link.span_s;
        link.trend = Trend::follow(Some(link.trend), now, dbm);
        if dbm != link.read_dbm {
            link.changed = now;
        }
        (link.read, link.read_dbm) = (now, dbm);
        (link.hills_db, link.mapped_db) = (hills_db, span.mapped_db());
    }

    /// Takes a periodic HELLO that arrived `at` some time, or should have.
    pub fn hello(
        &mut self,
        at: Time,
        heard: bool,
        span: impl Into<Span>,
        radio: &mut RadioLearner,
    ) {
        let span: Span = span.into();
        let (distance_m, model) = (span.distance_m, radio.model());
        if span.hills.is_some() {
            let spare_db = model.snr_db(distance_m) - model.hello_snr_db();
            self.trust.hello(span, heard, spare_db, self.is_measured(at, model));
        }
        let hills_db = self.trust.loss_db(span);
        if self.trust.is_in_shadow(span) {
            radio.note_hello(heard, distance_m.filter(|_| heard), None);
        } else {
            // A miss tells of an open link that is longer by what the hills take.
            let longer = if heard { 1.0 } else { 10_f64.powf(hills_db / model.slope_db) };
            let dbm = self.signal_dbm(at, Duration::ZERO, span, model);
            radio.note_hello(heard, distance_m.map(|m| m * longer), dbm.map(|dbm| dbm.mean_db));
        }
        let model = radio.model();

        let (then, level) = self.by_hellos;
        let mut level = level.after((at - then).as_secs_f64(), UNMEASURED);
        let margin_db = model.snr_db(distance_m) - hills_db - model.hello_snr_db();
        weigh_hello(&mut level, margin_db, heard, model);
        self.by_hellos = (at, level);
        // One that was heard brings a reading.
        if let Some(link) = self.measured.as_mut().filter(|link| !heard && link.read < at) {
            link.advance(at, distance_m, model);
            link.weigh_miss(link.hills_db(span, self.trust), model);
        }
    }

    /// Takes a request for a HELLO that brought none. It was made since a fade had struck another link.
    pub fn unanswered(&mut self, at: Time, span: Span, model: &RadioModel) {
        if let Some(link) = &mut self.measured {
            link.advance(at, span.distance_m, model);
            link.level.widen(ASKED_FADE_DB);
            let model = RadioModel { collisions: model.collisions.max(UNANSWERED), ..*model };
            link.weigh_miss(link.hills_db(span, self.trust), &model);
        }
    }

    /// The share of the map's loss that it is believed to suffer.
    pub fn trust(&self) -> f64 {
        self.trust.share()
    }

    /// The last reading, unless it is stale.
    pub fn read_dbm(&self, now: Time) -> Option<f64> {
        self.measured.filter(|link| now - link.read <= MAX_COAST).map(|link| link.read_dbm)
    }

    /// Whether the driver's readings are fresh, believed, and not stuck.
    pub fn is_measured(&self, now: Time, model: &RadioModel) -> bool {
        let is_sound = |link: &Measured| {
            now - link.read <= MAX_COAST && link.decades_unchanged <= STUCK_DECADES
        };
        model.has_levels && self.measured.as_ref().is_some_and(is_sound)
    }

    /// Whether there have been readings to believe, however long ago.
    pub fn was_measured(&self, model: &RadioModel) -> bool {
        self.measured.is_some_and(|link| self.is_measured(link.read, model))
    }

    /// Whether they also move. On a link that keeps its length, nothing else would show them stuck.
    pub fn is_lively(&self, now: Time, model: &RadioModel) -> bool {
        self.is_measured(now, model)
            && self.measured.is_some_and(|link| now - link.changed <= MAX_COAST)
    }

    /// The driver's level `ahead` of now, when `span` will lie between the ends.
    pub fn signal_dbm(
        &self,
        now: Time,
        ahead: Duration,
        span: impl Into<Span>,
        model: &RadioModel,
    ) -> Option<Normal> {
        let mut link = self.measured.filter(|_| self.is_measured(now, model))?;
        let span: Span = span.into();
        let before_dbm = link.anchor_dbm + link.level.offset_db() - link.hills_db;
        link.advance(now + ahead, span.distance_m, model);
        link.anchor_dbm -= link.hills_db(span, self.trust);
        if span.distance_m.is_none() {
            link.anchor_dbm -= USUAL_SLOPE_DB * link.trend.stretch(ahead.as_secs_f64()).log10();
        }
        let Normal { mean_db, spread_db } = link.level.total();
        let doubt_db = COURSE_DOUBT * (link.anchor_dbm - before_dbm);
        Some(Normal { mean_db: link.anchor_dbm + mean_db, spread_db: spread_db.hypot(doubt_db) })
    }

    fn snr_db(&self, now: Time, ahead: Duration, span: Span, model: &RadioModel) -> Normal {
        let by_hellos = || {
            let (then, level) = self.by_hellos;
            let level = level.after((now + ahead - then).as_secs_f64(), UNMEASURED);
            level.total().plus(model.snr_db(span.distance_m) - self.trust.loss_db(span))
        };
        let signal = self.signal_dbm(now, ahead, span, model);
        signal.map_or_else(by_hellos, |dbm| dbm.plus(-model.floor_dbm()))
    }

    /// Whether its likeliest signal will carry a stream, and a usual link's of that length would.
    pub fn carries(
        &self,
        need: Need,
        now: Time,
        ahead: Duration,
        span: Span,
        model: &RadioModel,
    ) -> bool {
        let (is_measured, distance_m) = (self.is_measured(now, model), span.distance_m);
        let is_too_long =
            distance_m.zip(model.reach_m(need)).is_some_and(|(m, reach_m)| m > reach_m);
        let lag_db = if is_measured && distance_m.is_none() { TREND_LAG_DB } else { 0.0 };
        !(is_measured && is_too_long)
            && self.snr_db(now, ahead, span, model).mean_db - lag_db
                >= model.needed_snr_db(need, is_measured)
    }

    /// Once the present shadowing has passed.
    pub fn usual_snr_db(&self, now: Time, span: Span, model: &RadioModel) -> f64 {
        let signal = self.signal_dbm(now, Duration::from_secs_f64(2.0 * SHADOWING_S), span, model);
        let by_length_db = model.snr_db(span.distance_m) - self.trust.loss_db(span);
        signal.map_or(by_length_db, |dbm| dbm.mean_db - model.floor_dbm())
    }

    /// A full packet's, in units of a sound link's.
    pub fn airtime(
        &self,
        now: Time,
        ahead: Duration,
        span: impl Into<Span>,
        model: &RadioModel,
    ) -> f64 {
        let slowest = if self.is_measured(now, model) { Slowest::SixMbps } else { model.slowest() };
        airtime::expected(self.snr_db(now, ahead, span.into(), model), slowest)
    }
}

impl Measured {
    fn new(
        now: Time,
        dbm: f64,
        hills_db: f64,
        distance_m: Option<f64>,
        model: &RadioModel,
    ) -> Self {
        Self {
            updated: now,
            level: Level::new(Self::wander(model)),
            anchor_dbm: dbm + hills_db,
            distance_m,
            read: now,
            read_dbm: dbm,
            hills_db,
            mapped_db: None,
            changed: now,
            decades_since_read: 0.0,
            decades_unchanged: 0.0,
            mean_dbm: dbm + hills_db,
            decades_from_mean: 0.0,
            span_s: 0.3,
            trend: Trend::follow(None, now, dbm),
        }
    }

    fn wander(model: &RadioModel) -> Wander {
        Wander {
            offset_db: model.shadowing_db,
            offset_s: USUAL_S,
            shadowing_db: model.shadowing_db,
        }
    }

    /// What they took from the last reading, moved by the change that the map foretells.
    fn hills_db(&self, span: Span, trust: Trust) -> f64 {
        span.mapped_db().zip(self.mapped_db).map_or(self.hills_db, |(to_db, from_db)| {
            (self.hills_db + trust.share() * (to_db - from_db)).min(to_db).max(0.0)
        })
    }

    fn weigh_miss(&mut self, hills_db: f64, model: &RadioModel) {
        let margin_db = self.anchor_dbm - hills_db - model.floor_dbm() - HELLO_SNR_DB;
        weigh_hello(&mut self.level, margin_db, false, model);
    }

    /// Follows the curve to a new length, unless one of the two is unknown or must be wrong.
    fn advance(&mut self, to: Time, distance_m: Option<f64>, model: &RadioModel) {
        let elapsed_s = (to - self.updated).as_secs_f64();
        let loss_db = match self.distance_m.zip(distance_m) {
            Some((from_m, to_m)) if (to_m - from_m).abs() <= JUMP_M + JUMP_MPS * elapsed_s => {
                model.loss_db(to_m) - model.loss_db(from_m)
            }
            _ => 0.0,
        };
        // A measured offset is the link's own, so it does not decay.
        let offset_db = self.level.offset_db();
        self.level.shift(-offset_db);
        self.anchor_dbm += offset_db - loss_db;
        self.level = self.level.after(elapsed_s, Self::wander(model));
        self.decades_since_read += loss_db / model.slope_db;
        self.decades_from_mean += loss_db / model.slope_db;
        (self.updated, self.distance_m) = (self.updated.max(to), distance_m);
    }
}

/// Bayes' rule, for a `level` about a curve that is `margin_db` over where half of the HELLOs are
/// lost. One is lost to a weak signal, or else to a collision.
fn weigh_hello(level: &mut Level, margin_db: f64, heard: bool, model: &RadioModel) {
    let spared = 1.0 - model.collisions.max(LEAST_COLLISIONS);
    let weighed = level.total().points().map(|(db, chance)| {
        let arrives = spared / (1.0 + (-margin_db - db).min(30.0).exp());
        (db, chance * if heard { arrives } else { 1.0 - arrives })
    });
    level.revise(Normal::matching(weighed));
}
