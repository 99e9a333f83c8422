//! Link sensing: one of our interfaces and one of a neighbour's (RFC 3626 section 7).

use std::{net::IpAddr, time::Duration};

use polsr_api::{Fix, LinkState, RadioFigures, RadioStatus};

use super::{
    liveness::Liveness,
    loss::HelloLoss,
    observer::{Observation, Observer, Reading},
    station::{Failures, Station, plausible_dbm},
    stretch::Stretch,
    turns::Listed,
};
use crate::{
    forecast::{LinkForecast, LoneMisses, RadioModel, Shadow, Span, Surveyed, Track, airtime},
    geo::Separation,
    metric::{LONG_RUN_ALPHA, LinkPrice, MIN_RATIO, Metric, MetricKind, RelativeSpeed, etx},
    time::Time,
    wire::{Hello, HelloEntry, LinkType, Quality},
};

/// How long after its validity a link is still listed, as lost, so that neighbours hear of it.
const LOST_NOTICE: Duration = Duration::from_secs(2);
/// How long after its validity a link is remembered. Without this, every stray HELLO from the
/// edge of range would get a new link's fast start.
const MEMORY: Duration = Duration::from_secs(15);
/// A link that works this well, this many ranges long, shows that a position is wrong.
const IMPOSSIBLE_LQ: f64 = 0.8;
const IMPOSSIBLE_RANGES: f64 = 2.0;
/// A link is priced by the mean of its forecasts at these shares of the horizon. Without a signal
/// to show a fade, it must be left sooner.
const HORIZON_SHARES: [f64; 2] = [0.1, 0.4];
const UNMEASURED_SHARES: [f64; 2] = [0.1, 0.7];
/// Loss counts steeply for this long after a link's last traffic. On idle links it would only keep
/// costs changing, faster than the news can spread.
const TRIED: Duration = Duration::from_secs(30);
/// A dozen neighbours have answered a request for HELLOs within this.
const ANSWERED_WITHIN: Duration = Duration::from_millis(45);
/// Five tries of each packet at the slowest rate.
const FADED_AIRTIME: f64 = 5.0 * airtime::of_try(6.0);
const SOUND_LQ: f64 = 0.75;
const SETTLING_HELLOS: u64 = 12;
const ONE_WAY_LQ: f64 = 0.7;
const ONE_WAY_HELLOS: u8 = 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LinkId {
    /// Ours, as an index into the router's interfaces.
    pub interface: usize,
    /// The neighbour's address on that interface.
    pub remote: IpAddr,
}

/// A HELLO, and what we know of its arrival.
pub struct HeardHello<'a> {
    pub hello: &'a Hello,
    /// Its entry for the interface that we heard it on.
    pub about_us: Option<&'a HelloEntry>,
    pub valid_until: Time,
    /// How long its entries hold, which is longer if they take turns.
    pub entries_valid_until: Time,
    /// `None` unless both ends have a fresh fix.
    pub separation: Option<Separation>,
    /// With when it was true.
    pub own_fix: Option<(Time, Fix)>,
}

#[derive(Debug)]
pub struct Link {
    pub id: LinkId,
    pub loss: HelloLoss,
    lone_misses: LoneMisses,
    pub nlq: f64,
    /// Over about the last half minute in which the link was heard.
    usual_nlq: f64,
    pub speed: RelativeSpeed,
    track: Option<Track>,
    /// Boxed, so that links without terrain stay small.
    shadow: Option<Box<Shadow>>,
    /// `None` unless it is sound, and its length known.
    pub stretch: Option<Stretch>,
    pub forecast: LinkForecast,
    station: Station,
    /// The range that the neighbour has learned.
    pub range_m: Option<f64>,
    weight: f64,
    /// The fix in the last HELLO, and when it was true.
    pub fix: Option<(Time, Fix)>,
    pub liveness: Liveness,
    pub cost_multiplier: f64,
    /// Only our own routers answer probes and read weights.
    pub sends_beacons: bool,
    pub takes_turns: bool,
    pub relays_multicast: bool,
    /// `None` if the neighbour does not say.
    pub their_metric: Option<MetricKind>,
    pub listed: Listed,
    /// Whether the host has lately sent data over it.
    pub carries_traffic: bool,
    /// Its address is not looked up again before then.
    pub next_lookup: Time,
    /// Until then it has lately carried traffic.
    tried_until: Time,
    /// When we asked for a HELLO that has yet to come.
    asked: Option<Time>,
    heard_until: Time,
    symmetric_until: Time,
    /// HELLOs heard well since the link was last symmetric.
    one_way_hellos: u8,
}

impl Link {
    /// Follow this with [`Link::hear`], for the same HELLO.
    pub fn new(
        now: Time,
        id: LinkId,
        first: &Hello,
        metric: &Metric,
        cost_multiplier: f64,
    ) -> Self {
        Self {
            id,
            loss: HelloLoss::new(now, first, metric.alpha),
            lone_misses: LoneMisses::default(),
            nlq: 0.0,
            usual_nlq: 1.0,
            speed: RelativeSpeed::default(),
            track: None,
            shadow: None,
            stretch: None,
            forecast: LinkForecast::default(),
            station: Station::default(),
            range_m: None,
            weight: 1.0,
            fix: None,
            liveness: Liveness::default(),
            cost_multiplier,
            sends_beacons: false,
            takes_turns: false,
            relays_multicast: false,
            their_metric: None,
            listed: Listed::default(),
            carries_traffic: false,
            next_lookup: Time::ZERO,
            tried_until: Time::ZERO,
            asked: None,
            heard_until: Time::ZERO,
            symmetric_until: Time::ZERO,
            one_way_hellos: 0,
        }
    }

    pub fn hear(&mut self, now: Time, heard: &HeardHello, observer: &mut Observer) {
        self.loss.alpha = observer.metric.alpha;
        self.count_misses(now, false, observer);
        let missed = self.loss.hear(now, heard.hello);
        if let Some(missed) = missed {
            self.observe(now, true, observer);
            self.lone_misses.record(missed);
        }
        if missed.is_some() || self.speed.distance_m().is_none() {
            self.speed.record(
                now,
                heard.separation.map(|seen| seen.offset_m.norm()),
                &observer.metric,
            );
        }
        let fix = heard.hello.beacon.and_then(|beacon| beacon.fix);
        self.track = heard.separation.map(|seen| Track::follow(self.track, now, &seen));
        self.fix = fix.map(|aged| (now.before(aged.age), aged.fix));
        self.shadow = observer.land.as_ref().and_then(|land| {
            let previous = self.shadow.as_deref().copied();
            Shadow::follow(previous, now, land, [heard.own_fix?, self.fix?]).map(Box::new)
        });
        self.range_m = fix.and_then(|aged| aged.range_m).map(|range_m| range_m.get().into());
        self.sends_beacons = heard.hello.beacon.is_some();
        self.takes_turns = heard.hello.beacon.is_some_and(|beacon| beacon.takes_turns);
        self.relays_multicast = heard.hello.beacon.is_some_and(|beacon| beacon.relays_multicast);
        self.their_metric =
            heard.hello.beacon.and_then(|beacon| MetricKind::numbered(beacon.metric));
        self.liveness.hear();
        self.heard_until = heard.valid_until;

        // A HELLO may be one part of several, so our absence from it means nothing.
        if let Some(entry) = heard.about_us {
            self.nlq = Quality::byte_to_ratio(entry.quality.lq);
            if missed.is_some() && !self.is_forming() {
                self.usual_nlq += LONG_RUN_ALPHA * (self.nlq - self.usual_nlq);
            }
            let lost = entry.code.link == LinkType::Lost;
            if lost {
                self.liveness.reset();
            }
            self.symmetric_until = if lost { Time::ZERO } else { heard.entries_valid_until };
        }
        // A link that comes out of a fade need not wait for its ratios to recover.
        let asks = heard.hello.beacon.is_some_and(|beacon| beacon.asks);
        let hears_us = heard.about_us.is_some_and(|entry| entry.code.link != LinkType::Lost);
        if self.asked.take().is_some() && missed.is_none() || asks && hears_us {
            self.liveness.hear_answer(now);
        }
        let is_one_way = !self.is_symmetric(now) && self.loss.lq() > ONE_WAY_LQ;
        self.one_way_hellos = if is_one_way { self.one_way_hellos.saturating_add(1) } else { 0 };
        self.weigh(now, observer);
    }

    /// We have asked all neighbours for a HELLO. Only those that name their metric know how to answer.
    pub fn expect_answer(&mut self, now: Time) {
        self.asked = self.asked.or(self.their_metric.and(Some(now)));
    }

    /// Whether it is too new for its ratios to have risen to the truth.
    pub fn is_forming(&self) -> bool {
        self.loss.heard() + self.loss.missed() <= SETTLING_HELLOS
    }

    /// Says whether that is a change. Traffic may have begun on a link that has gone quiet already.
    pub fn set_traffic(&mut self, carries_traffic: bool) -> bool {
        let is_change =
            std::mem::replace(&mut self.carries_traffic, carries_traffic) != carries_traffic;
        if is_change && carries_traffic && self.sends_beacons {
            self.liveness.doubt();
        }
        is_change
    }

    /// True once, when a link that we hear well has stayed asymmetric too long to be forming.
    pub fn has_turned_one_way(&self) -> bool {
        self.one_way_hellos == ONE_WAY_HELLOS
    }

    /// Counts overdue HELLOs, and starts probing if the link is `in_use` by routes and by
    /// traffic. Says whether any were.
    pub fn count_misses(&mut self, now: Time, in_use: bool, observer: &mut Observer) -> bool {
        let is_unanswered = self.asked.take_if(|asked| now - *asked > ANSWERED_WITHIN).is_some();
        if is_unanswered {
            let model = observer.radios[self.id.interface].model();
            self.forecast.unanswered(now, self.span(now, now), model);
            self.liveness.note_absence(self.has_faded(now, observer));
            self.weigh(now, observer);
        }
        if now < self.loss.next_overdue() {
            return is_unanswered;
        }
        while let Some(due) = self.loss.presume_miss(now) {
            self.observe(due, false, observer);
            self.liveness.miss_hello(self.loss.long_run_lq());
            self.liveness.note_absence(self.has_faded(now, observer));
        }
        self.weigh(now, observer);
        if in_use && self.carries_traffic && self.sends_beacons {
            self.liveness.doubt();
        }
        true
    }

    /// Frames for a neighbour that has faded hold the radio for all their tries, so `lookahead` would
    /// rather stay on a failing link than try one of these.
    fn has_faded(&self, now: Time, observer: &Observer) -> bool {
        let model = observer.radios[self.id.interface].model();
        observer.metric.kind == MetricKind::Lookahead
            && self.forecast.is_measured(now, model)
            && self.forecast_airtime(now, Duration::ZERO, model) > FADED_AIRTIME
    }

    /// Takes what the driver says. Failed unicasts matter only on a link that is `in_use` by routes.
    pub fn set_figures(
        &mut self,
        now: Time,
        figures: RadioFigures,
        in_use: bool,
        observer: &mut Observer,
    ) {
        let (LinkId { interface, remote }, span) = (self.id, self.span(now, now));
        let (failures, radio) =
            (self.station.record(now, figures), &mut observer.radios[interface]);
        if let Some(dbm) = plausible_dbm(figures) {
            self.forecast.read(now, dbm, span, radio);
        }
        if let Some(mbps) = self.station.settled_mbps(now)
            && let Some(dbm) = self.forecast.signal_dbm(now, Duration::ZERO, span, radio.model())
        {
            radio.note_bitrate(dbm.mean_db, mbps);
        }
        if failures == Failures::Delivering {
            self.liveness.hear();
            self.liveness.hear_answer(now);
        } else if in_use && self.sends_beacons && failures != Failures::NoNews {
            self.liveness.doubt_for_failures();
        }
        // Each frame that is queued for a dead neighbour holds the radio for all its tries, so this
        // cannot wait for the probes. An answer undoes it.
        if in_use && failures == Failures::Fatal {
            self.liveness.hear_of_death();
        }
        self.weigh(now, observer);
        let radio = observer.readings.is_some().then(|| self.radio(now, observer));
        if let Some((readings, mut radio)) = observer.readings.as_mut().zip(radio) {
            radio.signal_dbm = radio.signal_dbm.filter(|&dbm| figures.signal_dbm == Some(dbm));
            let distance_m = span.distance_m;
            readings.push(Reading { at: now, interface, neighbour: remote, distance_m, radio });
        }
    }

    pub(super) fn radio(&self, now: Time, observer: &Observer) -> RadioStatus {
        let (model, ahead) = (observer.radios[self.id.interface].model(), observer.metric.horizon);
        let dbm = self.forecast.signal_dbm(now, ahead, self.span(now, now + ahead), model);
        self.station.status(now, self.forecast.read_dbm(now), dbm.map(|dbm| dbm.mean_db))
    }

    /// What is known `now` of its length `at` some time.
    pub fn distance_m(&self, now: Time, at: Time) -> Option<f64> {
        self.track.filter(|track| track.is_current(now)).map(|track| track.distance_m(at))
    }

    /// The same, with the hills that will be in its way.
    fn span(&self, now: Time, at: Time) -> Span {
        let distance_m = self.distance_m(now, at);
        Span { distance_m, hills: distance_m.and(self.shadow.as_ref()).map(|it| it.hills(at)) }
    }

    fn observe(&mut self, at: Time, heard: bool, observer: &mut Observer) {
        let (LinkId { interface, remote }, distance_m) = (self.id, self.distance_m(at, at));
        let radio = &mut observer.radios[interface];
        self.forecast.hello(at, heard, self.believed(at, at, radio.model()), radio);
        let sound_m = distance_m.filter(|_| self.loss.lq() > SOUND_LQ);
        self.stretch = sound_m.map(|length_m| Stretch::follow(self.stretch, length_m));
        observer.keep(Observation { at, interface, neighbour: remote, heard, distance_m });
    }

    pub fn surveyed(&self, now: Time, model: &RadioModel) -> Surveyed {
        let span = self.span(now, now);
        let usual_snr_db = self.forecast.usual_snr_db(now, span, model);
        Surveyed {
            distance_m: span.distance_m,
            usual_snr_db,
            misses: self.lone_misses,
            heard: if self.is_forming() { 1.0 } else { (self.loss.lq() + self.nlq) / 2.0 },
        }
    }

    /// Its span, unless it works well far beyond where the radio has been seen to end.
    fn believed(&self, now: Time, at: Time, model: &RadioModel) -> Span {
        let lengths_m = self.distance_m(now, now).zip(model.reach.edge_m());
        let is_impossible = self.loss.lq() > IMPOSSIBLE_LQ
            && lengths_m.is_some_and(|(length_m, range_m)| length_m > IMPOSSIBLE_RANGES * range_m);
        if is_impossible { Span::default() } else { self.span(now, at) }
    }

    fn weigh(&mut self, now: Time, observer: &Observer) {
        if self.carries_traffic {
            self.tried_until = now + TRIED;
        }
        self.weight = match observer.metric.kind {
            MetricKind::Etx => 1.0,
            MetricKind::Speed => observer.metric.speed_weight(self.speed.mps()),
            // The wire has a cost as ETX times a weight.
            MetricKind::Lookahead => {
                self.airtime(now, observer)
                    * self.loss.lq().max(MIN_RATIO)
                    * self.nlq.max(MIN_RATIO)
            }
        };
    }

    /// `None` if the radio has shown neither a signal nor where it ends, as a wire never does.
    pub fn airtime_ahead(&self, now: Time, ahead: Duration, observer: &Observer) -> Option<f64> {
        let radio = &observer.radios[self.id.interface];
        radio.knows_speed().then(|| self.forecast_airtime(now, ahead, radio.model()))
    }

    fn forecast_airtime(&self, now: Time, ahead: Duration, model: &RadioModel) -> f64 {
        self.forecast.airtime(now, ahead, self.believed(now, now + ahead, model), model)
    }

    /// Those that the driver sent between its last two reports.
    pub fn frames_lately(&self, now: Time) -> u64 {
        self.station.frames_lately(now)
    }

    /// What a packet will take, with the tries that loss at any signal adds.
    fn airtime(&self, now: Time, observer: &Observer) -> f64 {
        let model = observer.radios[self.id.interface].model();
        let is_measured = self.forecast.is_measured(now, model);
        let [soon, later] = if is_measured { HORIZON_SHARES } else { UNMEASURED_SHARES }
            .map(|share| self.forecast_airtime(now, observer.metric.horizon.mul_f64(share), model));
        let mut airtime = (soon + later) / 2.0 / self.usual_nlq.max(MIN_RATIO);
        if now < self.tried_until && !self.is_forming() && !self.forecast.is_lively(now, model) {
            let ratios =
                [self.loss.lq().min(self.loss.long_run_lq()), self.nlq.min(self.usual_nlq)];
            let snr_db = self.believed(now, now, model).distance_m.map(|m| model.snr_db(Some(m)));
            airtime = airtime.max(airtime::by_loss(ratios, model.common_loss, snr_db));
        }
        // olsrd calls any link sound that loses nothing, and would draw the traffic from a slow one.
        if observer.is_mixed_mesh { (airtime / airtime::of_try(6.0)).max(1.0) } else { airtime }
    }

    pub fn state(&self, now: Time) -> LinkState {
        if self.liveness.has_answered(now) {
            LinkState::Symmetric
        } else if now >= self.heard_until || self.loss.lq() < MIN_RATIO {
            LinkState::Lost
        } else if now < self.symmetric_until {
            LinkState::Symmetric
        } else {
            LinkState::Asymmetric
        }
    }

    pub fn is_symmetric(&self, now: Time) -> bool {
        self.state(now) == LinkState::Symmetric
    }

    /// Whether it could be routed over, other than as a last resort.
    pub fn works(&self, now: Time) -> bool {
        self.cost(now).is_some() && !self.liveness.is_silent()
    }

    /// Whether our HELLOs and our status still list the link.
    pub fn is_listed(&self, now: Time) -> bool {
        now < self.heard_until + LOST_NOTICE || self.liveness.has_answered(now)
    }

    pub fn is_forgotten(&self, now: Time) -> bool {
        now >= self.heard_until + MEMORY && !self.liveness.has_answered(now)
    }

    /// lq and nlq, which stay just usable while the link answers probes.
    pub fn ratios(&self, now: Time) -> (f64, f64) {
        let least = if self.liveness.has_answered(now) { MIN_RATIO } else { 0.0 };
        (self.loss.lq().max(least), self.nlq.max(least))
    }

    /// What multiplies its ETX.
    pub fn weight(&self) -> f64 {
        if self.liveness.is_silent() { LinkPrice::LAST_RESORT } else { self.weight }
    }

    /// `None` if it is unusable.
    pub fn cost(&self, now: Time) -> Option<f64> {
        let (lq, nlq) = self.ratios(now);
        let etx = etx(lq, nlq).filter(|_| self.is_symmetric(now))?;
        Some(etx * self.weight() * self.cost_multiplier)
    }

    /// What the link would be advertised at now, or `None` if it is unusable.
    pub fn price(&self, now: Time, mixed_mesh: bool) -> Option<LinkPrice> {
        let price = if mixed_mesh { LinkPrice::folded } else { LinkPrice::weighted };
        let weight = self.weight() * self.cost_multiplier;
        let (lq, nlq) = self.ratios(now);
        self.is_symmetric(now).then(|| price(lq, nlq, weight))?
    }
}
